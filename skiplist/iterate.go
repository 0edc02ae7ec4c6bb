package skiplist

import (
	"iter"

	"github.com/offheap/offheap/internal/structure/laps"
	"github.com/offheap/offheap/reclaim"
)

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

// ViewRange calls f with the entries that [Map.Range] yields, until f returns false. It lends them as [Map.ViewAll] does.
func (m *Map[K, V]) ViewRange(lo, hi K, f func(K, V) bool) { m.ascend(&lo, &hi, lending, f) }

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
	var searched laps.Counter[K]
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
			if key = m.pristine(g, n, key, lends); searched.HasLapped(key, m.order.compare) {
				return
			} else if renews {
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

// Backward is [Map.All] in descending order.
func (m *Map[K, V]) Backward() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.descend(*new(K), passAll, yield) }
}

// BackwardFrom is [Map.Backward] for the keys that are not above hi.
func (m *Map[K, V]) BackwardFrom(hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.descend(hi, passMatch, yield) }
}

// descend yields the last entry that a search passes, and those before it. Links lead only forward, so each step is a search.
// That begins from the trail of the last, and so takes a few comparisons on average.
func (m *Map[K, V]) descend(key K, first mode, yield func(K, V) bool) {
	g := m.domain.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	var trail path
	var searched laps.Counter[K]
	for w := m.search(g, key, first, &trail).pred; !w.IsNil(); w = m.search(g, key, retrace, &trail).pred {
		n := g.Node(w)
		if key = m.key.Load(g, n); searched.HasLapped(m.pristine(g, n, key, false), m.order.compare) || !yield(key, m.value.Load(g, n)) || g.Closed() {
			return
		}
		key = m.pristine(g, n, key, false)
	}
}
