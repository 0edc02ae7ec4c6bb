package skiplist

// DeleteRange removes the keys from lo up to, but not including, hi, and returns how many it removed. It is not atomic: it
// removes them in ascending order, and a key that is stored meanwhile may stay.
func (m *Map[K, V]) DeleteRange(lo, hi K) int { return m.deleteRange(&lo, &hi) }

// Clear is [Map.DeleteRange] for all keys.
func (m *Map[K, V]) Clear() {
	if least, ok := m.leastKey(); ok {
		m.deleteRange(&least, nil)
	}
}

func (m *Map[K, V]) leastKey() (key K, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return key, false
	}
	defer g.Leave()
	if first := m.follow(g, &m.head[0], 0, ownSlot); !first.IsNil() {
		return m.key.Load(g, g.Node(first)), true
	}
	return key, false
}

// deleteRange moves lo up as it goes. Each few keys are an operation of their own, so that reclamation keeps pace.
func (m *Map[K, V]) deleteRange(lo, hi *K) (deleted int) {
	for more := true; more; {
		var n int
		n, more = m.deleteSome(lo, hi)
		deleted += n
	}
	return deleted
}

// deleteSome searches once. The first node after the trail is the first on each of its levels, so the trail serves for one
// removal after another.
func (m *Map[K, V]) deleteSome(lo, hi *K) (deleted int, more bool) {
	var e edit[K, V]
	if !e.enter(m, *lo) {
		return 0, false
	}
	defer e.leave()
	e.find()
	for {
		next := m.follow(e.g, e.gap(0).link, 0, ownSlot)
		if next.IsNil() || next.Marked() {
			return deleted, next.Marked()
		}
		n := e.g.Node(next)
		e.at.curr, e.key = bare(next), m.key.View(e.g, n)
		if m.order.compare(e.key, *lo) < 0 { // it has been inserted since the search, unless the comparator is no ordering
			return deleted, e.gap(0).next != bare(next)
		}
		if hi != nil && m.order.compare(e.key, *hi) >= 0 {
			return deleted, false
		}
		removed, trailHolds := e.removeAlongTrail()
		if removed {
			deleted++
		}
		if !trailHolds || deleted == entriesPerOperation {
			*lo = m.key.Load(e.g, n)
			return deleted, true
		}
	}
}
