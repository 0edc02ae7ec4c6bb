package hashtable

import (
	"iter"
	"unsafe"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An overflow is the node that has the entries for which a bucket has no slot. They are its tail, and
// never change: a store makes a new node.
//
// A removal must need no memory, so it leaves the node alone and puts its entry's number in the bucket's
// header, as the tombstone. The header has room for one, so the next removal first records that one in the node.
//
// A long overflow has more entries than the header can number. Only a table that could not grow has one. Its tail has a
// word for the tombstone's number, and a word with each entry that says whether it is removed:
//
//	short   | entry | entry | …                              self's tag has the bits of the removed ones
//	long    | tombstone | entry, removed | entry, removed | …
type overflow struct {
	// self leads to this node, and its tag has a bit for each entry that is removed. A counting scheme
	// does not see the bucket's 128-bit swap, so it counts this link in place of the bucket's.
	self reclaim.Link
}

const (
	// mostShort is the most entries that a short overflow has.
	mostShort = tagged.TagBits
	// inNode is what the header has for the tombstone of a long overflow.
	inNode = mostShort
)

// An overflowView is the tail of a protected overflow.
type overflowView struct {
	self      *reclaim.Link
	tombstone *uint64 // nil in a short one; otherwise a version of the bucket, above an entry's number
	entries   []uint64
	stride    int
}

func (m *buckets) view(g *reclaim.Guard, link tagged.Word) overflowView {
	n := g.Node(link)
	tail := m.items.View(g, n)
	words := unsafe.Slice((*uint64)(unsafe.Pointer(&tail[0])), len(tail)/wordSize) // the tail starts on a word
	if len(words) <= m.mostShort*m.entryWords {
		return overflowView{&reclaim.As[overflow](n).self, nil, words, m.entryWords}
	}
	return overflowView{&reclaim.As[overflow](n).self, &words[0], words[1:], m.entryWords + 1}
}

func (v overflowView) isLong() bool { return v.tombstone != nil }

// removed returns the word of a long overflow's entry.
func (v overflowView) removed(i int) *uint64 { return &v.entries[(i+1)*v.stride-1] }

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
		v, tombstone := m.view(g, at.link), at.lanes.tombstone()
		if tombstone == inNode {
			tombstone = int(uint32(step.Load(v.tombstone)))
		}
		removed := v.self.Load().Tag()
		for i, words := 0, v.entries; len(words) > 0; i, words = i+1, words[v.stride:] {
			if i == tombstone || removed>>i&1 != 0 || v.isLong() && step.Load(v.removed(i)) != 0 {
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

func (m *buckets) countSpilled(g *reclaim.Guard, at *snapshot) (n int) {
	for range m.spilled(g, at) {
		n++
	}
	return n
}

// newOverflow returns an unpublished node, or nil if there are no items.
func (m *buckets) newOverflow(g *reclaim.Guard, items []item) (tagged.Word, error) {
	if len(items) == 0 {
		return 0, nil
	}
	words := len(items) * m.entryWords
	if len(items) > m.mostShort {
		words += 1 + len(items)
	}
	added, _, err := reclaim.AllocTail(g, overflowSlot, 0, words*wordSize)
	if err != nil {
		return 0, err
	}
	v := m.view(g, added)
	if v.isLong() {
		*v.tombstone = 0
		clear(v.entries)
	}
	for i := range items {
		copy(v.entries[i*v.stride:], items[i][:m.entryWords])
	}
	g.Init(v.self, added)
	return added, nil
}

// entomb is one attempt to remove an entry of an overflow.
func (m *buckets) entomb(g *reclaim.Guard, at *location) bool {
	v := m.view(g, at.link)
	if v.isLong() {
		done := entombInLong(v, at)
		if !done {
			new(asm.Backoff).Wait()
		}
		return done
	}
	for i := at.lanes.tombstone(); i != none; {
		if old := v.self.Load(); old.IsNil() || g.CompareAndSwap(v.self, old, old.WithTag(old.Tag()|1<<i)) {
			break
		}
	}
	return at.bucket.commit(at.state, at.withLanes(at.lanes.withTombstone(at.spilled)))
}

// entombInLong takes two commits. The first leaves the bucket with no tombstone, so that the node's word for it means
// nothing, and gives the caller a version of its own. The second makes the word count again. A remover that has lost its
// version fails the one swap or the other. So two that keep meeting can fail each other, but neither waits.
func entombInLong(v overflowView, at *location) bool {
	before := step.Load(v.tombstone)
	if !at.isCurrent() {
		return false
	}
	if at.lanes.tombstone() == inNode {
		step.Store(v.removed(int(uint32(before))), 1)
	}
	own := at.withLanes(at.lanes.withTombstone(none))
	return at.bucket.commit(at.state, own) &&
		step.CompareAndSwap(v.tombstone, before, uint64(own.link.Tag()+1)<<32|uint64(at.spilled)) &&
		at.bucket.commit(own, own.withLanes(own.lanes.withTombstone(inNode)))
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
