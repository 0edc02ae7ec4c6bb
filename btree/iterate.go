package btree

import (
	"iter"

	"github.com/offheap/offheap/internal/structure/laps"
	"github.com/offheap/offheap/tagged"
)

// All yields copies of the entries in ascending order of key.
//
// Like every iterator of the map it is weakly consistent. A key that is present
// throughout is seen exactly once, however often it is overwritten, with a value
// that it had during the loop; other keys may be seen or not. The loop body may use
// the map, and the loop ends if the map is closed. Under epochs, nothing that is
// removed during the loop is freed until it ends.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: forward}, yield) }
}

// ViewAll is [Map.All] without the copies. The strings and slices of each pair are valid only for its
// iteration, and must not be changed.
func (m *Map[K, V]) ViewAll() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: forward, lends: true}, yield) }
}

// From is [Map.All] for the keys that are not below lo.
func (m *Map[K, V]) From(lo K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: forward, from: &lo}, yield) }
}

// Range is [Map.All] for the keys from lo up to, but not including, hi.
func (m *Map[K, V]) Range(lo, hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: forward, from: &lo, before: &hi}, yield) }
}

// ViewRange calls f with the entries that [Map.Range] yields, until f returns false. It lends them as [Map.ViewAll] does.
func (m *Map[K, V]) ViewRange(lo, hi K, f func(K, V) bool) {
	m.each(span[K]{toward: forward, from: &lo, before: &hi, lends: true}, f)
}

// Backward is [Map.All] in descending order.
func (m *Map[K, V]) Backward() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: backward}, yield) }
}

// BackwardFrom is [Map.Backward] for the keys that are not above hi.
func (m *Map[K, V]) BackwardFrom(hi K) iter.Seq2[K, V] {
	return func(yield func(K, V) bool) { m.each(span[K]{toward: backward, from: &hi}, yield) }
}

// A span says which entries a loop goes through, and how.
type span[K any] struct {
	toward       direction
	from, before *K // nil for no limit; only a forward span has the second
	lends        bool
	// renews begins a new operation every so often, so that under epochs a long loop does not hold up reclamation.
	renews bool
}

const entriesPerOperation = 256

func (m *Map[K, V]) start(c *cursor, s span[K]) bool {
	if s.from == nil {
		return c.seekEdge(-s.toward)
	}
	return m.seek(c, *s.from, s.toward, true)
}

func (m *Map[K, V]) isInside(c *cursor, s span[K]) bool {
	return s.before == nil || m.compare(m.keyAt(c, true), *s.before) < 0
}

func (m *Map[K, V]) each(s span[K], yield func(K, V) bool) {
	g := m.tree.domain.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	c := cursor{t: &m.tree, g: g, ahead: s.toward}
	var searched laps.Counter[K]
	var prefetched tagged.Word
	for steps, more := 1, m.start(&c, s); more; steps++ {
		if m.tree.isPacked {
			more, steps = m.yieldPacked(&c, s, yield), steps+leafWidth-1
		} else {
			if c.leafWord() != prefetched {
				c.prefetchRecords()
			}
			more, prefetched = m.isInside(&c, s) && m.yieldRecord(&c, s.lends, yield), c.leafWord()
		}
		if !more || g.Closed() {
			return
		}
		last, outcome := c.visit(), stale
		renews := s.renews && steps%entriesPerOperation == 0
		if c.side ^= 1; !renews { // the last record stays protected
			c.index += oneIf(s.toward == forward)
			outcome = c.settle(s.toward)
		}
		if more = outcome == arrived; outcome == stale {
			key := m.keyOf(g, last, !renews)
			if !m.tree.isExact && !m.tree.isText && searched.HasLapped(m.keyOf(g, last, false), m.compare) {
				return
			}
			if renews {
				g.Renew()
				g.Pause()
			}
			more = m.seek(&c, key, s.toward, false)
		}
	}
}

func (m *Map[K, V]) yieldRecord(c *cursor, lends bool, yield func(K, V) bool) (more bool) {
	g, n := c.g, c.g.Node(c.record)
	if !lends {
		return yield(m.key.Load(g, n), m.value.Load(g, n))
	}
	m.key.Lend(g, n, func(key K) { m.value.Lend(g, n, func(value V) { more = yield(key, value) }) })
	return more
}

// yieldPacked yields the entry that the cursor is at, and then those that follow in its leaf for as long as that is unchanged.
// It leaves the cursor at the last, and reports whether the loop goes on.
func (m *Map[K, V]) yieldPacked(c *cursor, s span[K], yield func(K, V) bool) bool {
	l, at, i := c.leaf(), c.path[c.depth], c.index
	inside, ends := c.live(), false
	if s.before != nil {
		inside = inside.below(l.below(digestOfNumber(m.numbers, *s.before)))
		if ends = inside != c.live(); !inside.has(i) {
			return false
		}
	}
	if inside = inside.from(i); s.toward == backward {
		inside = c.live().below(i + 1)
	}
	for domain := m.tree.domain; ; {
		if !yield(integerOf[K](m.numbers, l.digests[i%leafWidth]), *(*V)(m.tree.value(l, i))) {
			return false
		}
		inside = inside.without(i)
		if changed := at.link.Load() != at.word || domain.Closed(); changed || inside == 0 {
			c.index = i
			return changed || !ends
		}
		if i = inside.first(); s.toward == backward {
			i = inside.last()
		}
	}
}
