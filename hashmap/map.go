package hashmap

import (
	"fmt"
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Map is a lock-free hash map. Make one with [New]. Keys are equal as they are in
// a Go map, so -0.0 finds 0.0, and NaN finds nothing.
//
// Methods that store fail with ErrFull, ErrTooLarge, ErrClosed or a marshaller's error, and change
// nothing when they do. Overwriting a key takes room for a second entry, briefly.
type Map[K comparable, V any] struct {
	// One of these is set. An interface would make keys, values and callbacks escape
	// to the Go heap.
	packed *packed[K, V]
	linked *linked[K, V]
	domain *reclaim.Domain

	values  codec.Equality[V]
	mutable bool // a copy of a value can be changed through another

	_     [64]byte
	start tagged.Counter // the order at which the next iteration begins
}

// core is what the two layouts have in common.
type core[K comparable] struct {
	hasher hasher[K]
	base
}

type base struct {
	domain *reclaim.Domain
	table  table
}

type pair[K comparable, V any] struct {
	value V // first, since a trailing field of size zero is padded
	key   K
}

// ifPresent is what a store does with a key that is there already.
type ifPresent uint8

const (
	overwrite ifPresent = iota
	overwriteAndLoad
	keepAndLoad
)

// New returns an empty map. Package offheap says which types K and V may be.
func New[K comparable, V any](opts ...offheap.Option) (*Map[K, V], error) {
	if err := codec.CheckKey(reflect.TypeFor[K]()); err != nil {
		return nil, err
	}
	m, config := new(Map[K, V]), options.Of(opts)
	var err error
	if config.MaxBytes == 0 && packs[K, V]() {
		m.packed, err = newPacked[K, V](config, opts)
	} else {
		m.linked, err = newLinked[K, V](config, opts)
	}
	if err != nil {
		return nil, err
	}
	if m.packed != nil {
		m.domain = m.packed.domain
	} else {
		m.domain = m.linked.domain
	}
	m.values, m.mutable = codec.NewEquality[V](), codec.Mutable(reflect.TypeFor[V]())
	return m, nil
}

// open makes the domain, and an empty table for so many entries.
func (c *core[K]) open(layout reclaim.Layout, opts []offheap.Option, capacity int, empty func(g *reclaim.Guard, bucket order, depth int)) (err error) {
	if c.domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return err
	}
	c.hasher = newHasher[K]()
	g := c.domain.Enter()
	defer g.Leave()
	if err := c.table.init(g, capacity, func(bucket order, depth int) { empty(g, bucket, depth) }); err != nil {
		c.domain.Close()
		return fmt.Errorf("the index for a capacity of %d: %w", capacity, err)
	}
	return nil
}

// list returns the layout of a map that is not packed.
func (m *Map[K, V]) list() *linked[K, V] {
	if m.linked == nil {
		panic("hashmap: the zero Map cannot be used; make one with hashmap.New")
	}
	return m.linked
}

// Load returns the value of key, and whether it is present. Its strings and slices are
// copied to the Go heap, in one allocation; [Map.View] avoids that.
func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	inline.Do(func() {
		p, found := m.packed, unsure
		if p == nil {
			value, ok = m.list().load(key)
		} else if value, found = p.glance(p.hasher.hash(key), key); found == unsure {
			value, ok = p.loadSlowly(key)
		} else {
			ok = found == present
		}
	})
	return value, ok
}

// View calls f with the value of key, if it is present, and reports whether it was.
// Its strings and slices are not copied: they point into the map's memory, so f must
// neither change nor keep them. They stay intact during the call whatever happens
// to the key, and f may use the map.
func (m *Map[K, V]) View(key K, f func(V)) bool {
	if m.packed == nil {
		return m.list().view(key, f)
	}
	value, ok := m.Load(key)
	if ok {
		f(value)
	}
	return ok
}

// Store sets the value of key.
func (m *Map[K, V]) Store(key K, value V) error {
	_, _, err := m.store(key, value, overwrite)
	return err
}

// Swap sets the value of key, and returns the previous one, if there was one.
func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool, err error) {
	return m.store(key, value, overwriteAndLoad)
}

// LoadOrStore returns the value of key if it is present. Otherwise it stores value
// and returns that.
func (m *Map[K, V]) LoadOrStore(key K, value V) (actual V, loaded bool, err error) {
	if actual, loaded = m.Load(key); loaded { // works in a full map
		return actual, true, nil
	}
	if actual, loaded, err = m.store(key, value, keepAndLoad); loaded || err != nil {
		return actual, loaded, err
	}
	return value, false, nil
}

func (m *Map[K, V]) store(key K, value V, policy ifPresent) (old V, loaded bool, err error) {
	inline.Do(func() {
		if m.packed != nil {
			old, loaded, err = m.packed.store(key, value, policy)
		} else {
			old, loaded, err = m.list().store(key, value, policy)
		}
	})
	return old, loaded, err
}

// Delete removes key.
func (m *Map[K, V]) Delete(key K) { m.remove(key, false) }

// LoadAndDelete removes key, and returns its value, if it was present.
func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) { return m.remove(key, true) }

func (m *Map[K, V]) remove(key K, load bool) (old V, loaded bool) {
	inline.Do(func() {
		if m.packed != nil {
			old, loaded = m.packed.remove(key)
		} else {
			old, loaded = m.list().remove(key, load)
		}
	})
	return old, loaded
}

// Clear removes every key that is present throughout the call. It is not atomic: it
// removes them a few at a time. [Map.Trim] then gives the memory back.
func (m *Map[K, V]) Clear() {
	for from := order(0); from < endOrder; {
		if m.packed != nil {
			from = m.packed.buckets.removeFrom(from)
		} else {
			from = m.list().removeFrom(from)
		}
	}
}

// Len returns the number of keys. It is exact when no operation is running.
func (m *Map[K, V]) Len() int { return m.domain.Len() }

// Stats reports the map's memory. A node is an entry in the linked layout. In the packed one it is the
// overflow of a bucket, which few have.
func (m *Map[K, V]) Stats() offheap.Stats {
	stats := m.domain.Stats()
	if m.packed != nil {
		stats.LiveBytes = int64(m.Len() * m.packed.buckets.entryWords * wordSize)
	}
	return stats
}

// Reclaim frees every removed node that can be freed now.
func (m *Map[K, V]) Reclaim() { m.domain.Reclaim() }

// Trim shrinks the table, though not below the capacity that was asked for, moves entries off
// pages that are sparse, and gives the kernel the pages that hold nothing. It runs beside other
// operations.
func (m *Map[K, V]) Trim() {
	if m.packed != nil {
		m.packed.buckets.shrink()
	} else {
		m.list().shrink()
	}
	m.domain.Trim()
}

// Close drops the entries and unmaps the map once running operations finish. It
// always returns nil.
func (m *Map[K, V]) Close() error {
	if m.packed != nil {
		step.Store(&m.packed.closed, 1)
	}
	m.domain.Close()
	return nil
}
