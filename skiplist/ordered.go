package skiplist

import (
	"iter"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// entry returns copies of the key and value of a protected node, or false for nil.
func (m *Map[K, V]) entry(g *reclaim.Guard, w tagged.Word) (key K, value V, ok bool) {
	if w.IsNil() {
		return key, value, false
	}
	n := g.Node(w)
	return m.key.Load(g, n), m.value.Load(g, n), true
}

// Min returns the least key and its value. It reports false if the map is empty.
func (m *Map[K, V]) Min() (key K, value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return key, value, false
	}
	defer g.Leave()
	return m.entry(g, m.follow(g, &m.head[0], 0, ownSlot)) // linearized at the last read of the head
}

// Max returns the greatest key and its value. It reports false if the map is empty.
func (m *Map[K, V]) Max() (key K, value V, ok bool) { return m.nearest(key, passAll) }

// Floor returns the greatest key that is not above key, and its value. It reports
// false if there is none.
func (m *Map[K, V]) Floor(key K) (floor K, value V, ok bool) { return m.nearest(key, passMatch) }

// Ceiling returns the least key that is not below key, and its value. It reports
// false if there is none.
func (m *Map[K, V]) Ceiling(key K) (ceiling K, value V, ok bool) { return m.nearest(key, visitLast) }

// nearest returns the entry that a search stops at if the mode visits that, and
// otherwise the last one that it passes.
func (m *Map[K, V]) nearest(key K, mode mode) (near K, value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return near, value, false
	}
	defer g.Leave()
	at := m.search(g, key, mode, nil)
	if mode&visitLast != 0 {
		return m.entry(g, at.curr)
	}
	return m.entry(g, at.pred)
}

// All yields copies of the entries in ascending order of key.
//
// Like every iterator of the map it is weakly consistent. A key that is present
// throughout is seen exactly once, however often it is overwritten, with a value
// that it had during the loop; other keys may be seen or not. The loop body may use
// the map, and the loop ends if the map is closed. Under epochs, nothing that is
// removed during the loop is freed until it ends.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.ascend(nil, nil, copying, yield) }
}

// ViewAll is [Map.All] without the copies. The strings and slices of each pair are valid only for its
// iteration, and must not be changed.
func (m *Map[K, V]) ViewAll() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.ascend(nil, nil, lending, yield) }
}

// From is [Map.All] for the keys that are not below lo.
func (m *Map[K, V]) From(lo K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.ascend(&lo, nil, copying, yield) }
}

// Range is [Map.All] for the keys from lo up to, but not including, hi.
func (m *Map[K, V]) Range(lo, hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.ascend(&lo, &hi, copying, yield) }
}

// seek finds the first node from key on, or the first of all if key is nil.
func (m *Map[K, V]) seek(g *reclaim.Guard, key *K, mode mode) position {
	if key == nil {
		return position{curr: m.follow(g, &m.head[0], 0, levelSlot(0, 0))}
	}
	return m.search(g, *key, mode|visitLast, nil)
}

// A manner says how a loop goes through the entries.
type manner uint8

const (
	copying manner = 0
	lending manner = 1 << iota
	// renewing begins a new operation every so often, so that under epochs a long loop does not hold up reclamation.
	renewing

	entriesPerOperation = 256
)

// ascend yields the entries between two bounds, either of which may be nil.
func (m *Map[K, V]) ascend(lo, hi *K, manner manner, yield func(K, V) bool) {
	g := m.domain.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	lends := manner&lending != 0
	for at, count := m.seek(g, lo, 0), 1; !at.curr.IsNil(); count++ {
		n := g.Node(at.curr)
		var key K
		more := hi == nil || m.order.compare(m.key.View(g, n), *hi) < 0
		if more && lends {
			m.key.Lend(g, n, func(key K) { m.value.Lend(g, n, func(value V) { more = yield(key, value) }) })
		} else if more {
			key = m.key.Load(g, n)
			more = yield(key, m.value.Load(g, n))
		}
		if !more || g.Closed() {
			return
		}
		at.side ^= 1
		renews := manner&renewing != 0 && count%entriesPerOperation == 0
		if at.curr = m.follow(g, m.links.At(n, 0), 0, levelSlot(0, at.side)); at.curr.Marked() || renews {
			if key = m.pristine(g, n, key, lends); renews {
				g.Renew()
				g.Pause()
			}
			at = m.search(g, key, passMatch|visitLast, nil)
		}
	}
}

// pristine returns n's key for a search to go on from, given the one that a loop
// body has had. A view would not do, since the search ends n's protection.
func (m *Map[K, V]) pristine(g *reclaim.Guard, n reclaim.Node, given K, wasLent bool) K {
	if wasLent || m.order.mutable {
		return m.key.Load(g, n)
	}
	return given
}

// Backward is [Map.All] in descending order. Links lead only forward, so each step
// costs a search.
func (m *Map[K, V]) Backward() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		g := m.domain.EnterLong()
		if g == nil {
			return
		}
		defer g.Leave()
		var key K
		for w := m.search(g, key, passAll, nil).pred; !w.IsNil(); {
			n := g.Node(w)
			if key = m.key.Load(g, n); !yield(key, m.value.Load(g, n)) || g.Closed() {
				return
			}
			w = m.search(g, m.pristine(g, n, key, false), 0, nil).pred
		}
	}
}

// Clear removes the keys one at a time, in ascending order. It is not atomic: a key
// that is stored meanwhile may stay.
func (m *Map[K, V]) Clear() {
	// Each step is an operation of its own, so that reclamation keeps pace.
	for key, ok := m.keyAfter(nil); ok; key, ok = m.keyAfter(&key) {
		m.Delete(key)
	}
}

func (m *Map[K, V]) keyAfter(last *K) (key K, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return key, false
	}
	defer g.Leave()
	if at := m.seek(g, last, passMatch); !at.curr.IsNil() {
		return m.key.Load(g, g.Node(at.curr)), true
	}
	return key, false
}
