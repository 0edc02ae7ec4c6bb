//go:build offheap_sim

package cache

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/reclaim"
)

// A reader that comes after a segment is retired may have a later epoch, which does not protect the segment.
func TestSegmentLeavesTheRingBeforeItIsRetired(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		c := open[int, int](t, mebibytes(1), testkit.Eager, offheap.WithScheme(epoch.Scheme()))
		require.NoError(t, c.Store(1, 0))
		c.Delete(1)
		var found bool
		reached = interrupt.At(nth, func() { c.log.sweepAll(allGarbage) }, func() {
			_, found = c.log.protect(enter(t, c.log), readSlot, 0)
		})
		c.log.domain.Reclaim()
		require.True(t, !found || c.Stats().InUse == 1, "step %d", nth)
	}
}

// A packer would add records to the pages that go, or free the whole segment.
func TestSegmentIsClaimedWhileItIsShortened(t *testing.T) {
	needSegmentsOfManyPages(t)
	const forStoresAt = 2 // after the first segment, and that of its copy
	for name, shorten := range map[string]func(*log, *reclaim.Guard){
		"for copies": func(l *log, g *reclaim.Guard) { l.shortenForCopies(g) },
		"visit":      func(l *log, g *reclaim.Guard) { l.visitClosed(g) },
	} {
		for nth, reached := 1, true; reached; nth++ {
			b := openBlobs(t, mebibytes(16))
			l, g, packer := b.log, enter(t, b.log), enter(t, b.log)
			b.put(0, 1, 1000)
			l.closeForStores(g)
			l.pack(g, mustClaim(t, l, g, 0))
			b.put(1, 9, 1000)
			l.closeForStores(g)
			reached = interrupt.At(nth, func() { shorten(l, g) }, func() {
				if s, ok := l.claimAt(packer, forStoresAt, anySegment); ok {
					l.pack(packer, s)
				}
			})
			cost := 0
			for position := range l.ring.len() {
				if s, ok := l.protect(g, victimSlot, position); ok {
					require.LessOrEqual(t, s.end(), s.size(), "%s, step %d", name, nth)
					cost += s.cost.load()
				}
			}
			require.Equal(t, cost, l.cost(), "%s, step %d", name, nth)
		}
	}
}
