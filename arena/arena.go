// Package arena allocates memory outside the Go heap, without locks. The containers use the same allocator.
//
// An [Arena] hands out nodes of a few fixed sizes, and names each node by a 32-bit index. A [Heap] hands out blocks of any size.
// Nodes and blocks never move. Their pages count against the cap of a [Space].
//
// The garbage collector does not look inside this memory, so the memory must never hold a Go pointer.
//
// A node that is freed can be reused at once. If another goroutine may still be reading it, use package reclaim, which waits
// until that is safe.
//
// With the build tag offheap_debug, freed memory is poisoned. A use after free, a double free or a stray index then panics with a [*Misuse].
package arena

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

const (
	// MaxClasses is the number of node sizes that one arena can have.
	MaxClasses = 12
	// MaxNodeSize is the size of the largest node, in bytes.
	MaxNodeSize = 16 << 20
)

// Config describes an [Arena].
type Config struct {
	// Sizes lists the sizes of nodes in bytes. A node's class is the position of
	// its size here.
	Sizes []int
	// Header is the number of bytes in front of each node that start as
	// zeros, and survive freeing until the next Trim. It is a multiple of 8.
	// When it is a multiple of 16, so is the address of every header.
	Header int
	// KeepHeaders promises headers for the arena's whole life, for code that
	// may write one after its node was freed. It turns [Arena.Trim] off.
	KeepHeaders bool
	// Space is where the memory comes from. Nil means a space with no cap.
	Space *Space
	// NoCache sends each freed node straight back to its page, where the
	// next allocation finds it. That is slow, and good at exposing ABA.
	NoCache bool
}

// An Arena is a pool of nodes. Its methods are lock-free, and safe for concurrent use.
//
// It holds at least 16 GiB of nodes, and fewer than 2³² of them. Index 0 is never handed out.
// An index and its address belong to one class for the arena's whole life.
type Arena struct {
	allocator
	classes     int
	keepHeaders bool
}

// New returns an empty arena, which maps nothing until it is first used.
func New(config Config) (*Arena, error) {
	if err := config.check(); err != nil {
		return nil, err
	}
	slab := memory.SlabConfig{Header: config.Header, KeepsEmpty: true, NoCache: config.NoCache}
	for _, size := range config.Sizes {
		slab.Sizes = append(slab.Sizes, memory.SlotSize(config.Header, size))
	}
	a, space := &Arena{classes: len(config.Sizes), keepHeaders: config.KeepHeaders}, config.Space.orUncapped()
	pool := memory.NewPool(space.made())
	a.init(space, pool, memory.NewSlab(pool, slab), func(bytes int) int { return a.slab.Park(bytes, config.Header > 0) })
	return a, nil
}

func (c Config) check() error {
	switch {
	case len(c.Sizes) == 0 || len(c.Sizes) > MaxClasses:
		return fmt.Errorf("arena: %d node sizes; want 1 to %d", len(c.Sizes), MaxClasses)
	case slices.Min(c.Sizes) < 0:
		return fmt.Errorf("arena: negative node size %d", slices.Min(c.Sizes))
	case c.Header < 0 || c.Header%8 != 0:
		return fmt.Errorf("arena: header of %d bytes; want a multiple of 8", c.Header)
	case max(slices.Max(c.Sizes), c.Header) > MaxNodeSize:
		return fmt.Errorf("%w: a node of %d bytes; the limit is %d", ErrTooLarge, max(slices.Max(c.Sizes), c.Header), MaxNodeSize)
	}
	return nil
}

// Alloc returns a node of the given class, with unspecified contents, from the
// processor's cache. Before it reports [ErrFull] it empties idle caches.
func (a *Arena) Alloc(class int) (tagged.Index, error) {
	if err := a.checkClass(class); err != nil {
		return tagged.Nil, err
	}
	return allocPooled(&a.allocator, func(c *memory.Cache) (tagged.Index, error) { return a.alloc(c, class) })
}

func (a *Arena) alloc(c *memory.Cache, class int) (tagged.Index, error) {
	i, err := c.Alloc(class)
	if err != nil && a.space.makeRoom(err, a.slab.LeastPage(class), &a.allocator) {
		return c.Alloc(class)
	}
	return i, err
}

func (a *Arena) checkClass(class int) error {
	a.caches.MustBeMade()
	if class < 0 || class >= a.classes {
		return fmt.Errorf("arena: no class %d among %d", class, a.classes)
	}
	return nil
}

// Free makes node i reusable at once. After [Arena.Close] it does nothing.
func (a *Arena) Free(i tagged.Index) {
	if held := a.caches.Acquire(); held != nil {
		defer held.local.Release()
		held.cache.Free(i)
	}
}

// Pointer returns the address of node i, which must be allocated. The address
// is a multiple of 8.
func (a *Arena) Pointer(i tagged.Index) unsafe.Pointer { return a.slab.Pointer(i) }

// Header returns the address of the header of node i, which may be free.
func (a *Arena) Header(i tagged.Index) unsafe.Pointer { return a.slab.Header(i) }

// Class returns the class of node i.
func (a *Arena) Class(i tagged.Index) int { return a.slab.Class(i) }

// Reserve maps room for n more nodes of a class and makes it resident, so that
// their first use pays for no system call or page fault. A request beyond the cap
// or the machine's memory gets [ErrFull] at once.
func (a *Arena) Reserve(class, n int) error {
	if a.caches.MustBeMade(); class < 0 || class >= a.classes || n < 0 {
		return fmt.Errorf("arena: cannot reserve %d nodes of class %d among %d", n, class, a.classes)
	}
	held := a.caches.Acquire()
	if held == nil {
		return ErrClosed
	}
	defer held.local.Release()
	err := a.slab.Reserve(class, n)
	if a.space.makeRoom(err, min(n, memory.MostSlots)*a.slab.SizeOf(class), &a.allocator) {
		return a.slab.Reserve(class, n)
	}
	return err
}

// Trim gives the kernel every page that holds only free nodes, and returns their size in
// bytes. The pages are used again as the arena refills. They still count against the cap, until
// another user of the [Space] needs their share.
// Nodes in a [Cache] of the caller's count as free only once flushed.
func (a *Arena) Trim() int64 {
	if a.keepHeaders {
		return 0
	}
	return a.trim(a.slab.ZeroEmpty)
}

// TrimAfter calls flush, and then Trim.
//
// Deprecated: Flush the caches, and call [Arena.Trim].
func (a *Arena) TrimAfter(flush func()) int64 {
	flush()
	return a.Trim()
}

// Close unmaps the arena, once calls of Alloc, Free and Trim have returned. Every
// pointer into it, and every [Cache], must be out of use by then. Closing twice
// is harmless; an arena that is never closed is never unmapped.
func (a *Arena) Close() { a.caches.Close() }

// A Cache allocates and frees nodes for one goroutine at a time, mostly without
// touching shared memory. [Arena.Alloc] and [Arena.Free] keep one for each
// processor; code that has such state already saves the lookup by holding its own.
type Cache struct {
	arena *Arena
	cache memory.Cache
}

// NewCache returns an empty cache. It must not be copied after its first use.
func (a *Arena) NewCache() Cache { return Cache{a, a.newCache()} }

// Alloc returns a node of the given class, with unspecified contents, or an error
// that wraps [ErrFull].
func (c *Cache) Alloc(class int) (tagged.Index, error) {
	if err := mustBeMade(c.arena).checkClass(class); err != nil {
		return tagged.Nil, err
	}
	return c.arena.alloc(&c.cache, class)
}

// TryAlloc is the part of [Cache.Alloc] that inlines. It returns [tagged.Nil] when
// the cache is empty or due some upkeep, and the caller should use Alloc.
func (c *Cache) TryAlloc(class int) tagged.Index { return c.cache.TryAlloc(class) }

// Free makes nodes reusable at once. They need not have come from this cache.
func (c *Cache) Free(nodes ...tagged.Index) { c.cache.Free(nodes...) }

// Flush gives every node in the cache back to the arena.
func (c *Cache) Flush() { c.cache.Flush() }
