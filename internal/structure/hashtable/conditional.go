package hashtable

// Package skiplist has the same methods. Shared through an interface or a type parameter, they would make
// each callback escape to the Go heap.

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
)

func (m *Map[K, V]) CompareAndSwap(key K, old, new V) (swapped bool, err error) {
	var failure error
	_, _, err = m.compute(key, true, func(value V, loaded bool) (V, offheap.Op) {
		swapped = false
		if loaded {
			swapped, failure = codec.Equal(m.types.Value, value, old)
		}
		if swapped {
			return new, offheap.Update
		}
		return value, offheap.Keep
	})
	return swapped && err == nil, cmp.Or(err, failure)
}

func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	return m.deleteIf(key, func(value V) bool { return m.equal(value, old) })
}

func (m *Map[K, V]) DeleteFunc(del func(K, V) bool) (deleted int) {
	for key, seen := range m.ViewAll() {
		if del(key, seen) && m.deleteIf(key, func(value V) bool { return m.equal(value, seen) || del(key, value) }) {
			deleted++
		}
	}
	return deleted
}

// equal takes a value that cannot be marshalled to differ from all that are stored.
func (m *Map[K, V]) equal(a, b V) bool {
	equal, _ := codec.Equal(m.types.Value, a, b)
	return equal
}

func (m *Map[K, V]) deleteIf(key K, matches func(V) bool) (deleted bool) {
	_, _, err := m.compute(key, true, func(value V, loaded bool) (V, offheap.Op) {
		if deleted = loaded && matches(value); deleted {
			return value, offheap.Delete
		}
		return value, offheap.Keep
	})
	return deleted && err == nil
}
