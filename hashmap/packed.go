package hashmap

import (
	"cmp"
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
// the slot live, frees the one with the old value, and raises the version. So a slot changes only in a
// version in which it is not live, and a writer that stalls holds one slot and blocks nobody.
//
// A reader copies an entry and then checks that the version is the same. It needs no guard, since a
// table can be read for as long as its map is reachable. A version has 30 bits: to be fooled, a reader
// would have to sleep through an exact multiple of a billion changes to its bucket.
type packed[K comparable, V any] struct {
	closed uint64 // set before the domain is, and one load nearer
	core[K]
	buckets buckets
}

// packs reports whether entries of these types suit the packed layout, and the CPU does.
func packs[K comparable, V any]() bool {
	_, lockFree := asm.PairMethod() // or a reader could see half a swap
	words := int(pairWords[K, V]())
	return lockFree && words > 0 && words <= len(item{}) && codec.PointerFree(reflect.TypeFor[pair[K, V]]())
}

// packedBucketsFor keeps four entries to a bucket, at which about one in twenty overflows. A small table,
// where memory is no concern, has two.
func packedBucketsFor(entries int) int { return max(entries/4, min(entries/2, 2048)) }

func newPacked[K comparable, V any](config reclaim.Config, opts []offheap.Option) (*packed[K, V], error) {
	shape, items, err := overflowShape()
	if err != nil {
		return nil, err
	}
	m := new(packed[K, V])
	m.buckets = buckets{base: &m.base, entryWords: int(pairWords[K, V]()), usable: firstSlots(slots), items: items, hashOf: m.hashOf}
	m.table.columns[0].cellWords, m.table.columns[1].cellWords = headerWords, slots*m.buckets.entryWords
	m.table.bucketsFor = packedBucketsFor
	if config.Eager {
		m.buckets.usable, m.table.bucketsFor = firstSlots(2), func(entries int) int { return (entries + 1) / 2 }
	}
	layout := reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: packedSlots, Mover: &m.buckets}
	return m, m.open(layout, opts, config.Capacity, func(_ *reclaim.Guard, first order, depth int) {
		m.buckets.bucket(first).swap(state{}, state{}.withLanes(lanes(0).withDepth(depth)))
	})
}

func (m *packed[K, V]) hashOf(it item) (h hash, stable bool) {
	key := pairIn[K, V](&it).key
	//lint:ignore SA4000 it is false for a NaN
	return m.hasher.hash(key), key == key
}

func (m *packed[K, V]) loadSlowly(key K) (value V, ok bool) {
	g := m.domain.Enter()
	if g == nil {
		return value, false
	}
	var at place
	m.find(g, &at, m.hasher.hash(key), key)
	g.Leave()
	return pairIn[K, V](&at.item).value, at.found()
}

// find sets at to the place of a key, as it was at one instant.
func (m *packed[K, V]) find(g *reclaim.Guard, at *place, h hash, key K) {
	for {
		*at = place{snapshot: m.buckets.locate(g, bucketSlot, h.order()), spilled: none}
		for slot := range at.lanes.holding(h.probe().fingerprint()).each() {
			if it := at.bucket.read(slot, pairWords[K, V]()); pairIn[K, V](&it).key == key {
				at.slot, at.item = slot, it
				break
			}
		}
		if at.slot == 0 {
			for i, it := range m.buckets.spilled(g, &at.snapshot) {
				if pairIn[K, V](&it).key == key {
					at.spilled, at.item = i, it
					break
				}
			}
		}
		if at.isCurrent() {
			return
		}
	}
}

func (m *packed[K, V]) storeSlowly(h hash, key K, value V, policy ifPresent) (old V, loaded bool, err error) {
	g := m.domain.Enter()
	if g == nil {
		return old, false, offheap.ErrClosed
	}
	defer g.Leave()
	var at place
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
	var at place
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		if m.find(g, &at, h, key); !at.found() || m.buckets.drop(g, &at) {
			return pairIn[K, V](&at.item).value, at.found()
		}
	}
}

func (m *packed[K, V]) observe(g *reclaim.Guard, key K) (seen observation[V]) {
	seen.hash = m.hasher.hash(key)
	m.find(g, &seen.place, seen.hash, key)
	seen.value, seen.found = pairIn[K, V](&seen.place.item).value, seen.place.found()
	return seen
}

// changeIfSame takes an entry with the same bytes for the same one: whatever happened
// in between, Compute's function would be given the same value now.
func (m *packed[K, V]) changeIfSame(g *reclaim.Guard, seen *observation[V], key K, value V, op offheap.Op) (changed bool, err error) {
	for at := seen.place; at.found() == seen.found && at.item == seen.place.item; m.find(g, &at, seen.hash, key) {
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
	var at snapshot
	items := make([]item, 0, fewItems)
	for sound := false; !sound; {
		at = m.buckets.locate(g, bucketSlot, o)
		items, sound = m.buckets.appendAll(g, &at, items[:0])
	}
	for _, it := range items {
		h, stable := m.hashOf(it)
		if place := h.order(); !stable && o == at.first {
			run = append(run, ordered[K, V]{o, *pairIn[K, V](&it)})
		} else if stable && place >= o {
			run = append(run, ordered[K, V]{place, *pairIn[K, V](&it)})
		}
	}
	slices.SortFunc(run, func(a, b ordered[K, V]) int { return cmp.Compare(a.order, b.order) })
	return run, at.end()
}
