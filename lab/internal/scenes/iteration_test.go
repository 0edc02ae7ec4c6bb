//go:build offheap_sim

package scenes

import (
	"iter"
	"slices"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/skiplist"
)

// An iterable is any container of keys.
type iterable struct {
	add, remove func(key int)
	all         iter.Seq[int]
}

// loopBesideChanges removes a key, frees its node and adds another while a loop runs. The
// keys that stay must be seen once each, and no key twice.
func loopBesideChanges(s *scene, c iterable) {
	for _, key := range []int{1, 3, 4} {
		c.add(key)
	}
	s.Go(func() {
		seen := slices.Sorted(c.all)
		expect(slices.Contains(seen, 1) && slices.Contains(seen, 4), check.LostItem, "the loop saw %v", seen)
		expect(len(slices.Compact(slices.Clone(seen))) == len(seen), check.DuplicatedItem, "the loop saw %v", seen)
		expect(seen[0] >= 1 && seen[len(seen)-1] <= 5, check.InventedItem, "the loop saw %v", seen)
	})
	s.Go(func() {
		c.remove(3)
		s.domain.Reclaim()
		c.add(2)
		c.add(5)
	})
}

type intMap interface {
	Store(int, int) error
	Delete(int)
}

func keysOf(m intMap, all iter.Seq2[int, int]) iterable {
	return iterable{
		add:    func(key int) { succeed(m.Store(key, key)) },
		remove: m.Delete,
		all: func(yield func(int) bool) {
			all(func(key, value int) bool {
				expect(key == value, check.InventedItem, "key %d came with the value %d", key, value)
				return yield(key)
			})
		},
	}
}

func TestIteration(t *testing.T) {
	for name, construct := range map[string]func(*scene, offheap.Option) iterable{
		"hashmap": func(s *scene, scheme offheap.Option) iterable {
			m := open(s, hashmap.New[int, int], scheme, check.Eager)
			return keysOf(m, m.All())
		},
		"hashmap-linked": func(s *scene, scheme offheap.Option) iterable {
			m := open(s, hashmap.New[int, int], scheme, check.Eager, offheap.WithMaxBytes(1<<30))
			return keysOf(m, m.All())
		},
		"skiplist": func(s *scene, scheme offheap.Option) iterable {
			m := open(s, skiplist.New[int, int], scheme, check.Eager)
			return keysOf(m, m.All())
		},
		"skiplist-backward": func(s *scene, scheme offheap.Option) iterable {
			m := open(s, skiplist.New[int, int], scheme, check.Eager)
			return keysOf(m, m.Backward())
		},
		"btree": func(s *scene, scheme offheap.Option) iterable {
			m := open(s, btree.New[int, int], scheme, check.Eager)
			return keysOf(m, m.All())
		},
		"set": func(s *scene, scheme offheap.Option) iterable {
			set := open(s, list.NewSet[int], scheme, check.Eager)
			add := func(key int) { _, err := set.Add(key); succeed(err) }
			return iterable{add, func(key int) { set.Remove(key) }, set.All()}
		},
	} {
		t.Run(name, func(t *testing.T) {
			forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
				preemptions := 3
				if name == "btree" { // whose stores split leaves, in hundreds of steps
					preemptions = 2
				}
				exhaust(t, preemptions, func(s *scene) { loopBesideChanges(s, construct(s, scheme)) })
			})
		})
	}
}

func TestIterationOfACursorList(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		l := open(s, list.New[int], check.Eager)
		remove := func(key int) {
			c := l.First()
			defer c.Close()
			for item, _ := c.Value(); item != key; item, _ = c.Value() {
				c.Next()
			}
			expect(c.TryDelete(), check.LostItem, "a deletion failed with no other writer")
		}
		loopBesideChanges(s, iterable{func(key int) { succeed(l.PushFront(key)) }, remove, l.All()})
	})
}
