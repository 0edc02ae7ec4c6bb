package cache

import (
	"iter"
	"time"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
)

// All yields copies of the entries that have not expired, in an order that differs from one loop to the
// next. A key that is present throughout is seen exactly once. That does not count as a use of it. The loop
// body may use the cache, and pins nothing while it runs.
func (c *Cache[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		c.each(false, func(p pair[K, V]) bool { return yield(p.key, p.value) })
	}
}

// DeleteFunc removes each entry for which del returns true, and returns how many it removed. It lends del
// the keys and values as [Cache.View] does. Each removal is atomic: if the entry has been overwritten or moved
// since del saw it, del is asked again.
//
// It wins over all loads that are running, as [Cache.Clear] does, since del cannot be asked about their values yet.
func (c *Cache[K, V]) DeleteFunc(del func(K, V) bool) (deleted int) {
	c.flights.supersedeAll()
	c.each(true, func(p pair[K, V]) bool {
		if del(p.key, p.value) && c.removeIf(p.record.order(), p.key, func(r record) bool {
			return p.lent && r.start == p.record.start || del(p.key, codec.View(c.values, r.value(r.shape(), c.log.valueAlign)))
		}) {
			deleted++
		}
		return true
	})
	return deleted
}

// Clear removes every key that is present throughout the call, and wins over the loads that are running.
// It is not atomic. [Cache.Trim] then gives the memory back.
func (c *Cache[K, V]) Clear() {
	c.flights.supersedeAll()
	l := c.mustLog()
	l.eachRun(func(g *reclaim.Guard, o uint32, _ []hashtable.Candidate) (sound, more bool) {
		for at := (finding{}); ; l.remove(g, &at) {
			l.index.Find(g, &at.Position, o, func(candidate hashtable.Candidate) (ok bool) {
				at.record, at.segment, ok = l.read(g, candidate)
				return ok
			})
			if !at.Found() {
				return true, true
			}
		}
	}, nil)
}

type pair[K comparable, V any] struct {
	key      K
	value    V
	deadline time.Duration
	record   record
	lent     bool // the record is protected
}

// each lends an entry only if it has its order to itself, as most do: a guard protects one record.
func (c *Cache[K, V]) each(lends bool, yield func(pair[K, V]) bool) {
	l := c.mustLog()
	pairs := make([]pair[K, V], 0, 1)
	yieldAll := func() bool {
		for _, p := range pairs {
			if l.domain.Closed() || !yield(p) {
				return false
			}
		}
		pairs = pairs[:0]
		return true
	}
	l.eachRun(func(g *reclaim.Guard, _ uint32, run []hashtable.Candidate) (sound, more bool) {
		for _, candidate := range run {
			r, _, ok := l.read(g, candidate)
			if !ok {
				pairs = pairs[:0]
				return false, true
			}
			switch key, value := r.key(r.shape()), r.value(r.shape(), l.valueAlign); {
			case l.clock.hasExpired(r):
			case lends && len(run) == 1:
				g.Pause()
				codec.Lend(c.keys, key, func(key K) {
					codec.Lend(c.values, value, func(value V) { more = !l.domain.Closed() && yield(pair[K, V]{key, value, r.deadline(), r, true}) })
				})
				return true, more
			default:
				pairs = append(pairs, pair[K, V]{codec.Load(c.keys, key), codec.Load(c.values, value), r.deadline(), r, false})
			}
		}
		g.Pause()
		return true, !lends || yieldAll()
	}, yieldAll)
}

// eachRun goes once round the orders that have entries, from anywhere. It calls inside with each order's
// entries, in an operation of its own, and again if that finds them out of date. Then it calls after, if
// there is one. Either may end the round.
func (l *log) eachRun(inside func(*reclaim.Guard, uint32, []hashtable.Candidate) (sound, more bool), after func() bool) {
	start, buffer := uint32(step.Random()%uint64(hashtable.EndOrder)), make([]hashtable.Candidate, 0, 2)
	visit := func(from, to uint32) (next uint32, more bool) {
		g := l.domain.Enter()
		if g == nil {
			return to, false
		}
		defer g.Leave()
		for {
			run, o := l.index.Run(g, from, buffer)
			if len(run) == 0 || o >= to {
				return o + 1, true
			}
			if sound, more := inside(g, o, run); sound {
				return o + 1, more
			}
		}
	}
	for from, to := range l.index.Tour(start) {
		for more := true; from < to; {
			if from, more = visit(from, to); !more || after != nil && !after() {
				return
			}
		}
	}
}
