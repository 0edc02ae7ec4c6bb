package hashtable

import "github.com/offheap/offheap/reclaim"

// shrink takes the sentinels of the last buckets out of the list, for as long as the table is
// too large. A visitor is a search that links or crosses sentinels. One that stays within a live
// bucket need not be counted: a swap that finds the same live word in a cell is right whatever came
// between.
func (m *linked[K, V]) shrink() {
	t := &m.table
	t.shrink(m.domain, func(g *reclaim.Guard) {
		for from, to := t.nextCut(m.domain); from < to; from, to = t.nextCut(m.domain) {
			t.cutTo(from)
			m.removeSentinels(g, from, to)
		}
		if !t.visitors.outwait() { // now nobody is linking a sentinel that is to go
			return
		}
		m.removeSentinels(g, t.load().buckets(), t.widest)
		if t.visitors.outwait() { // now nobody remembers one
			t.endShrinking(g, func(cell *reclaim.Link) { g.Store(cell, 0) })
		}
	})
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
