//go:build offheap_sim

package scenes

import (
	"errors"
	"strings"
	"testing"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/lab/internal/check"
)

// A cache with a real budget is too full for A's large value. So A packs a segment that is mostly garbage, and
// then evicts. B uses key 1, which lies in the segment that is packed.
func TestCacheMakesRoomBesideEachOperation(t *testing.T) {
	needsSmallPages(t)
	const budget = 1 << 20
	type texts = *cache.Cache[int, string]
	value, other, large := strings.Repeat("v", 3000), strings.Repeat("o", 3000), strings.Repeat("L", budget/8-100)
	store := func(c texts, key int, value string) (stored string) {
		if err := c.Store(key, value); !errors.Is(err, offheap.ErrFull) { // the explorer never waits
			succeed(err)
			return value
		}
		return ""
	}
	expectValue := func(c texts, key int, want string) {
		got, found := c.Load(key)
		expect(!found || got == want, check.InventedItem, "key %d has another value", key)
	}
	for name, rival := range map[string]func(texts) (after string){
		"Load":        func(c texts) string { expectValue(c, 1, value); return value },
		"Store":       func(c texts) string { return store(c, 1, other) },
		"large Store": func(c texts) string { return store(c, 1, large) },
		"Delete":      func(c texts) string { c.Delete(1); return "" },
	} {
		t.Run(name, func(t *testing.T) {
			forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
				var moves, evictions int64
				exhaust(t, 1, func(s *scene) {
					c := open(s, func(opts ...offheap.Option) (texts, error) { return cache.New[int, string](budget, opts...) }, scheme)
					for key := range 14 {
						store(c, key, value)
					}
					for key := range 6 {
						store(c, 100+key, large)
					}
					for key := range 8 {
						c.Delete(2 + key)
					}
					var after string
					s.Go(func() { store(c, 99, large) })
					s.Go(func() { after = rival(c) })
					s.After(func() {
						moves, evictions = moves+c.Stats().Moves, evictions+c.Counters().Evictions
						expectValue(c, 1, after)
						expectValue(c, 99, large)
						c.Clear()
						c.Reclaim()
						expect(c.Stats().LiveBytes == 0, check.Leak, "an empty cache has live bytes")
						s.expectNodes(0)
					})
				})
				if moves == 0 || evictions == 0 {
					t.Errorf("%d moves and %d evictions", moves, evictions)
				}
			})
		})
	}
}

// B's first Store moves the key to another slot of the index, and its second reuses the slot that A is reading.
func TestLookupFindsAKeyThatChangesSlots(t *testing.T) {
	exhaust(t, 1, func(s *scene) {
		c := newCachedSource(s)
		succeed(c.Store(1, 1))
		s.Go(func() {
			_, found := c.Load(1)
			expect(found, check.LostItem, "a lookup missed a key that stays")
		})
		s.Go(func() { succeed(c.Store(1, 2)); succeed(c.Store(2, 2)) })
	})
}

// A copies an entry to the open segment for copies, or finds that one full. B frees the segment as soon as A lets go of it.
func TestSegmentForCopiesIsFreedBehindItsCopier(t *testing.T) {
	for name, copies := range map[string]int{"open": 1, "full": 2} {
		t.Run(name, func(t *testing.T) {
			exhaust(t, 1, func(s *scene) {
				c := newCachedSource(s)
				storeBesideGarbage := func(key int) {
					succeed(c.Store(key, 0))
					succeed(c.Store(9, 0))
					c.Delete(9)
				}
				for key := range copies {
					storeBesideGarbage(key)
					c.Trim()
				}
				storeBesideGarbage(copies)
				s.Go(c.Trim)
				s.Go(func() { c.Clear(); c.Reclaim() })
				s.After(func() {
					storeBesideGarbage(0)
					c.Trim() // this copier goes where A has said that the open segment is
					expect(c.Len() == 1, check.LostItem, "%d entries are left", c.Len())
				})
			})
		})
	}
}
