package hashtable

import (
	"iter"
	"unsafe"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An overflow is the node that has the entries for which a bucket has no slot. They are its tail, and
// never change: a store makes a new node.
//
// A removal must need no memory, so it leaves the node alone and puts its entry's number in the bucket's
// header, as the tombstone. The header has room for one, so the next removal first records that one in self.
type overflow struct {
	// self leads to this node, and its tag has a bit for each entry that is removed. A counting scheme
	// does not see the bucket's 128-bit swap, so it counts this link in place of the bucket's.
	self reclaim.Link
}

// mostTombstones is how many of an overflow's entries can be removed in place.
const mostTombstones = tagged.TagBits

// overflowShape returns the shape of such a node, whose tail starts on a word.
func overflowShape() (shape reclaim.Shape, items reclaim.Field[[]byte], err error) {
	if shape, err = reclaim.ShapeOf[overflow](); err == nil {
		items, err = reclaim.AddTail[[]byte](&shape)
	}
	shape.AddLinks(0)
	shape.PerItem = 0
	return shape, items, err
}

// spilled yields the number and the item of each entry in a snapshot's overflow.
func (m *buckets) spilled(g *reclaim.Guard, at *snapshot) iter.Seq2[int, item] {
	return func(yield func(int, item) bool) {
		if at.link.IsNil() {
			return
		}
		n := g.Node(at.link)
		words, removed := m.wordsOf(g, n), reclaim.As[overflow](n).self.Load().Tag()
		for i := 0; len(words) > 0; i, words = i+1, words[m.entryWords:] {
			if removed>>i&1 != 0 || i == at.lanes.tombstone() {
				continue
			}
			var it item
			for w := range m.entryWords {
				it[w] = words[w]
			}
			if !yield(i, it) {
				return
			}
		}
	}
}

// newOverflow returns an unpublished node, or nil if there are no items.
func (m *buckets) newOverflow(g *reclaim.Guard, items []item) (tagged.Word, error) {
	if len(items) == 0 {
		return 0, nil
	}
	added, n, err := reclaim.AllocTail(g, overflowSlot, 0, len(items)*m.entryWords*wordSize)
	if err != nil {
		return 0, err
	}
	words := m.wordsOf(g, n)
	for i := range items {
		copy(words[i*m.entryWords:], items[i][:m.entryWords])
	}
	g.Init(&reclaim.As[overflow](n).self, added)
	return added, nil
}

func (m *buckets) wordsOf(g *reclaim.Guard, n reclaim.Node) []uint64 {
	tail := m.items.View(g, n)
	return unsafe.Slice((*uint64)(unsafe.Pointer(&tail[0])), len(tail)/wordSize)
}

// recordTombstone marks the tombstone as removed in the node, so that the header may name another.
func recordTombstone(g *reclaim.Guard, at *snapshot) {
	self := &reclaim.At[overflow](g, at.link).self
	for i := at.lanes.tombstone(); i != none; {
		if old := self.Load(); old.IsNil() || g.CompareAndSwap(self, old, old.WithTag(old.Tag()|1<<i)) {
			return
		}
	}
}

// retireOverflow is for the protected node, if any, that a commit has taken from a bucket.
func retireOverflow(g *reclaim.Guard, link tagged.Word) {
	if !link.IsNil() {
		g.Store(&reclaim.At[overflow](g, link).self, 0)
		g.Retire(link)
	}
}

// UsesHints implements [reclaim.Mover].
func (*buckets) UsesHints() bool { return false }

// Move implements [reclaim.Mover]. The buckets name every node, so it touches only those that move.
func (m *buckets) Move(g *reclaim.Guard, _ iter.Seq[tagged.Word]) {
	for o := order(0); o < endOrder; g.Renew() {
		if at := m.locate(g, bucketSlot, o); !g.Misplaced(at.link) || m.moveOverflow(g, &at) {
			o = at.end()
		}
	}
}

// moveOverflow reports false if the bucket has changed.
func (m *buckets) moveOverflow(g *reclaim.Guard, at *snapshot) bool {
	added, n, ok := g.Copy(overflowSlot, at.link)
	if !ok {
		return true
	}
	removed := reclaim.At[overflow](g, at.link).self.Load().Tag()
	g.Init(&reclaim.As[overflow](n).self, tagged.To(added.Index()).WithTag(removed))
	if !at.bucket.commit(at.state, at.with(added.Index(), at.lanes)) {
		g.Discard(overflowSlot, added)
		return false
	}
	retireOverflow(g, at.link)
	return true
}
