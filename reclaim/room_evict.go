package reclaim

import (
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/percpu"
)

// makeRoomByEviction is the second phase for a layout that has Evict. Such a structure is full only while other operations
// hold its memory, so it waits longer for them than a structure that may refuse.
func (g *Guard) makeRoomByEviction(s *shortfall) (enough bool) {
	const (
		// A reader may pin what one instalment has retired. Another instalment is then quicker than a wait.
		instalmentsBeforeWait = 3
		// When this many waits in a row have seen no pages come or go, the others are not about to free any.
		quietWaits = 8
		// Under some schemes one stalled reader pins all that is retired, and evicting is in vain.
		mostLastResorts = 8
	)
	s.deadline.Lengthen()
	evict, quiet := g.domain.layout.Evict, 0
	recycle := func() bool {
		g.Renew()
		return g.recycleFor(s.demand, g.atOnce) || g.Closed()
	}
	for instalments, seen := 0, g.pageChanges(); quiet < quietWaits; {
		if recycle() {
			return !g.Closed()
		}
		if instalments < instalmentsBeforeWait || g.domain.heldBytes() < g.lacking(s.demand) {
			if instalments++; evict(g, g.lacking(s.demand), false) || recycle() {
				continue
			}
		}
		if !g.awaitOthers(&s.deadline) && s.deadline.HasPassed() {
			break
		}
		if quiet++; g.pageChanges() != seen {
			quiet, seen = 0, g.pageChanges()
		}
	}
	for instalments := 0; !recycle(); instalments++ {
		if instalments >= instalmentsBeforeWait && g.awaitPaused(&s.deadline) {
			continue
		}
		if instalments >= mostLastResorts || !evict(g, g.lacking(s.demand), true) && !g.awaitPaused(&s.deadline) {
			return recycle() && !g.Closed()
		}
	}
	return !g.Closed()
}

func (g *Guard) pageChanges() int64 {
	allocated, freed := g.heap.Runs()
	return allocated + freed
}

// awaitPaused is awaitOthers that also waits for operations that are in their users' code. Most of those have merely been
// preempted there.
func (g *Guard) awaitPaused(deadline *patience.Deadline) bool {
	var period percpu.GracePeriod[*Guard]
	if period.Begin(g.othersExcept((*Guard).isStalledIn)); period.IsOver() || deadline.HasPassed() {
		return false
	}
	over := deadline.Await(func() bool {
		g.Renew()
		return period.IsOver()
	})
	if !over {
		markStalled(&period)
	}
	return over
}
