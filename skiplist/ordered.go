package skiplist

import (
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

// Lower is [Map.Floor] for the keys that are strictly below key.
func (m *Map[K, V]) Lower(key K) (lower K, value V, ok bool) { return m.nearest(key, 0) }

// Higher is [Map.Ceiling] for the keys that are strictly above key.
func (m *Map[K, V]) Higher(key K) (higher K, value V, ok bool) {
	return m.nearest(key, passMatch|visitLast)
}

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
