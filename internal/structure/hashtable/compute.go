package hashtable

import (
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/reclaim"
)

func (m *Map[K, V]) Compute(key K, f func(old V, loaded bool) (V, offheap.Op)) (value V, ok bool, err error) {
	return m.compute(key, false, f)
}

func (m *Map[K, V]) compute(key K, lends bool, f func(old V, loaded bool) (V, offheap.Op)) (value V, ok bool, err error) {
	var none V
	g := m.domain.Enter()
	if g == nil {
		return none, false, offheap.ErrClosed
	}
	defer g.Leave()
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		seen := m.observe(g, key, lends)
		if !lends { // otherwise f is one of ours
			g.Pause()
		}
		value, op := f(seen.value, seen.found)
		g.Resume()
		if m.mutable && !lends && op != offheap.Update { // f may have changed its copy
			seen.value = m.linked.valueAt(g, seen.position, false)
		}
		switch {
		case g.Closed():
			return none, false, offheap.ErrClosed
		case op > offheap.Delete:
			return none, false, fmt.Errorf("hashmap: Compute's function returned the unknown Op %d", op)
		case op == offheap.Keep, op == offheap.Delete && !seen.found:
			return seen.value, seen.found, nil
		}
		switch changed, err := m.changeIfSame(g, &seen, key, value, op); {
		case changed && op == offheap.Delete:
			return seen.value, false, nil
		case changed:
			return value, true, nil
		case err != nil && !g.Restart():
			return none, false, err
		}
	}
}

// An observation is what Compute saw of a key. The node that it came from stays
// protected.
type observation[V any] struct {
	hash     hash
	value    V
	found    bool
	position position // in the linked layout
	location location // in the packed one
}

func (m *Map[K, V]) observe(g *reclaim.Guard, key K, lends bool) observation[V] {
	if m.packed != nil {
		return m.packed.observe(g, key)
	}
	return m.linked.observe(g, key, lends)
}

// changeIfSame updates or deletes key, provided that it is as it was seen. Changes to
// other keys do not make it fail.
func (m *Map[K, V]) changeIfSame(g *reclaim.Guard, seen *observation[V], key K, value V, op offheap.Op) (bool, error) {
	if m.packed != nil {
		return m.packed.changeIfSame(g, seen, key, value, op)
	}
	return m.linked.changeIfSame(g, seen, key, value, op)
}
