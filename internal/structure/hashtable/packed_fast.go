package hashtable

// The operations here settle the common cases: the first entry with the key's fingerprint is the key's, or
// there is none. They take no guard, except to count. Every instruction in them matters, since the CPU
// overlaps the cache misses of only as many calls as fit in its window.

import (
	"runtime"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/prefetch"
	"github.com/offheap/offheap/internal/machine/step"
)

// home returns the bucket that the table has for a hash, and its height there.
//
// A lookup of an absent key needs only the header. Unless the headers fit in a core's own cache, the slots are
// fetched along with it, so that a key which is present costs one wait and not two.
func (t *table) home(h hash, entryWords uintptr) (b bucket, at height) {
	inline.Outer(func() {
		e := t.load()
		at = e.heightAt(h)
		b = t.bucketAt(cellIDOf(h, at), entryWords)
		if e.isLarge() {
			prefetch.Span(b.slots, slots*entryWords*wordSize)
		}
	})
	return b, at
}

// An answer is what tryLoad finds out.
type answer uint8

const (
	absent answer = iota
	present
	unsure
)

// tryLoad looks a key up in the slots.
func (m *packed[K, V]) tryLoad(h hash, key K) (value V, _ answer) {
	b, at := m.table.home(h, pairWords[K, V]())
	s := b.load()
	for matched := s.lanes.matches(h.probe()); matched != 0; matched &= matched - 1 {
		p := readPair[K, V](b, matched)
		if b.link.Load() != s.link || s.link == 0 { // linearization point
			return value, unsure
		}
		if p.key == key {
			if s.lanes.isDormant() || step.LoadAfter(&m.closed) != 0 { // Close may have zeroed the slot
				return value, unsure
			}
			return p.value, present
		}
	}
	if s.lanes.rulesOutElsewhere(h.probe(), at) { // linearization point
		runtime.KeepAlive(m) // or the table could be unmapped
		return value, absent
	}
	return value, unsure
}

func (m *packed[K, V]) store(key K, value V, policy ifPresent) (old V, loaded bool, err error) {
	h := m.hasher.hash(key)
	b, at := m.table.home(h, pairWords[K, V]())
	s := b.load()
	slot, spare := s.lanes.matches(h.probe()).first(), (s.lanes.holding(free) & m.buckets.usable).first()
	if slot != 0 {
		p := readPair[K, V](b, slot)
		old = p.value
		if p.key != key || s.lanes.isDormant() || policy == keepAndLoad {
			spare = 0
		}
	} else if !s.lanes.rulesOutElsewhere(h.probe(), at) {
		spare = 0
	}
	held := state{s.link, s.lanes.with(spare, reserved)}
	if spare == 0 || step.LoadAfter(&m.closed) != 0 || !step.CompareAndSwap(&b.lanes, uint64(s.lanes), uint64(held.lanes)) {
		return m.storeSlowly(h, key, value, policy)
	}
	writePair(b, spare, key, value)
	next := held.withLanes(held.lanes.with(slot, free).with(spare, h.probe().fingerprint()))
	if !b.swap(held, next) && !b.commit(held, next) { // linearization point
		b.cancel(spare)
		return m.storeSlowly(h, key, value, policy)
	}
	if slot == 0 {
		if g := m.domain.Enter(); g != nil {
			g.Count(1)
			if m.table.load().mayBeDue(h.top()) {
				_ = m.buckets.grow(g) // a later insert tries again
			}
			g.Leave()
		}
	}
	runtime.KeepAlive(m)
	return old, slot != 0, nil
}

func (m *packed[K, V]) remove(key K) (old V, loaded bool) {
	h := m.hasher.hash(key)
	b, at := m.table.home(h, pairWords[K, V]())
	s := b.load()
	slot := s.lanes.matches(h.probe()).first()
	if slot == 0 {
		if !s.lanes.rulesOutElsewhere(h.probe(), at) { // linearization point
			return m.removeSlowly(h, key)
		}
		return old, false
	}
	p := readPair[K, V](b, slot)
	if p.key != key || s.lanes.isDormant() || step.LoadAfter(&m.closed) != 0 || !b.swap(s, s.withLanes(s.lanes.with(slot, free))) { // linearization point
		return m.removeSlowly(h, key)
	}
	if g := m.domain.Enter(); g != nil {
		g.Count(-1)
		if !s.link.IsNil() {
			m.buckets.drawIn(g, h.order())
		}
		g.Leave()
	}
	return p.value, true
}
