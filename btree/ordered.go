package btree

// Min returns the least key and its value. It reports false if the map is empty.
func (m *Map[K, V]) Min() (key K, value V, ok bool) { return m.edge(backward, true) }

// Max returns the greatest key and its value. It reports false if the map is empty.
func (m *Map[K, V]) Max() (key K, value V, ok bool) { return m.edge(forward, true) }

// Floor returns the greatest key that is not above key, and its value. It reports
// false if there is none.
func (m *Map[K, V]) Floor(key K) (floor K, value V, ok bool) { return m.nearest(key, backward, true) }

// Ceiling returns the least key that is not below key, and its value. It reports
// false if there is none.
func (m *Map[K, V]) Ceiling(key K) (ceiling K, value V, ok bool) {
	return m.nearest(key, forward, true)
}

// Lower is [Map.Floor] for the keys that are strictly below key.
func (m *Map[K, V]) Lower(key K) (lower K, value V, ok bool) { return m.nearest(key, backward, false) }

// Higher is [Map.Ceiling] for the keys that are strictly above key.
func (m *Map[K, V]) Higher(key K) (higher K, value V, ok bool) { return m.nearest(key, forward, false) }

// seek puts a cursor at the nearest entry from a key on, in some direction. It reports false if there is none.
func (m *Map[K, V]) seek(c *cursor, key K, toward direction, inclusive bool) bool {
	for {
		if m.search(c, key, true); c.found && inclusive {
			return true
		}
		c.index += oneIf(c.found && toward == forward)
		if outcome := c.settle(toward); outcome != stale {
			return outcome == arrived
		}
	}
}

// seekEdge puts the cursor at the last entry in some direction. It reports false if the tree is empty.
func (c *cursor) seekEdge(toward direction) bool {
	for {
		c.search(&probe{end: toward})
		if outcome := c.settle(-toward); outcome != stale {
			return outcome == arrived
		}
	}
}

func (m *Map[K, V]) nearest(key K, toward direction, inclusive bool) (near K, value V, ok bool) {
	var c cursor
	if !c.enter(&m.tree) {
		return near, value, false
	}
	defer c.g.Leave()
	if !m.seek(&c, key, toward, inclusive) {
		return near, value, false
	}
	return m.keyAt(&c, false), m.valueAt(&c, false), true
}

func (m *Map[K, V]) edge(toward direction, withValue bool) (key K, value V, ok bool) {
	var c cursor
	if !c.enter(&m.tree) {
		return key, value, false
	}
	defer c.g.Leave()
	if !c.seekEdge(toward) {
		return key, value, false
	}
	if withValue {
		value = m.valueAt(&c, false)
	}
	return m.keyAt(&c, false), value, true
}

// PopMin removes the least key and returns it with its value. It reports false if
// the map is empty. It is linearizable: no smaller key is present at the instant of
// the removal.
func (m *Map[K, V]) PopMin() (key K, value V, ok bool) { return m.pop(backward) }

// PopMax is [Map.PopMin] for the greatest key.
func (m *Map[K, V]) PopMax() (key K, value V, ok bool) { return m.pop(forward) }

// pop needs no more than a removal does. A key beyond the last would go to the same leaf, and so make the swap fail.
func (m *Map[K, V]) pop(toward direction) (noKey K, none V, ok bool) {
	var c cursor
	if !c.enter(&m.tree) {
		return noKey, none, false
	}
	defer c.g.Leave()
	for c.seekEdge(toward) {
		if key, value := m.keyAt(&c, false), m.valueAt(&c, false); c.remove() {
			m.tidy(&c, key)
			return key, value, true
		}
	}
	return noKey, none, false
}

// DeleteRange removes the keys from lo up to, but not including, hi, and returns how many it removed. It is not atomic: it
// removes them in ascending order, and a key that is stored meanwhile may stay.
func (m *Map[K, V]) DeleteRange(lo, hi K) (deleted int) {
	return m.deleteSpan(span[K]{toward: forward, from: &lo, before: &hi})
}

// Clear is [Map.DeleteRange] for all keys.
func (m *Map[K, V]) Clear() { m.deleteSpan(span[K]{toward: forward}) }

func (m *Map[K, V]) deleteSpan(s span[K]) (deleted int) {
	var c cursor
	if !c.enter(&m.tree) {
		return 0
	}
	defer c.g.Leave()
	for more := m.start(&c, s); more && m.isInside(&c, s); {
		last := c.visit()
		c.side ^= 1 // the key stays protected
		if !c.remove() {
			more = m.seek(&c, m.keyOf(c.g, last, true), forward, true)
			continue
		}
		deleted++
		if c.live().from(c.index) != 0 && c.settle(forward) == arrived && m.isInside(&c, s) {
			continue
		}
		// The leaf is done with. Renewing the operation lets reclamation keep pace.
		key := m.keyOf(c.g, last, false)
		m.tidy(&c, key)
		c.g.Renew()
		more = m.seek(&c, key, forward, false)
	}
	return deleted
}
