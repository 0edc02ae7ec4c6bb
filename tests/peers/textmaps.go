package main

import (
	"slices"
	"strings"
	"sync"

	"github.com/VictoriaMetrics/fastcache"
	"github.com/bytedance/gopkg/collection/skipmap"
	google "github.com/google/btree"
	"github.com/puzpuzpuz/xsync/v4"
	tidwall "github.com/tidwall/btree"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/skiplist"
)

// Keys and values arrive in buffers that are reused, as from a socket, so every map
// keeps copies of its own. Those on the Go heap hold a value as a pointer to an
// array, which fits in an interface with no second allocation.
type blob = [valueBytes]byte

func (c *client) newBlob(key uint64) *blob { return new(blob(c.textOf(key))) }

func textMaps(schemes []string) []impl[openTable] {
	return slices.Concat(
		underSchemes("hashmap", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return textHashmap{must(hashmap.New[string, []byte](scheme))} }
		}),
		underSchemes("skiplist", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return textSkiplist{must(skiplist.New[string, []byte](scheme))} }
		}),
		underSchemes("btree", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return textBtree{must(btree.New[string, []byte](scheme))} }
		}),
		[]impl[openTable]{
			{"xsync", func(load) table { return textXsync{xsync.NewMap[string, *blob]()} }},
			{"sync.Map", func(load) table { return new(textSyncMap) }},
			{"fastcache", newTextCache},
			{"skipmap", func(load) table { return textSkipmap{skipmap.NewString()} }},
			{"google", func(load) table {
				return &textTree{tree: google.NewG(treeDegree, func(a, b textItem) bool { return a.key < b.key })}
			}},
			{"tidwall", func(load) table { return new(textTidwall) }},
		})
}

type textHashmap struct{ *hashmap.Map[string, []byte] }

func (m textHashmap) apply(requests []request, c *client) {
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

type textSkiplist struct{ *skiplist.Map[string, []byte] }

func (m textSkiplist) apply(requests []request, c *client) {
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

type textBtree struct{ *btree.Map[string, []byte] }

func (m textBtree) apply(requests []request, c *client) {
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

type textXsync struct{ *xsync.Map[string, *blob] }

func (m textXsync) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.name()); ok {
				c.sawText(r.key, v[:])
			}
		case store:
			m.Store(strings.Clone(r.name()), c.newBlob(r.key))
		case remove:
			m.Delete(r.name())
		}
	}
}

type textSyncMap struct{ sync.Map }

func (m *textSyncMap) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.name()); ok {
				c.sawText(r.key, v.(*blob)[:])
			}
		case store:
			m.Store(strings.Clone(r.name()), c.newBlob(r.key))
		case remove:
			m.Delete(r.name())
		}
	}
}

type textSkipmap struct{ *skipmap.StringMap }

func (m textSkipmap) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.name()); ok {
				c.sawText(r.key, v.(*blob)[:])
			}
		case store:
			m.Store(strings.Clone(r.name()), c.newBlob(r.key))
		case remove:
			m.Delete(r.name())
		}
	}
}

type textItem struct {
	key   string
	value *blob
}

type textTree struct {
	mu   sync.RWMutex
	tree *google.BTreeG[textItem]
}

func (m *textTree) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			m.mu.RLock()
			item, ok := m.tree.Get(textItem{key: r.name()})
			m.mu.RUnlock()
			if ok {
				c.sawText(r.key, item.value[:])
			}
		case store:
			item := textItem{strings.Clone(r.name()), c.newBlob(r.key)}
			m.mu.Lock()
			m.tree.ReplaceOrInsert(item)
			m.mu.Unlock()
		case remove:
			m.mu.Lock()
			m.tree.Delete(textItem{key: r.name()})
			m.mu.Unlock()
		}
	}
}

type textTidwall struct {
	mu   sync.RWMutex
	tree tidwall.Map[string, *blob]
}

func (m *textTidwall) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			m.mu.RLock()
			v, ok := m.tree.Get(r.name())
			m.mu.RUnlock()
			if ok {
				c.sawText(r.key, v[:])
			}
		case store:
			key, value := strings.Clone(r.name()), c.newBlob(r.key)
			m.mu.Lock()
			m.tree.Set(key, value)
			m.mu.Unlock()
		case remove:
			m.mu.Lock()
			m.tree.Delete(r.name())
			m.mu.Unlock()
		}
	}
}

type textCache struct {
	*fastcache.Cache
	synchronous
}

// newTextCache makes a cache that evicts nothing. A fastcache is a log that every Set
// adds to, so it needs room for all the writes; what it does not use is never mapped.
func newTextCache(l load) table {
	const header, spare, roomPerSecond = 4, 256 << 20, 8 << 30
	filled := l.keys * (header + keyBytes + valueBytes)
	cache := fastcache.New(2*filled + spare + int(l.writing.Seconds()*roomPerSecond))
	if l.writing > 0 {
		// In long use the log wraps and takes no page faults. To spare it them here,
		// touch the chunks now: Reset keeps them for reuse.
		const touchedPerSecond, mostTouched = 1 << 30, 4 << 30
		value := make([]byte, 63<<10)
		forKeys((filled+int(min(l.writing.Seconds()*touchedPerSecond, mostTouched)))/len(value), store, func(r []request) {
			cache.Set(r[0].text[:], value)
		})
		cache.Reset()
	}
	return textCache{Cache: cache}
}

func (m textCache) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v := m.Get(c.copy[:0], r.text[:]); len(v) > 0 {
				c.sawText(r.key, v)
			}
		case store:
			m.Set(r.text[:], c.textOf(r.key))
		case remove:
			m.Del(r.text[:])
		}
	}
}
