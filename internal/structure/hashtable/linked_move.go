package hashtable

import (
	"iter"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// UsesHints implements [reclaim.Mover].
func (*linked[K, V]) UsesHints() bool { return true }

// Move implements [reclaim.Mover]. A hint is the link in a misplaced entry x, which carries the order
// of what comes next. That says where to look for x:
//
//	[4] ─► x ─► 6         an entry: in the bucket of its order
//	[0] ─► x ─► [4]       a sentinel: in the bucket of the order before
//	[0] ─► x ─► 6         if [4] is not linked yet, looking there links it, and x's link changes
func (m *linked[K, V]) Move(g *reclaim.Guard, hints iter.Seq[tagged.Word]) {
	for next := range hints {
		o := next.Tag()
		if next.IsNil() {
			o--
		}
		if !next.Marked() && o < endOrder {
			for bucket := m.table.bucketOf(o); !m.moveBucket(g, bucket, o); {
			}
			g.Renew()
		}
	}
}

// moveBucket moves the misplaced entries from the start of a bucket up to an order. It reports false
// if it has to be called again.
func (m *linked[K, V]) moveBucket(g *reclaim.Guard, bucket, last order) bool {
	at := m.seek(g, searchSlots, bucket, entryRank(bucket), nil)
	for !at.curr.IsNil() && at.curr.Tag() <= last {
		if g.Protect(at.slot, at.prev) != at.curr {
			return false
		}
		link := &reclaim.At[entry](g, at.curr).next
		next := link.Load()
		if next.Marked() {
			m.sweep(g, searchSlots, at.curr.Tag())
			return false
		}
		if g.Misplaced(at.curr) {
			if added, _, ok := g.Copy(addedSlot, at.curr); ok {
				if !m.replace(g, at, added) {
					g.Discard(addedSlot, added)
				}
				return false
			}
		}
		at = position{prev: link, curr: next, slot: at.slot ^ 1}
	}
	return true
}
