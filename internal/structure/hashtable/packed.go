package hashtable

import (
	"reflect"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
)

// packed keeps its entries in the table itself, so that a lookup waits for one cache miss. The idea is
// that of DLHT (Antonios Katsarakis, Vasilis Gavrielatos and Nikos Ntarmos, 2024).
//
//	| version, overflow | depth, a lane for each slot |     the header
//	| slot | slot | slot | slot | slot | slot | slot |
//
// A writer reserves a free slot, fills it, and commits with one swap of the header. That makes
// the slot live, frees the one with the old value, and raises the version. So a live slot is never
// written, and a writer that stalls holds one slot and blocks nobody.
//
// A reader copies an entry and then checks that the version is the same. It needs no guard, since a
// table can be read for as long as its map is reachable. A version has 30 bits: to be fooled, a reader
// would have to sleep through an exact multiple of a billion changes to its bucket.
type packed[K comparable, V any] struct {
	closed uint64 // set before the domain closes; it saves the fast paths a load
	core[K]
	buckets buckets
}

// packs reports whether entries of these types suit the packed layout, and the CPU does. A slot does not
// keep its key's hash, so the key must always hash alike, which a NaN does not.
func packs[K comparable, V any]() bool {
	words := int(pairWords[K, V]())
	return swapsAreAtomic && words > 0 && words <= len(item{}) && codec.PointerFree(reflect.TypeFor[pair[K, V]]()) && !holdsFloat(reflect.TypeFor[K]())
}

func holdsFloat(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Float32, reflect.Float64, reflect.Complex64, reflect.Complex128:
		return true
	case reflect.Array:
		return holdsFloat(t.Elem())
	case reflect.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f reflect.StructField) bool { return holdsFloat(f.Type) })
	}
	return false
}

// packedBucketsFor gives a small table, where memory is no concern, twice its share of buckets.
func packedBucketsFor(entries int) int { return max(entries/perBucket, min(entries/2, 2048)) }

func newPacked[K comparable, V any](config reclaim.Config, opts []offheap.Option) (*packed[K, V], error) {
	shape, items, err := overflowShape()
	if err != nil {
		return nil, err
	}
	m := new(packed[K, V])
	m.hasher = NewHasher[K]()
	m.buckets = buckets{base: &m.base, entryWords: int(pairWords[K, V]()), items: items, hashOf: m.hashOf}
	m.table.columns[0].cellWords, m.table.columns[1].cellWords = headerWords, slots*m.buckets.entryWords
	m.table.bucketsFor = packedBucketsFor
	return m, m.buckets.open(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: packedSlots, Mover: &m.buckets}, config, opts)
}

func (m *packed[K, V]) hashOf(it item) hash { return m.hasher.hash(pairIn[K, V](&it).key) }

func (m *packed[K, V]) loadSlowly(key K) (value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return value, false
	}
	var at location
	m.find(g, &at, m.hasher.hash(key), key)
	g.Leave()
	return pairIn[K, V](&at.item).value, at.found()
}

func (m *packed[K, V]) find(g *reclaim.Guard, at *location, h hash, key K) {
	m.buckets.find(g, at, h, func(it item) bool { return pairIn[K, V](&it).key == key })
}

func (m *packed[K, V]) storeSlowly(h hash, key K, value V, policy ifPresent) (old V, loaded bool, err error) {
	g := m.domain.Enter()
	if g == nil {
		return old, false, offheap.ErrClosed
	}
	defer g.Leave()
	var at location
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		m.find(g, &at, h, key)
		done := at.found() && policy == keepAndLoad
		if !done {
			done, err = m.buckets.put(g, &at, h, itemOf(key, value))
		}
		if done {
			return pairIn[K, V](&at.item).value, at.found(), nil
		}
		if err != nil && !g.Restart() {
			return old, false, err
		}
	}
}

func (m *packed[K, V]) removeSlowly(h hash, key K) (old V, loaded bool) {
	g := m.domain.Enter()
	if g == nil {
		return old, false
	}
	defer g.Leave()
	var at location
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		m.find(g, &at, h, key)
		if !at.found() || m.buckets.drop(g, &at) {
			return pairIn[K, V](&at.item).value, at.found()
		}
	}
}

func (m *packed[K, V]) observe(g *reclaim.Guard, key K) (seen observation[V]) {
	seen.hash = m.hasher.hash(key)
	m.find(g, &seen.location, seen.hash, key)
	seen.value, seen.found = pairIn[K, V](&seen.location.item).value, seen.location.found()
	return seen
}

// changeIfSame takes an entry with the same bytes for the same one: whatever happened
// in between, Compute's function would be given the same value now.
func (m *packed[K, V]) changeIfSame(g *reclaim.Guard, seen *observation[V], key K, value V, op offheap.Op) (changed bool, err error) {
	// The version alone proves nothing, since the function may have run for so long that it has come round.
	at := seen.location
	if at.slot == 0 || at.bucket.load() != at.state || at.bucket.read(at.slot, uintptr(m.buckets.entryWords)) != at.item {
		m.find(g, &at, seen.hash, key)
	}
	for ; at.found() == seen.found && at.item == seen.location.item; m.find(g, &at, seen.hash, key) {
		if op == offheap.Delete {
			changed = m.buckets.drop(g, &at)
		} else {
			changed, err = m.buckets.put(g, &at, seen.hash, itemOf(key, value))
		}
		if changed || err != nil {
			break
		}
	}
	return changed, err
}

// readFrom appends the entries of o's bucket from o on, sorted, and returns the next bucket.
func (m *packed[K, V]) readFrom(g *reclaim.Guard, o order, run []ordered[K, V]) ([]ordered[K, V], order) {
	items, next := m.buckets.sortedFrom(g, o, make([]orderedItem, 0, fewItems))
	for i := range items {
		run = append(run, ordered[K, V]{items[i].order, *pairIn[K, V](&items[i].item)})
	}
	return run, next
}
