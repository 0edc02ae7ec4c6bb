//go:build offheap_sim

package scenes

import (
	"fmt"
	"maps"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/lab/internal/check"
)

// Under test, a packed bucket has two slots, and the table a bucket for every two keys.

// B's second store takes the slot that A is reading.
func TestSlotIsReusedUnderAReader(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		m := open(s, hashmap.New[int, [2]int], check.Eager)
		succeed(m.Store(1, [2]int{1, 1}))
		s.Go(func() {
			value, found := m.Load(1)
			expect(found, check.LostItem, "a lookup missed its key")
			expect(value[0] == value[1], "torn read", "a lookup got %v", value)
		})
		s.Go(func() {
			succeed(m.Store(1, [2]int{2, 2}))
			succeed(m.Store(1, [2]int{3, 3}))
		})
	})
}

// Lookups and stores take no guard, so Close can zero the table under them.
func TestTableIsClosedUnderAnOperation(t *testing.T) {
	needsSmallPages(t)
	for key := range 4 { // some are on pages that go, and a slot that is zeroed seems to have key 0
		exhaust(t, 2, func(s *scene) {
			m := open(s, hashmap.New[int, [3]int], offheap.WithCapacity(512))
			succeed(m.Store(key, [3]int{1, 1, 1}))
			s.Go(func() {
				value, found := m.Load(key)
				expect(!found || value == [3]int{1, 1, 1}, "torn read", "a lookup got %v", value)
				_ = m.Store(key, value)
			})
			s.Go(func() { m.Close() })
		})
	}
}

// forEachKeySet plays a scene with several sets of keys, since what can go wrong depends on their buckets.
func forEachKeySet(t *testing.T, sets, preemptions int, build func(s *scene, m movingMap[int], contents map[int]int, first int)) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		for first := 0; first < 10*sets; first += 10 {
			t.Run(fmt.Sprint("from-", first), func(t *testing.T) {
				exhaust(t, preemptions, func(s *scene) {
					m, contents := open(s, hashmap.New[int, int], scheme, check.Eager), map[int]int{}
					build(s, m, contents, first)
					s.After(func() { expectContents(s, m, contents) })
				})
			})
		}
	})
}

func fill(m movingMap[int], contents map[int]int, from, to int) {
	for key := from; key < to; key++ {
		succeed(m.Store(key, key))
		contents[key] = key
	}
}

func TestBucketSplits(t *testing.T) {
	for _, name := range []string{"lookups", "changes", "removals"} {
		t.Run(name, func(t *testing.T) {
			forEachKeySet(t, 4, 2, func(s *scene, m movingMap[int], contents map[int]int, first int) {
				fill(m, contents, first, first+2)
				added := map[int]int{}
				s.Go(func() { fill(m, added, first+2, first+3) })
				s.Go(func() { rivals[int]()[name](m, contents, -1) })
				s.After(func() { maps.Copy(contents, added) })
			})
		})
	}
}

func TestBucketsMerge(t *testing.T) {
	for name, r := range rivals[int]() {
		t.Run(name, func(t *testing.T) {
			forEachKeySet(t, 4, 2, func(s *scene, m movingMap[int], contents map[int]int, first int) {
				fill(m, contents, first, first+3)
				m.Delete(first)
				delete(contents, first)
				s.Go(m.Trim)
				s.Go(func() { r(m, contents, -1) })
			})
		})
	}
}

// Each insert finds the bucket overfull, and one splits it while the other does or overwrites.
func TestTwoWritersSplitOneBucket(t *testing.T) {
	forEachKeySet(t, 3, 2, func(s *scene, m movingMap[int], contents map[int]int, first int) {
		fill(m, contents, first, first+2)
		s.Go(func() { fill(m, contents, first+2, first+3) })
		s.Go(func() {
			for key := first; key < first+2; key++ {
				succeed(m.Store(key, -1))
				contents[key] = -1
			}
			fill(m, contents, first+3, first+4)
		})
	})
}

// The bucket that Trim merges is split off again, under an operation that began before.
func TestBucketsMergeAndSplitAgain(t *testing.T) {
	for _, name := range []string{"lookups", "changes"} {
		t.Run(name, func(t *testing.T) {
			forEachKeySet(t, 2, 2, func(s *scene, m movingMap[int], contents map[int]int, first int) {
				fill(m, contents, first, first+3)
				m.Delete(first)
				delete(contents, first)
				added := map[int]int{}
				s.Go(func() { m.Trim(); fill(m, added, first, first+1) })
				s.Go(func() { rivals[int]()[name](m, contents, -1) })
				s.After(func() { maps.Copy(contents, added) })
			})
		})
	}
}

// Under test an overflow of four entries is long. Two remove from one, beside a reader of the entries that stay.
func TestTwoRemovalsFromALongOverflow(t *testing.T) {
	keys := keysOfOneBucket(t)
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 2, func(s *scene) {
			m, contents := open(s, hashmap.New[int, int], scheme, check.Eager), map[int]int{}
			for _, key := range keys {
				fill(m, contents, key, key+1)
			}
			for _, key := range keys[3:5] {
				delete(contents, key)
				s.Go(func() { m.Delete(key) })
			}
			s.Go(func() {
				_, found := m.Load(keys[5])
				expect(found, check.LostItem, "a lookup missed a key that stays")
			})
			s.After(func() { expectContents(s, m, contents) })
		})
	})
}

// An overflow keeps the entries that were removed from it. They must stay out of sight while the record of that changes, and
// while the overflow is replaced.
func TestRemovedEntryOfAnOverflowStaysRemoved(t *testing.T) {
	keys := keysOfOneBucket(t)
	for name, c := range map[string]struct {
		stored, removed int
		change          func(m movingMap[int], contents map[int]int)
	}{
		"short/removal":   {5, 1, func(m movingMap[int], contents map[int]int) { m.Delete(keys[3]); delete(contents, keys[3]) }},
		"long/removal":    {6, 1, func(m movingMap[int], contents map[int]int) { m.Delete(keys[3]); delete(contents, keys[3]) }},
		"short/overwrite": {5, 2, func(m movingMap[int], contents map[int]int) { fill(m, contents, keys[4], keys[4]+1) }},
		"long/overwrite":  {6, 2, func(m movingMap[int], contents map[int]int) { fill(m, contents, keys[4], keys[4]+1) }},
	} {
		t.Run(name, func(t *testing.T) {
			forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
				exhaust(t, 2, func(s *scene) {
					m, contents := open(s, hashmap.New[int, int], scheme, check.Eager), map[int]int{}
					for _, key := range keys[:c.stored] {
						fill(m, contents, key, key+1)
					}
					for _, key := range keys[2:][:c.removed] {
						m.Delete(key)
						delete(contents, key)
					}
					s.Go(func() { c.change(m, contents) })
					s.Go(func() {
						_, found := m.Load(keys[2])
						expect(!found, check.InventedItem, "a lookup found a key that was removed before")
					})
					s.After(func() { expectContents(s, m, contents) })
				})
			})
		})
	}
}

// keysOfOneBucket returns six keys that share a bucket in the first map of a scene, whose seeds are always the same.
func keysOfOneBucket(t *testing.T) (keys []int) {
	exhaust(t, 0, func(s *scene) {
		hasher := hashtable.NewHasher[int]()
		for key := 0; len(keys) < 6; key++ {
			if hasher.Order(key) < hashtable.EndOrder/8 {
				keys = append(keys, key)
			}
		}
		s.Go(func() {})
	})
	return keys
}

// Both remove from one overflow, which takes no new node, while a third key there must stay.
func TestTwoRemovalsFromAnOverflow(t *testing.T) {
	forEachKeySet(t, 3, 2, func(s *scene, m movingMap[int], contents map[int]int, first int) {
		fill(m, contents, first, first+6)
		for thread := range 2 {
			s.Go(func() {
				for key := first + thread; key < first+4; key += 2 {
					m.Delete(key)
					delete(contents, key)
				}
			})
		}
	})
}
