package hashtable

import (
	"fmt"
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Map does the work of hashmap.Map, whose methods have the documentation. Call Init first.
type Map[K comparable, V any] struct {
	// One of these is set. An interface would make keys, values and callbacks escape
	// to the Go heap.
	packed *packed[K, V]
	linked *linked[K, V]
	domain *reclaim.Domain

	types   codec.Types
	mutable bool // a copy of a value can be changed through another

	_     cacheline.Pad
	start tagged.Counter // the order at which the next iteration begins
}

// core is what the two layouts have in common.
type core[K comparable] struct {
	hasher Hasher[K]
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

// Init chooses the layout, and opens the map's memory.
func (m *Map[K, V]) Init(opts []offheap.Option) (err error) {
	config := options.Of(opts)
	if m.types, err = codec.HashedTypes(reflect.TypeFor[K](), reflect.TypeFor[V](), config.Codecs); err != nil {
		return err
	}
	if config.MaxBytes == 0 && m.types.Value.Plain && packs[K, V]() {
		if m.packed, err = newPacked[K, V](config, opts); err != nil {
			return err
		}
		m.domain = m.packed.domain
	} else {
		if m.linked, err = newLinked[K, V](config, opts); err != nil {
			return err
		}
		m.domain = m.linked.domain
	}
	m.mutable = m.types.Value.Mutable()
	return nil
}

// open makes the domain, and an empty table for so many entries.
func (c *base) open(layout reclaim.Layout, opts []offheap.Option, capacity int, empty func(g *reclaim.Guard, bucket order, depth int)) (err error) {
	if c.domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return err
	}
	const roomyCap = 512 << 20
	for i, limit := 0, c.domain.Stats().MaxBytes; i < len(c.table.columns); i++ {
		c.table.columns[i].roomy = limit == 0 || limit >= roomyCap
	}
	g := c.domain.Enter()
	defer g.Leave()
	if err := c.table.init(g, capacity, func(bucket order, depth int) { empty(g, bucket, depth) }); err != nil {
		c.domain.Close()
		return fmt.Errorf("the index for a capacity of %d: %w", capacity, err)
	}
	return nil
}

// mustLinked returns the layout of a map that is not packed, or panics for the zero Map.
func (m *Map[K, V]) mustLinked() *linked[K, V] {
	if m.linked == nil {
		panic("hashmap: the zero Map cannot be used; make one with hashmap.New")
	}
	return m.linked
}

func (m *Map[K, V]) Load(key K) (value V, ok bool) {
	inline.Do(func() {
		p, found := m.packed, unsure
		if p == nil {
			value, ok = m.mustLinked().load(key)
		} else if value, found = p.tryLoad(p.hasher.hash(key), key); found == unsure {
			value, ok = p.loadSlowly(key)
		} else {
			ok = found == present
		}
	})
	return value, ok
}

func (m *Map[K, V]) View(key K, f func(V)) bool {
	if m.packed == nil {
		return m.mustLinked().view(key, f)
	}
	value, ok := m.Load(key)
	if ok {
		f(value)
	}
	return ok
}

func (m *Map[K, V]) Store(key K, value V) error {
	_, _, err := m.store(key, value, overwrite)
	return err
}

func (m *Map[K, V]) Swap(key K, value V) (previous V, loaded bool, err error) {
	return m.store(key, value, overwriteAndLoad)
}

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
			old, loaded, err = m.mustLinked().store(key, value, policy)
		}
	})
	return old, loaded, err
}

func (m *Map[K, V]) Delete(key K) { m.remove(key, false) }

func (m *Map[K, V]) LoadAndDelete(key K) (value V, loaded bool) { return m.remove(key, true) }

func (m *Map[K, V]) remove(key K, load bool) (old V, loaded bool) {
	inline.Do(func() {
		if m.packed != nil {
			old, loaded = m.packed.remove(key)
		} else {
			old, loaded = m.mustLinked().remove(key, load)
		}
	})
	return old, loaded
}

func (m *Map[K, V]) Clear() {
	for from := order(0); from < endOrder; {
		if m.packed != nil {
			from = m.packed.buckets.removeFrom(from)
		} else {
			from = m.mustLinked().removeFrom(from)
		}
	}
}

func (m *Map[K, V]) Types() codec.Types { return m.types }

func (m *Map[K, V]) Domain() *reclaim.Domain { return m.domain }

func (m *Map[K, V]) Len() int { return m.domain.Len() }

func (m *Map[K, V]) Stats() offheap.Stats {
	stats := m.domain.Stats()
	if m.packed != nil && !m.domain.Closed() { // the entries lie in the table, whose first levels are too small to map
		stats.LiveBytes = int64(m.Len() * m.packed.buckets.entryWords * wordSize)
		stats.MappedBytes += int64(m.packed.table.bytesInGoMemory())
	}
	return stats
}

func (m *Map[K, V]) Reclaim() { m.domain.Reclaim() }

func (m *Map[K, V]) Trim() {
	if m.packed != nil {
		m.packed.buckets.trim()
	} else {
		m.mustLinked().shrink(allBuckets, patiently)
	}
	m.domain.Trim()
}

func (m *Map[K, V]) Close() error {
	if m.packed != nil {
		step.Store(&m.packed.closed, 1)
	}
	m.domain.Close()
	return nil
}
