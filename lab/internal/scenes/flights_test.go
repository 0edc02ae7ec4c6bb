//go:build offheap_sim

package scenes

import (
	"cmp"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/tagged"
)

// A cachedSource is a number in some database, with a cache in front.
type cachedSource struct {
	*cache.Cache[int, uint64]
	source tagged.Counter
	loads  int
}

func newCachedSource(s *scene) *cachedSource {
	c := &cachedSource{Cache: open(s, func(opts ...offheap.Option) (*cache.Cache[int, uint64], error) {
		return cache.New[int, uint64](1<<20, opts...)
	}, check.Eager)}
	c.source.Store(1)
	return c
}

func (c *cachedSource) get() uint64 {
	value, err := c.LoadOrCompute(context.Background(), 1, func(context.Context) (uint64, time.Duration, error) {
		c.loads++
		return c.source.Load(), 0, nil
	})
	succeed(err)
	return value
}

// evictAll relies on a cache under test holding four entries. Unlike a deletion, it supersedes no load.
func (c *cachedSource) evictAll() {
	for key := 10; key < 15; key++ {
		succeed(c.Store(key, 0))
	}
}

// Once a writer has changed the source and told the cache, nobody may get the old value.
func TestInvalidationWinsOverALoad(t *testing.T) {
	for name, invalidate := range map[string]func(*cachedSource){
		"Delete":        func(c *cachedSource) { c.Delete(1) },
		"Clear":         func(c *cachedSource) { c.Clear() },
		"DeleteFunc":    func(c *cachedSource) { c.DeleteFunc(func(int, uint64) bool { return true }) },
		"LoadAndDelete": func(c *cachedSource) { c.LoadAndDelete(1) },
		"Compute": func(c *cachedSource) {
			_, _, err := c.Compute(1, func(uint64, time.Duration, bool) (uint64, time.Duration, offheap.Op) { return 0, 0, offheap.Delete })
			succeed(err)
		},
		"Store": func(c *cachedSource) { succeed(c.Store(1, 2)) },
		"Store that is evicted": func(c *cachedSource) {
			succeed(c.Store(1, 2))
			c.evictAll()
		},
		"Store that has expired": func(c *cachedSource) { succeed(c.StoreFor(1, 2, -1)) },
	} {
		t.Run(name, func(t *testing.T) {
			exhaust(t, 2, func(s *scene) {
				c := newCachedSource(s)
				s.Go(func() { c.get() })
				s.Go(func() {
					c.source.Store(2)
					invalidate(c)
					expect(c.get() == 2, "stale value", "the writer got the value that it had replaced")
				})
				s.After(func() { expect(c.get() == 2, "stale value", "the cache kept the old value") })
			})
		})
	}
}

// A value that was stored is not replaced by one whose load began before the Store returned.
func TestLoadThatBeginsDuringAStoreDoesNotLand(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c, beganBefore, stored := newCachedSource(s), false, false
		s.Go(func() {
			_, err := c.LoadOrCompute(context.Background(), 1, func(context.Context) (uint64, time.Duration, error) {
				beganBefore = !stored
				return c.source.Load(), 0, nil
			})
			succeed(err)
		})
		s.Go(func() {
			succeed(c.Store(1, 2))
			stored = true
			c.evictAll()
		})
		s.After(func() {
			value, _ := c.Load(1)
			expect(value != 1 || !beganBefore, "stale value", "a load landed over a later Store")
		})
	})
}

// A's load began before the Store, and ends when C has seen the stored value and evicted it. B may still be in its Store then.
func TestLoadDoesNotLandBehindAStoreThatIsEvicted(t *testing.T) {
	exhaust(t, 1, func(s *scene) {
		c, began, evicted := newCachedSource(s), step.NewEvent(), step.NewEvent()
		s.Go(func() {
			_, err := c.LoadOrCompute(context.Background(), 1, func(ctx context.Context) (uint64, time.Duration, error) {
				began.Happen()
				return 1, 0, evicted.Await(ctx)
			})
			succeed(err)
		})
		s.Go(func() { succeed(began.Await(context.Background())); succeed(c.Store(1, 2)) })
		s.Go(func() {
			for _, found := c.Remaining(1); !found; _, found = c.Remaining(1) {
				step.Wait()
			}
			c.evictAll()
			evicted.Happen()
		})
		s.After(func() {
			value, found := c.Load(1)
			expect(!found || value == 2, "stale value", "a load landed over a later Store")
		})
	})
}

func TestCallersShareOneLoad(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c := newCachedSource(s)
		for range 3 {
			s.Go(func() { expect(c.get() == 1, check.InventedItem, "a caller got another value") })
		}
		s.After(func() { expect(c.loads == 1, check.DuplicatedItem, "there were %d loads", c.loads) })
	})
}

func TestCloseBesideCallersOfALoad(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c, oneReturned := newCachedSource(s), step.NewEvent()
		var returned tagged.Counter
		for range 2 {
			s.Go(func() {
				// The load ends only when the other caller has returned, so a waiter that Close misses waits for ever.
				_, err := c.LoadOrCompute(context.Background(), 1, func(ctx context.Context) (uint64, time.Duration, error) {
					return 0, 0, cmp.Or(oneReturned.Await(ctx), offheap.ErrClosed)
				})
				expect(errors.Is(err, offheap.ErrClosed), check.UnexpectedError, "%v", err)
				if returned.Add(1) == 1 {
					oneReturned.Happen()
				}
			})
		}
		s.Go(func() { succeed(c.Close()) })
	})
}
