package arena

import (
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
)

// An allocator is what an [Arena] and a [Heap] have in common.
type allocator struct {
	space  *Space
	pool   *memory.Pool
	slab   *memory.Slab
	caches percpu.Pool[pooledCache] // for callers that keep none of their own
	// giveUp takes so many bytes of empty pages off the cap, or all that it can, and returns their size.
	giveUp func(bytes int) int
}

type pooledCache struct {
	local percpu.Local[pooledCache]
	cache memory.Cache
	_     cacheline.Pad
}

func (a *allocator) init(space *Space, pool *memory.Pool, slab *memory.Slab, giveUp func(bytes int) int) {
	a.space, a.pool, a.slab, a.giveUp = space, pool, slab, giveUp
	if step.Simulated && step.Current != nil {
		step.Current.Opened(pool.Close)
	}
	a.caches.Init(percpu.Hooks[pooledCache]{
		New: func() (*pooledCache, *percpu.Local[pooledCache]) {
			c := &pooledCache{cache: a.newCache()}
			return c, &c.local
		},
		Shrink: func(held *pooledCache) {
			held.local.RemoveUnused(func(unused *pooledCache, _ bool) bool {
				unused.cache.Flush()
				return true
			})
		},
		Destroy: func() {
			space.users.Delete(a)
			slab.Close()
			pool.Close()
		},
	}, false)
	if space.space.Cap() > 0 {
		space.users.Store(a, nil)
	}
}

func (a *allocator) newCache() memory.Cache { return mustBeMade(a.slab).NewCache(a.pool.CacheLimit()) }

// flushAll flushes a cache that the caller holds, and every idle one.
func (held *pooledCache) flushAll() {
	held.cache.Flush()
	held.local.BorrowEach(func(*pooledCache) bool { return true }, func(idle *pooledCache) { idle.cache.Flush() })
}

// allocPooled tries alloc on the processor's cache, and again after it has flushed them all.
func allocPooled[T any](a *allocator, alloc func(*memory.Cache) (T, error)) (none T, err error) {
	held := a.caches.Acquire()
	if held == nil {
		return none, ErrClosed
	}
	defer held.local.Release()
	if got, err := alloc(&held.cache); err == nil {
		return got, nil
	}
	held.flushAll()
	new(patience.Deadline).Await(func() bool { return !a.pool.IsBusy() })
	return alloc(&held.cache)
}

// trim flushes the caches, and then calls release.
func (a *allocator) trim(release func() int) int64 {
	held := a.caches.Acquire()
	if held == nil {
		return 0
	}
	defer held.local.Release()
	held.flushAll()
	return int64(release())
}
