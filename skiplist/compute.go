package skiplist

import (
	"fmt"

	"github.com/offheap/offheap"
)

// Compute calls f with the value of key and whether it is present, and atomically
// does what f asks: Keep, Update to the value that f returns, or Delete. It returns
// the value that the key then has and whether it is present, except that deleting
// a present key returns the deleted value and false.
//
// If the key changes before the result is applied, f runs again. It gets a copy of
// the value, which it may keep. It may use the map, but if it writes to
// this same key on every run, Compute never ends.
//
// Compute fails as [Map.Store] does, and also for an unknown Op. If the map is
// closed while f runs, the error is ErrClosed.
func (m *Map[K, V]) Compute(key K, f func(old V, loaded bool) (V, offheap.Op)) (value V, present bool, err error) {
	return m.compute(key, false, f)
}

func (m *Map[K, V]) compute(key K, lends bool, f func(old V, loaded bool) (V, offheap.Op)) (value V, present bool, err error) {
	e := edit[K, V]{lends: lends}
	if !e.enter(m, key) {
		return value, false, offheap.ErrClosed
	}
	defer e.leave()
	for e.find(); ; e.discard() {
		found := e.at.found
		if !lends { // otherwise f is one of ours
			e.g.Pause()
		}
		next, op := f(e.current(), found)
		e.g.Resume()
		switch {
		case e.g.Closed():
			return value, false, offheap.ErrClosed
		case op == offheap.Keep, op == offheap.Delete && !found:
			return e.current(), found, nil // not f's copy, which it may have changed
		case op == offheap.Delete:
			if old := e.current(); e.remove() {
				return old, false, nil
			}
			e.find()
		case op == offheap.Update:
			// While the key stays absent f's answer stands, whatever its neighbours do.
			for again := true; again; again = !e.find() && !found {
				if done, err := e.put(next); err != nil {
					return value, false, err
				} else if done {
					return next, true, nil
				}
			}
		default:
			return value, false, fmt.Errorf("skiplist: Compute's function returned the unknown Op %d", op)
		}
	}
}
