package hashtable

import (
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// shrink takes the sentinels of up to so many buckets out of the list, if the table is
// too large. A visitor is a search that links or crosses sentinels. One that stays within a live
// bucket need not be counted: a swap that finds the same live word in a cell is right whatever came
// between.
func (m *linked[K, V]) shrink(most int, wait waiter) bool {
	t := &m.table
	return t.shrink(m.domain, most, func(g *reclaim.Guard, buckets int) bool {
		t.cutTo(buckets)
		for range 2 { // after the first wait nobody is linking a sentinel that is to go, and after the second nobody remembers one
			if m.removeSentinels(g, buckets, t.widest); !t.visitors.outwait(wait) {
				return false
			}
		}
		t.endCut(g, func(cell *reclaim.Link) { g.Store(cell, 0) })
		return true
	})
}

// giveBack is the layout's Shrink. A table that another goroutine is shrinking still has something to give.
func (m *linked[K, V]) giveBack(bytes int) bool {
	return m.shrink(vm.RoundUp(bytes)/wordSize, briefly) || m.table.load()&shrinking != 0
}

// removeSentinels removes those of some buckets, by number, that are live.
func (m *linked[K, V]) removeSentinels(g *reclaim.Guard, from, to int) {
	for n := to - 1; n >= from; n-- {
		bucket := nthBucket(n)
		cell := m.table.cell(bucket)
		next := cell.Load()
		if !live(next) {
			continue
		}
		for !g.CompareAndSwap(cell, next, next.WithMark()) {
			next = cell.Load()
		}
		for m.walk(g, searchSlots, m.liveAncestor(bucket), entryRank(bucket), nil, true).prev == nil {
		}
		g.Store(cell, end.WithMark()) // a counting scheme lets go of the successor
		g.Renew()                     // under epochs, a long shrink must not hold up reclamation
	}
}

func (m *linked[K, V]) liveAncestor(bucket order) *reclaim.Link {
	for {
		bucket = parentOf(bucket)
		if cell := m.table.cell(bucket); live(cell.Load()) { // the root always is
			return cell
		}
	}
}
