//go:build offheap_sim

package memory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit/interrupt"
)

func TestStalledClaimHidesNoFreeFrames(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		b := newBuddy(4 * leafFrames)
		reached = interrupt.At(nth, func() { b.take(leafFrames + 10) }, func() {
			_, ok := b.take(leafFrames)
			require.True(t, ok, "step %d", nth)
		})
	}
}

func TestTableThatGrowsIsNeverSeenWithoutItsWords(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		var words table
		words.init()
		words.set(0, 7)
		beyond := uint32(words.head().length)
		reached = interrupt.At(nth, func() { words.set(beyond, 1) }, func() { require.EqualValues(t, 7, *words.at(0), "step %d", nth) })
	}
}
