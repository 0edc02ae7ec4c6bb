package reclaim

import (
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
)

// A scheme with headers may use that of a node which has just been freed: a reader raises a count
// before it knows that the node is alive. So an empty page goes on serving its own class, and is
// recycled only after a quarantine in which nobody has used it.
//
// That lasts two grace periods. The first ends with the operations that were running when the page
// was seen empty, which are all that can have read a link to it. But one of those may have written
// such a link, in a part of a node that it had yet to finish, and the second period is for whoever
// read that.
type quarantine struct {
	pages        []memory.EmptyPage
	periods      int // that have begun
	period       percpu.GracePeriod[*Guard]
	waitedInVain bool // for this period, so that a stalled operation does not delay every refusal
}

func (d *Domain) quarantinesPages() bool { return d.traits.Header > 0 && !d.traits.KeepsHeaders }

// recycleEmptyPages gives the pool the pages of nodes that it can. If g is quiescent, which is to
// say that its operation remembers no link, it waits briefly for other operations.
func (g *Guard) recycleEmptyPages(quiescent bool) {
	if blocks := g.domain.heap.Slab; blocks != nil {
		blocks.RecycleEmpty()
	}
	switch d := g.domain; {
	case d.quarantinesPages():
		g.advanceQuarantine(quiescent, quiescent)
	case d.traits.Header == 0:
		d.slab.RecycleEmpty() // only reserved pages are left empty
	}
}

// advanceQuarantine advances the pending quarantine and, if that ends, begins one for the pages that are empty
// now. If patient, it waits some milliseconds for each grace period.
func (g *Guard) advanceQuarantine(quiescent, patient bool) {
	d := g.domain
	q := d.quarantine.Swap(nil)
	if q == nil || g.advance(q, quiescent, patient) {
		if q = (&quarantine{pages: d.slab.EmptyPages()}); len(q.pages) == 0 || g.advance(q, quiescent, patient) {
			return
		}
	}
	d.quarantine.CompareAndSwap(nil, q) // one that is dropped only has to begin again
}

// advance reports whether q is over, and its pages are recycled.
func (g *Guard) advance(q *quarantine, quiescent, patient bool) bool {
	for g.awaitPeriod(q, quiescent, patient) {
		if q.periods == 2 {
			for _, page := range q.pages {
				g.slab.Recycle(page)
			}
			return true
		}
		q.periods, q.waitedInVain = q.periods+1, false
		q.period.Begin(g.domain.Guards())
	}
	return false
}

// awaitPeriod reports whether q's present grace period is over.
func (g *Guard) awaitPeriod(q *quarantine, quiescent, patient bool) bool {
	isOver := func() bool {
		if quiescent {
			g.Renew() // so that neither q nor another goroutine's quarantine waits for g
		}
		return q.period.IsOver()
	}
	if over := isOver(); over || !patient || q.waitedInVain {
		return over
	}
	q.waitedInVain = !step.Poll(isOver)
	return !q.waitedInVain
}
