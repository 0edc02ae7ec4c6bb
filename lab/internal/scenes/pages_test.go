//go:build offheap_sim

package scenes

import (
	"iter"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

type movingMap[V any] interface {
	Store(int, V) error
	Load(int) (V, bool)
	Delete(int)
	All() iter.Seq2[int, V]
	Trim()
}

func forEachTextMap(t *testing.T, preemptions int, build func(*scene, movingMap[string])) {
	for name, construct := range map[string]func(*scene, offheap.Option) movingMap[string]{
		"hashmap": func(s *scene, scheme offheap.Option) movingMap[string] {
			return open(s, hashmap.New[int, string], scheme, check.Eager)
		},
		"btree": func(s *scene, scheme offheap.Option) movingMap[string] {
			return open(s, btree.New[int, string], scheme, check.Eager)
		},
		"skiplist": func(s *scene, scheme offheap.Option) movingMap[string] {
			return open(s, skiplist.New[int, string], scheme, check.Eager)
		},
	} {
		t.Run(name, func(t *testing.T) {
			forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
				exhaust(t, preemptions, func(s *scene) { build(s, construct(s, scheme)) })
			})
		})
	}
}

// The frames of an emptied page are idle, and B needs them as A gives them to the kernel.
func TestReleaseBesideAllocation(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			l := &ledger[int]{stack: open(s, stack.New[int], scheme, check.Eager), item: func(n int) int { return n }}
			l.push()
			l.pop()
			s.Go(l.stack.Trim)
			s.Go(func() { l.push() })
			s.After(func() { l.drainAndBalance(s) })
		})
	})
}

// A's page empties under it, goes back to the pool and the kernel, and returns in another class.
func TestPageChangesSize(t *testing.T) {
	small, large := strings.Repeat("s", 100), strings.Repeat("L", 300)
	forEachTextMap(t, 2, func(s *scene, m movingMap[string]) {
		succeed(m.Store(1, small))
		s.Go(func() {
			text, found := m.Load(1)
			expect(!found || text == small, check.InventedItem, "a lookup got %q", text)
		})
		s.Go(func() {
			m.Delete(1)
			m.Trim()
			succeed(m.Store(2, large))
		})
		s.After(func() { expectContents(s, m, map[int]string{2: large}) })
	})
}

// A dequeuer of the counted queue reads a node that it does not protect, on a page that B recycles.
func TestCountedQueueRecyclesItsPages(t *testing.T) {
	type large [8200]int // a page each
	exhaust(t, 2, func(s *scene) {
		q := open(s, queue.NewCounted[large], check.Eager)
		var out []int
		dequeue := func() {
			if item, ok := q.Dequeue(); ok {
				out = append(out, item[0])
			}
		}
		succeed(q.Enqueue(large{1}))
		succeed(q.Enqueue(large{2}))
		s.Go(dequeue)
		s.Go(func() { dequeue(); q.Trim(); succeed(q.Enqueue(large{3})) })
		s.After(func() {
			dequeue()
			expectSameItems([]int{1, 2, 3}, out)
			s.expectNodes(1)
		})
	})
}

// A rival runs beside a compaction, and records what it changes in contents.
type rival[V comparable] func(m movingMap[V], contents map[int]V, other V)

func rivals[V comparable]() map[string]rival[V] {
	return map[string]rival[V]{
		"lookups": func(m movingMap[V], contents map[int]V, _ V) {
			for _, key := range sortedKeys(contents) {
				value, _ := m.Load(key)
				expect(value == contents[key], check.LostItem, "a lookup missed key %d", key)
			}
		},
		"loop": func(m movingMap[V], contents map[int]V, _ V) { expectLoop(m, contents) },
		"changes": func(m movingMap[V], contents map[int]V, other V) {
			for _, key := range sortedKeys(contents) {
				succeed(m.Store(key, other))
				contents[key] = other
			}
		},
		"removals": func(m movingMap[V], contents map[int]V, _ V) {
			for _, key := range sortedKeys(contents) {
				m.Delete(key)
				delete(contents, key)
			}
		},
	}
}

// thin stores so many keys and keeps one in so many, which empties no page. It returns what is left.
func thin[V comparable](s *scene, m movingMap[V], keys, every int, value V) map[int]V {
	for key := range keys {
		succeed(m.Store(key, value))
	}
	contents := map[int]V{}
	for key := range keys {
		if key%every == 0 {
			contents[key] = value
		} else {
			m.Delete(key)
		}
	}
	s.domain.Reclaim()
	return contents
}

func TestMovingAnEntry(t *testing.T) {
	needsSmallPages(t)
	const size = 2048 - 56 // two to a page, with their keys and links
	value, other := strings.Repeat("v", size), strings.Repeat("o", size)
	for name, r := range rivals[string]() {
		t.Run(name, func(t *testing.T) {
			forEachTextMap(t, 2, func(s *scene, m movingMap[string]) {
				contents := thin(s, m, 4, 3, value)
				s.Go(s.domain.Trim)
				s.Go(func() { r(m, contents, other) })
				s.After(func() { expectContents(s, m, contents) })
			})
		})
	}
}

func sortedKeys[V any](contents map[int]V) []int { return slices.Sorted(maps.Keys(contents)) }

func expectLoop[V comparable](m movingMap[V], contents map[int]V) {
	seen := map[int]bool{}
	for key, value := range m.All() {
		want, present := contents[key]
		expect(present && value == want, check.InventedItem, "a loop saw key %d, or its value, which is not in the map", key)
		expect(!seen[key], check.DuplicatedItem, "a loop saw key %d twice", key)
		seen[key] = true
	}
	expect(len(seen) == len(contents), check.LostItem, "a loop saw %d keys of %d", len(seen), len(contents))
}

// expectContents also empties the map, to find what it has leaked.
func expectContents[V comparable](s *scene, m movingMap[V], contents map[int]V) {
	expectLoop(m, contents)
	for _, key := range sortedKeys(contents) {
		m.Delete(key)
	}
	s.expectNodes(0)
}
