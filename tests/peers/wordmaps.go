package main

import (
	"slices"
	"sync"

	"github.com/bytedance/gopkg/collection/skipmap"
	google "github.com/google/btree"
	"github.com/puzpuzpuz/xsync/v4"
	tidwall "github.com/tidwall/btree"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/skiplist"
)

// As with the queues, each adapter has its own loop so that its calls are direct.

// treeDegree is the one that btree's own benchmarks use.
const treeDegree = 32

func sets(schemes []string) []impl[openTable] {
	return underSchemes("set", schemes, func(scheme offheap.Option) openTable {
		return func(load) table { return wordSet{must(list.NewSet[uint64](scheme))} }
	})
}

func wordMaps(schemes []string) []impl[openTable] {
	return slices.Concat(
		underSchemes("hashmap", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return wordHashmap{must(hashmap.New[uint64, uint64](scheme))} }
		}),
		underSchemes("skiplist", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return wordSkiplist{must(skiplist.New[uint64, uint64](scheme))} }
		}),
		underSchemes("btree", schemes, func(scheme offheap.Option) openTable {
			return func(load) table { return wordBtree{must(btree.New[uint64, uint64](scheme))} }
		}),
		[]impl[openTable]{
			{"xsync", func(load) table { return wordXsync{xsync.NewMap[uint64, uint64]()} }},
			{"sync.Map", func(load) table { return new(wordSyncMap) }},
			{"skipmap", func(load) table { return wordSkipmap{skipmap.NewUint64()} }},
			{"google", func(load) table {
				return &wordTree{tree: google.NewG(treeDegree, func(a, b wordItem) bool { return a.key < b.key })}
			}},
			{"tidwall", func(load) table { return new(wordTidwall) }},
		})
}

type wordSet struct{ *list.Set[uint64] }

func (s wordSet) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if s.Contains(r.key) {
				c.hits++
			}
		case store:
			must(s.Add(r.key))
		case remove:
			s.Remove(r.key)
		}
	}
}

type wordHashmap struct{ *hashmap.Map[uint64, uint64] }

func (m wordHashmap) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v)
			}
		case store:
			check(m.Store(r.key, wordOf(r.key)))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordSkiplist struct{ *skiplist.Map[uint64, uint64] }

func (m wordSkiplist) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v)
			}
		case store:
			check(m.Store(r.key, wordOf(r.key)))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordBtree struct{ *btree.Map[uint64, uint64] }

func (m wordBtree) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v)
			}
		case store:
			check(m.Store(r.key, wordOf(r.key)))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordXsync struct{ *xsync.Map[uint64, uint64] }

func (m wordXsync) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v)
			}
		case store:
			m.Store(r.key, wordOf(r.key))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordSyncMap struct{ sync.Map }

func (m *wordSyncMap) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v.(uint64))
			}
		case store:
			m.Store(r.key, wordOf(r.key))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordSkipmap struct{ *skipmap.Uint64Map }

func (m wordSkipmap) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			if v, ok := m.Load(r.key); ok {
				c.sawWord(r.key, v.(uint64))
			}
		case store:
			m.Store(r.key, wordOf(r.key))
		case remove:
			m.Delete(r.key)
		}
	}
}

type wordItem struct{ key, value uint64 }

type wordTree struct {
	mu   sync.RWMutex
	tree *google.BTreeG[wordItem]
}

func (m *wordTree) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			m.mu.RLock()
			item, ok := m.tree.Get(wordItem{key: r.key})
			m.mu.RUnlock()
			if ok {
				c.sawWord(r.key, item.value)
			}
		case store:
			m.mu.Lock()
			m.tree.ReplaceOrInsert(wordItem{r.key, wordOf(r.key)})
			m.mu.Unlock()
		case remove:
			m.mu.Lock()
			m.tree.Delete(wordItem{key: r.key})
			m.mu.Unlock()
		}
	}
}

type wordTidwall struct {
	mu   sync.RWMutex
	tree tidwall.Map[uint64, uint64]
}

func (m *wordTidwall) apply(requests []request, c *client) {
	for i := range requests {
		switch r := &requests[i]; r.action {
		case lookup:
			m.mu.RLock()
			v, ok := m.tree.Get(r.key)
			m.mu.RUnlock()
			if ok {
				c.sawWord(r.key, v)
			}
		case store:
			m.mu.Lock()
			m.tree.Set(r.key, wordOf(r.key))
			m.mu.Unlock()
		case remove:
			m.mu.Lock()
			m.tree.Delete(r.key)
			m.mu.Unlock()
		}
	}
}
