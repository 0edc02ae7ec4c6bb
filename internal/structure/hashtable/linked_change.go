package hashtable

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// newEntry returns an unpublished entry, as the word that will lead to it. It is to go at a position, which is the zero
// one if that is not known yet.
func (m *linked[K, V]) newEntry(g *reclaim.Guard, o order, key K, value V, at position) (tagged.Word, error) {
	if at.found {
		g.Replacing(at.curr)
	} else if g.Replacing(0); m.table.starved.Load() {
		if err := m.table.feed(g, m.domain); err != nil {
			return 0, err
		}
	}
	added, _, err := reclaim.Record[K, V]{First: m.key, Second: m.value}.Alloc(g, addedSlot, 0, key, value)
	return added.WithTag(o), err
}

// Each of the changes below is one attempt, which fails if the list has changed
// around the position. The entry that a successful one removes stays protected.

// insert links added at the position of an absent key.
func (m *linked[K, V]) insert(g *reclaim.Guard, at position, added tagged.Word) bool {
	g.Init(&reclaim.At[entry](g, added).next, at.curr)
	if !g.CompareAndSwap(at.prev, at.curr, added) { // linearization point
		return false
	}
	g.Count(1)
	switch e := m.table.load(); {
	case !e.mayBeDue(added.Tag()):
	case e&shrinking != 0:
		m.shrink(0, briefly) // finishes a cut that was interrupted
	default:
		_, _, _ = m.table.grow(g, m.domain, e.buckets()/16+1)
	}
	return true
}

// replace removes the entry that was found and puts added in its place, or nothing
// if added is nil. Removing allocates nothing, so it works in a full map.
//
//	prev ─► old ─────────► next      before
//	prev ─► old ─✗► new ─► next      after the first swap, which marks old
//	prev ─────────► new ─► next      after the second
func (m *linked[K, V]) replace(g *reclaim.Guard, at position, added tagged.Word) bool {
	link := &reclaim.At[entry](g, at.curr).next
	next := link.Load()
	if next.Marked() {
		return false
	}
	successor := next
	if !added.IsNil() {
		g.Init(&reclaim.At[entry](g, added).next, next)
		successor = added
	}
	if !g.CompareAndSwap(link, next, successor.WithMark()) { // linearization point
		return false
	}
	if added.IsNil() {
		g.Count(-1)
	}
	if g.CompareAndSwap(at.prev, at.curr, successor) {
		g.Retire(at.curr)
	} else {
		m.sweep(g, at.slot^repeatSlots, at.curr.Tag()) // in the other pair of slots
	}
	return true
}

// put is insert or replace, as the position requires.
func (m *linked[K, V]) put(g *reclaim.Guard, at position, added tagged.Word) bool {
	if at.found {
		return m.replace(g, at, added)
	}
	return m.insert(g, at, added)
}
