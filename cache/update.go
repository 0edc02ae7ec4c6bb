package cache

import (
	"bytes"
	"fmt"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
)

// LoadAndDelete removes key, and returns the value that it had. Of several callers, at most one gets that value.
func (c *Cache[K, V]) LoadAndDelete(key K) (value V, ok bool) {
	l, o := c.mustLog(), c.hasher.Order(key)
	c.flights.supersede(o, key)
	if g := l.domain.Enter(); g != nil {
		defer g.Leave()
		var at finding
		for c.findLive(g, &at, o, key); at.Found(); c.findLive(g, &at, o, key) {
			if l.remove(g, &at) {
				l.use(at.record, at.segment)
				l.tally.add(hits, 1)
				return codec.Load(c.values, at.record.value(at.record.shape(), l.valueAlign)), true
			}
		}
	}
	l.countMiss(o)
	return value, false
}

// Remaining returns the time until key expires, and whether it is present. Zero means that it never expires, as for
// [Cache.StoreFor]. It does not count as a use of the entry.
func (c *Cache[K, V]) Remaining(key K) (time.Duration, bool) {
	l := c.mustLog()
	g := l.domain.Enter()
	if g == nil {
		return 0, false
	}
	defer g.Leave()
	var at finding
	left := c.findLeft(g, &at, c.hasher.Order(key), key).left
	return left, at.Found()
}

// Touch gives key a new lifetime, as [Cache.StoreFor] counts it, and reports whether the key was present. It never brings
// back an entry that was overwritten, deleted or has expired, so it is the way to write a sliding expiry. It counts as a
// use of the entry.
//
// As a rule it changes the deadline in place. An entry that had none is stored anew, and is removed if that fails.
func (c *Cache[K, V]) Touch(key K, lifetime time.Duration) bool {
	if lifetime >= 0 {
		if present, done := c.touchInPlace(key, lifetime); done {
			return present
		}
	}
	var present bool
	_, _, err := c.Compute(key, func(old V, _ time.Duration, loaded bool) (V, time.Duration, offheap.Op) {
		if present = loaded; !loaded {
			return old, 0, offheap.Keep
		}
		return old, lifetime, offheap.Update
	})
	if err != nil {
		c.Delete(key)
	}
	return present && err == nil
}

func (c *Cache[K, V]) touchInPlace(key K, lifetime time.Duration) (present, done bool) {
	l := c.mustLog()
	g := l.domain.Enter()
	if g == nil {
		return false, true
	}
	defer g.Leave()
	var at finding
	if c.findLive(g, &at, c.hasher.Order(key), key); !at.Found() {
		return false, true
	}
	// If a Store or Delete has taken the record out of the index by now, the Touch took effect just before that.
	deadline := l.clock.deadlineIn(lifetime)
	if !at.record.setDeadline(deadline) { // linearization point
		return true, false
	}
	if l.use(at.record, at.segment); deadline != never {
		l.noteDeadline(l.descriptorOf(g, at.segment), deadline, true)
	}
	return true, true
}

// Compute changes key atomically, as f says. It gives f a copy of the old value, the time that it has left, and whether
// there is one. With [offheap.Update], f returns the new value and its lifetime. Lifetimes are as [Cache.StoreFor] counts
// them, so zero means for ever. Returning left keeps the deadline exactly.
//
// Compute returns the value that the key has afterwards, and whether it has one. After a deletion it returns the old value
// and false. It fails as [Cache.Store] does, but then changes nothing. It counts as a use of the entry.
//
// If the entry changes or expires while f runs, f is called again. So f should have no other effects. It may use the cache,
// but must not change its own key.
func (c *Cache[K, V]) Compute(key K, f func(old V, left time.Duration, loaded bool) (V, time.Duration, offheap.Op)) (value V, ok bool, err error) {
	var none V
	l, o := c.mustLog(), c.hasher.Order(key)
	buffer := make([]byte, 0, 128) // on the stack
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		old, seen := c.observe(o, key, buffer)
		if err := l.errIfClosed(); err != nil {
			return none, false, err
		}
		value, lifetime, op := f(old, seen.left, seen.found)
		if op == offheap.Update && lifetime < 0 {
			op = offheap.Delete
		}
		if op != offheap.Update && c.mutable && seen.found { // f may have changed its copy
			old = codec.Load(c.values, append(alignedBytes(len(seen.value))[:0], seen.value...))
		}
		switch {
		case l.domain.Closed():
			return none, false, offheap.ErrClosed
		case op > offheap.Delete:
			return none, false, fmt.Errorf("cache: Compute's function returned the unknown Op %d", op)
		case op == offheap.Keep:
			return old, seen.found, nil
		}
		c.flights.supersede(o, key)
		if op == offheap.Delete {
			if c.removeIfAsObserved(o, key, &seen) {
				return old, false, nil
			}
			continue
		}
		deadline := seen.deadline
		if !seen.found || lifetime != seen.left {
			deadline = l.clock.deadlineIn(lifetime)
		}
		if stored, err := c.store(o, key, value, deadline, &seen); err != nil {
			return none, false, err
		} else if stored {
			c.flights.supersede(o, key)
			return value, true, nil
		}
	}
}

// An observation is what a key had at one moment. The zero one says that the key was absent.
//
// It pins nothing. An entry with the same bytes and deadline counts as the same entry, since Compute's function would be
// told the same about it. So eviction can copy the entry meanwhile, even to make room for its replacement.
type observation struct {
	found          bool
	value          []byte
	deadline, left time.Duration
}

// findLeft is findLive that also returns the entry's times.
func (c *Cache[K, V]) findLeft(g *reclaim.Guard, at *finding, o uint32, key K) observation {
	for c.findLive(g, at, o, key); at.Found(); c.findLive(g, at, o, key) {
		deadline := at.record.deadline()
		if left := c.log.clock.leftUntil(deadline); left >= 0 {
			return observation{found: true, deadline: deadline, left: left}
		}
	}
	return observation{}
}

// observe returns a copy of a key's value. The observation has another, in the buffer if it fits.
func (c *Cache[K, V]) observe(o uint32, key K, buffer []byte) (value V, seen observation) {
	l := c.log
	g := l.domain.Enter()
	if g == nil {
		return value, seen
	}
	defer g.Leave()
	var at finding
	if seen = c.findLeft(g, &at, o, key); seen.found {
		stored := at.record.value(at.record.shape(), l.valueAlign)
		value, seen.value = codec.Load(c.values, stored), append(buffer, stored...)
		l.use(at.record, at.segment)
	}
	return value, seen
}

// isAsObserved reports whether a key is still as it was. If so, no Touch can change the record that was found.
func (l *log) isAsObserved(at *finding, seen *observation) bool {
	if !at.Found() || l.clock.hasExpired(at.record) {
		return !seen.found
	}
	return seen.found && bytes.Equal(at.record.value(at.record.shape(), l.valueAlign), seen.value) && at.record.keepsDeadline(seen.deadline)
}

func (c *Cache[K, V]) removeIfAsObserved(o uint32, key K, seen *observation) bool {
	l := c.log
	g := l.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at finding
	for c.findLive(g, &at, o, key); l.isAsObserved(&at, seen); c.findLive(g, &at, o, key) {
		if !at.Found() || l.remove(g, &at) {
			return true
		}
	}
	return false
}
