package reclaim

import (
	"math"

	"github.com/offheap/offheap/internal/machine/patience"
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
	pages   []memory.EmptyPage
	periods int // that have begun
	period  percpu.GracePeriod[*Guard]
}

func (d *Domain) quarantinesPages() bool { return d.traits.Header > 0 && !d.traits.KeepsHeaders }

// A periodCheck reports whether a grace period is over.
type periodCheck func(*percpu.GracePeriod[*Guard]) bool

// whileProtecting is the check for an operation that remembers links, and so holds up any period that begins during it.
func whileProtecting(period *percpu.GracePeriod[*Guard]) bool { return hasEnded(period) }

// atOnce is the check for a guard that protects nothing.
func (g *Guard) atOnce(period *percpu.GracePeriod[*Guard]) bool {
	g.Renew()
	return hasEnded(period)
}

// until is atOnce that waits.
func (g *Guard) until(deadline *patience.Deadline) periodCheck {
	return func(period *percpu.GracePeriod[*Guard]) bool { return g.await(period, deadline) }
}

// recycleEmptyPages gives the pool about so many bytes of empty pages, if it can.
func (g *Guard) recycleEmptyPages(bytes int, isOver periodCheck) {
	if g.domain.hasBacklog() { // a quarantine then takes long, and many wait for it
		bytes = math.MaxInt
	}
	if blocks := g.domain.heap.Slab; blocks != nil {
		blocks.RecycleAll(blocks.EmptyPages(bytes))
	}
	switch d := g.domain; {
	case d.quarantinesPages():
		g.advanceQuarantine(bytes, isOver)
	case d.traits.Header == 0:
		d.slab.RecycleAll(d.slab.EmptyPages(bytes)) // only pages that were never used are left empty
	}
}

// advanceQuarantine advances the pending quarantine and, if that ends, begins one for pages that are empty now.
func (g *Guard) advanceQuarantine(bytes int, isOver periodCheck) {
	d := g.domain
	q := d.quarantine.Swap(nil)
	if q == nil || g.advance(q, isOver) {
		pages := d.slab.EmptyPages(bytes)
		if len(pages) == 0 {
			return
		}
		if q = (&quarantine{pages: pages}); g.advance(q, isOver) {
			return
		}
	}
	d.quarantine.CompareAndSwap(nil, q) // one that is dropped only has to begin again
}

// advance reports whether q is over, and its pages are recycled.
func (g *Guard) advance(q *quarantine, isOver periodCheck) bool {
	for isOver(&q.period) {
		if q.periods == 2 {
			g.slab.RecycleAll(q.pages)
			return true
		}
		q.periods++
		q.period.Begin(g.domain.Guards())
	}
	return false
}
