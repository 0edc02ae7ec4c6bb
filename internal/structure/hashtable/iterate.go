package hashtable

import (
	"iter"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(false, yield) }
}

func (m *Map[K, V]) ViewAll() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(m.packed == nil, yield) }
}

func (m *Map[K, V]) Range(f func(K, V) bool) { m.each(false, f) }

type ordered[K comparable, V any] struct {
	order order
	pair[K, V]
}

// each goes once round the orders. A loop that stops early tells the next to begin there, and one that
// does not, to begin anywhere. Programs evict the first keys that they see: from a fixed start they would
// search an ever longer empty stretch, and leave the other buckets crowded.
func (m *Map[K, V]) each(lends bool, yield func(K, V) bool) {
	start, buffer := min(order(m.start.Load()), endOrder-1), make([]ordered[K, V], 0, 1)
	var depth int
	var touch func(order)
	if m.packed != nil {
		buffer = make([]ordered[K, V], 0, fewItems)
		depth, touch = m.packed.table.load().depthOfMost(), m.packed.buckets.touch
	} else {
		depth = max(m.mustLinked().table.load().depthOfMost()-2, 0) // a few entries to a range
		touch = func(o order) { m.linked.table.touchCells(o, depth) }
	}
	for from, to := range tour(depth, start, touch) {
		for more := true; from < to; {
			if from, more = m.yieldSome(from, to, lends, buffer, yield); !more {
				m.start.Store(uint64(from))
				return
			}
		}
	}
	m.start.Store(step.Random() % uint64(endOrder))
}

// yieldSome yields all the entries of some orders, so that going on needs no foothold in the map. It
// returns the next order, and false if the loop has ended.
func (m *Map[K, V]) yieldSome(from, to order, lends bool, run []ordered[K, V], yield func(K, V) bool) (next order, more bool) {
	g := m.domain.Enter()
	if g == nil {
		return from, false
	}
	defer func() {
		if g != nil {
			g.Leave()
		}
	}()
	var lent tagged.Word
	if m.packed != nil {
		run, next = m.packed.readFrom(g, from, run)
	} else {
		run, lent, next = m.linked.readFrom(g, from, to, lends, run)
	}
	if !lends {
		g.Leave()
		g = nil
	} else {
		g.Pause()
	}
	if !lent.IsNil() {
		n := g.Node(lent)
		m.linked.key.Lend(g, n, func(key K) {
			m.linked.value.Lend(g, n, func(value V) { more = !m.domain.Closed() && yield(key, value) })
		})
		if !more {
			next = lent.Tag() + 1
		}
		return next, more
	}
	for i := 0; i < len(run) && run[i].order < to; i++ {
		if m.domain.Closed() || !yield(run[i].key, run[i].value) {
			return run[i].order + 1, false
		}
	}
	return next, true
}
