//go:build offheap_sim

package refcount

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/interrupt"
)

// A sweep takes a node for dead if it has an entry and is not listed.
func TestSweepFreesNoNodeThatIsBeingRetired(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		d := openSkipping(t, 0)
		root, g, sweeper := buildChain(t, d, 1), enterLong(t, d), enterLong(t, d).Agent().(*walker)
		w := g.Protect(0, root)
		reached = interrupt.At(nth, func() { g.Retire(w) }, func() {
			sweeper.scans.listedHasDied.Store(true)
			sweeper.Sweep()
		})
		require.EqualValues(t, 1, d.Stats().InUse, "step %d", nth)
	}
}

// The reader's deferral starts a scan. That keeps one reference to an announced node, and drops any other that it has adopted.
// So the one that it keeps must be in the count.
func TestReaderCountsANodeBeforeItDefersTheReference(t *testing.T) {
	looks := 0
	for nth, reached := 1, true; reached; nth++ {
		d := openSkipping(t, 1)
		root, other, g := buildChain(t, d, 1), buildChain(t, d, 1), enterLong(t, d)
		a, scansBefore := g.Agent().(*walker), d.Stats().Collections
		a.scans.begin()
		for range 4 { // the next deferral fills the bag
			g.Protect(1, other)
		}
		reached = interrupt.At(nth, func() { g.Protect(0, root) }, func() {
			if d.Stats().Collections > scansBefore {
				looks++
				require.EqualValues(t, 2*reference, uint32(a.count(root.Load().Index()).Load()), "step %d", nth)
			}
		})
	}
	require.Positive(t, looks)
}
