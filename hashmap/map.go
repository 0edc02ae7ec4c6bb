package hashmap

import (
	"io"
	"iter"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/internal/structure/saved"
)

// A Map is a lock-free hash map. Make one with [New]. Keys are equal as they are in
// a Go map, so -0.0 finds 0.0, and NaN finds nothing.
//
// Methods that store fail with ErrFull, ErrTooLarge, ErrClosed or a marshaller's error, and change
// nothing when they do. Overwriting a key takes room for a second entry, briefly.
//
// In the terms of the Go memory model, a call that stores a value synchronizes before each call that returns that value.
type Map[K comparable, V any] struct {
	table hashtable.Map[K, V]
}

// New returns an empty map. Package offheap says which types K and V may be.
func New[K comparable, V any](opts ...offheap.Option) (*Map[K, V], error) {
	m := new(Map[K, V])
	if err := m.table.Init(opts); err != nil {
		return nil, err
	}
	return m, nil
}

// Load returns the value of key, and whether it is present. The value is
// copied to the Go heap; [Map.View] avoids that.
func (m *Map[K, V]) Load(key K) (value V, ok bool) { return m.table.Load(key) }

// View calls f with the value of key, if it is present, and reports whether it was.
// Its strings and slices are not copied: they point into the map's memory, so f must
// neither change nor keep them. They stay intact during the call whatever happens
// to the key, and f may use the map.
func (m *Map[K, V]) View(key K, f func(V)) bool { return m.table.View(key, f) }

// LoadMany calls f with the number and the value of each key that is present, in order, and returns how many were. On a large
// map it is about twice as fast as a loop of [Map.Load], because it waits for the memory of several keys at once.
//
// Each lookup takes effect by itself, so the batch is not atomic. f may keep the value, and may use the map.
func (m *Map[K, V]) LoadMany(keys []K, f func(i int, v V)) (found int) {
	return m.table.LoadMany(keys, f)
}

// ViewMany is [Map.LoadMany] that lends each value, as [Map.View] does. It allocates only where View would.
func (m *Map[K, V]) ViewMany(keys []K, f func(i int, v V)) (found int) {
	return m.table.ViewMany(keys, f)
}

// Store sets the value of key.
func (m *Map[K, V]) Store(key K, value V) error { return m.table.Store(key, value) }

// Swap sets the value of key, and returns the previous one, if there was one.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool, err error) {
	return m.table.Swap(key, value)
}

// LoadOrStore returns the value of key if it is present. Otherwise it stores value
// and returns that.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	return m.table.LoadOrStore(key, value)
}

// CompareAndSwap sets the value of key to new if it is present and equal to old, and reports whether
// it did. Values compare as with ==, but slices, maps and pointers by their contents, times by their instants and
// offsets, and marshalled parts by their bytes. Nil equals empty. It fails as [Map.Store] does.
func (m *Map[K, V]) CompareAndSwap(key K, old, new V) (swapped bool, err error) {
	return m.table.CompareAndSwap(key, old, new)
}

// Compute calls f with the value of key, if there is one, and atomically does what
// f decides: keep the key as it is, update it to the value that f returned, or
// delete it. It returns the key's value afterwards and whether the key is present;
// if it deleted the key, the value is the one deleted.
//
// No lock is held, so f runs again if the key changes under it, and should have no
// side effects. It may keep old, and may use the map, but it would run forever if
// it changed its own key every time.
func (m *Map[K, V]) Compute(key K, f func(old V, loaded bool) (V, offheap.Op)) (value V, ok bool, err error) {
	return m.table.Compute(key, f)
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) { m.table.Delete(key) }

// LoadAndDelete removes key, and returns its value, if it was present.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) { return m.table.LoadAndDelete(key) }

// CompareAndDelete removes key if its value is equal to old, as [Map.CompareAndSwap] compares them,
// and reports whether it did.
func (m *Map[K, V]) CompareAndDelete(key K, old V) (deleted bool) {
	return m.table.CompareAndDelete(key, old)
}

// DeleteFunc removes each entry for which del returns true, and returns how many it removed. It lends
// del the entries as [Map.ViewAll] does. Each removal is atomic: if the value has changed since del saw
// it, del is asked about the new one.
func (m *Map[K, V]) DeleteFunc(del func(K, V) bool) (deleted int) { return m.table.DeleteFunc(del) }

// Clear removes every key that is present throughout the call. It is not atomic: it
// removes them a few at a time. [Map.Trim] then gives the memory back.
func (m *Map[K, V]) Clear() { m.table.Clear() }

// All yields copies of the entries, in an order that differs from one loop to the next. A key that is
// present throughout is seen exactly once, even while the table grows. The loop body may use the map,
// and pins nothing while it runs.
func (m *Map[K, V]) All() iter.Seq2[K, V] { return m.table.All() }

// ViewAll is [Map.All] without the copies. The strings and slices of each pair are valid only for its
// iteration, and must not be changed.
func (m *Map[K, V]) ViewAll() iter.Seq2[K, V] { return m.table.ViewAll() }

// Range calls f with the entries that [Map.All] yields, until f returns false.
func (m *Map[K, V]) Range(f func(K, V) bool) { m.table.Range(f) }

// WriteTo writes a snapshot of the entries, and returns the number of bytes. See [offheap.SaveFile].
//
// It runs beside other operations, in constant memory. The snapshot has every entry that is present throughout, with a value
// that it had during the call. If the map is closed meanwhile, the error is ErrClosed.
func (m *Map[K, V]) WriteTo(w io.Writer) (int64, error) {
	return saved.Write(w, m.table.Domain(), m.table.Types(), m.table.ViewAll())
}

// ReadFrom stores the entries of a snapshot, and returns the number of bytes. See [offheap.LoadFile]. The snapshot may be of
// any map or cache. Its entries replace those with the same keys. Entries that have expired are left out, and the others
// lose their deadlines.
//
// It fails with ErrSnapshot, or as [Map.Store] does. After an error the map keeps the entries that it has stored, all of
// which were read from sound parts of the snapshot.
func (m *Map[K, V]) ReadFrom(r io.Reader) (int64, error) {
	return saved.Read(r, m.table.Domain(), m.table.Types(), m.table.Store)
}

// Len returns the number of keys. It is exact when no operation is running.
func (m *Map[K, V]) Len() int { return m.table.Len() }

// Stats reports the map's memory. A node is an entry in the linked layout. In the packed one it is the
// overflow of a bucket, which few have.
func (m *Map[K, V]) Stats() offheap.Stats { return m.table.Stats() }

// Reclaim frees every removed node that can be freed now.
func (m *Map[K, V]) Reclaim() { m.table.Reclaim() }

// Trim shrinks the table, though not below the capacity that was asked for, moves entries off
// pages that are sparse, and gives the kernel the pages that hold nothing. It runs beside other
// operations.
func (m *Map[K, V]) Trim() { m.table.Trim() }

// Close drops the entries and unmaps the map once running operations finish. It
// always returns nil.
func (m *Map[K, V]) Close() error { return m.table.Close() }
