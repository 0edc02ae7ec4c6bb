package main

import (
	"strings"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/coocood/freecache"
	"github.com/dgraph-io/ristretto/v2"
	"github.com/maypok86/otter/v2"

	"github.com/offheap/offheap/cache"
)

// A room is what a cache may hold. Each is given it in the unit that it takes.
type room struct {
	bytes, entries int
}

// A boundedCache holds text entries.
type boundedCache interface {
	table
	// settle waits until the cache has acted on all that it was given.
	settle()
}

type openCache = func(room) boundedCache

func caches() []impl[openCache] {
	return []impl[openCache]{
		{"cache", func(r room) boundedCache { return openOurs(r) }},
		{"fastcache", func(r room) boundedCache { return textCache{Cache: fastcache.New(r.bytes)} }},
		{"freecache", func(r room) boundedCache { return freeCache{Cache: freecache.NewCache(r.bytes)} }},
		{"ristretto", func(r room) boundedCache {
			config := ristretto.Config[string, *blob]{NumCounters: 10 * int64(r.entries), MaxCost: int64(r.entries), BufferItems: 64, IgnoreInternalCost: true}
			return ristrettoCache{must(ristretto.NewCache(&config))}
		}},
		{"otter", func(r room) boundedCache {
			return otterCache{otter.Must(&otter.Options[string, *blob]{MaximumSize: r.entries})}
		}},
	}
}

type synchronous struct{}

func (synchronous) settle() {}

type ourCache struct {
	*cache.Cache[string, []byte]
	synchronous
}

func openOurs(r room) ourCache {
	return ourCache{Cache: must(cache.New[string, []byte](int64(r.bytes)))}
}

func (m ourCache) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			m.View(r.name(), func(v []byte) { c.sawText(r.key, v) })
		case store:
			check(m.Store(r.name(), c.textOf(r.key)))
		case remove:
			m.Delete(r.name())
		}
	}
}

type freeCache struct {
	*freecache.Cache
	synchronous
}

func (m freeCache) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			_ = m.GetFn(r.text[:], func(v []byte) error { c.sawText(r.key, v); return nil }) // fails for a miss
		case store:
			check(m.Set(r.text[:], c.textOf(r.key), 0))
		case remove:
			m.Del(r.text[:])
		}
	}
}

// ristretto keeps only a hash of each key, and drops a Set when its buffer is full.
type ristrettoCache struct {
	*ristretto.Cache[string, *blob]
}

func (m ristrettoCache) settle() { m.Wait() }

func (m ristrettoCache) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Get(r.name()); ok {
				c.sawText(r.key, v[:])
			}
		case store:
			m.Set(r.name(), c.newBlob(r.key), 1)
		case remove:
			m.Del(r.name())
		}
	}
}

type otterCache struct{ *otter.Cache[string, *blob] }

func (m otterCache) settle() { m.CleanUp() }

func (m otterCache) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.GetIfPresent(r.name()); ok {
				c.sawText(r.key, v[:])
			}
		case store:
			m.Set(strings.Clone(r.name()), c.newBlob(r.key))
		case remove:
			m.Invalidate(r.name())
		}
	}
}
