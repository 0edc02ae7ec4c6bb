package skiplist

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
)

// CompareAndSwap sets the value of key to new if it is present and equal to old, and reports whether
// it did. Values compare as with ==, but slices, maps and pointers by their contents, times by their instants and
// offsets, and marshalled parts by their bytes. Nil equals empty. It fails as [Map.Store] does.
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

// CompareAndDelete removes key if its value is equal to old, as [Map.CompareAndSwap] compares them,
// and reports whether it did.
func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	return m.deleteIf(key, func(value V) bool { return m.equal(value, old) })
}

// DeleteFunc removes each entry for which del returns true, and returns how many it removed. It lends
// del the entries as [Map.ViewAll] does. Each removal is atomic: if the value has changed since del saw
// it, del is asked about the new one.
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
