package hashtable

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Shrinking takes the last buckets out of use, and then gives the memory of their cells back. The table
// cannot grow meanwhile, so inserts make its buckets longer. It waits for nobody for long: what it
// cannot finish is left to the next call.

// shrink runs body, if the table is too large or half shrunk and nobody else is shrinking it.
func (t *table) shrink(d *reclaim.Domain, body func(*reclaim.Guard)) {
	if e := t.load(); e&shrinking == 0 && e.buckets() <= t.due(d)*9/8 || !t.shrinkers.CompareAndSwap(0, 1) {
		return
	}
	defer t.shrinkers.Store(0)
	if g := d.EnterLong(); g != nil {
		defer g.Leave()
		e := t.load()
		for !t.swap(e, e|shrinking) {
			e = t.load()
		}
		t.widest = max(t.widest, e.buckets())
		body(g)
	}
}

// due returns the buckets that the table should have.
func (t *table) due(d *reclaim.Domain) int { return max(t.bucketsFor(d.Len()), t.least) }

// nextCut returns the buckets that should go next, if there are any. It takes a few at a time, since
// the map may be filling again.
func (t *table) nextCut(d *reclaim.Domain) (from, to int) {
	to = t.load().buckets()
	return min(max(t.due(d), to-1024), to), to
}

func (t *table) cutTo(buckets int) { t.store(extentOf(buckets) | shrinking) }

// endShrinking gives back the cells beyond the last bucket, which name no node. It passes reset, if
// there is one, each of their words that stays.
func (t *table) endShrinking(g *reclaim.Guard, reset func(*reclaim.Link)) {
	e := t.load() &^ shrinking
	for depth := max(e.depth(), 1); depth < tagged.TagBits; depth++ {
		for l := range t.levelsAt(depth) {
			l.cut(g, e.buckets(), t.widest, reset)
		}
	}
	t.widest = 0
	t.store(e)
}
