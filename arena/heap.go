package arena

import (
	"math"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
)

// A Block names some bytes in a [Heap]: where they lie and how many they are.
// The zero Block is the empty block.
type Block uint64

// Len returns the length in bytes that b was allocated with.
func (b Block) Len() int { return memory.Block(b).Len() }

// MaxBlockSize is the size of the largest block, in bytes.
const MaxBlockSize = memory.MaxBlockSize

// HeapConfig describes a [Heap].
type HeapConfig struct {
	// Space is where the memory comes from. Nil means a space with no cap.
	Space *Space
	// NoCache sends each freed block straight back to its page, where the next allocation
	// finds it. That is slow, and good at exposing a use after free.
	NoCache bool
}

// A Heap is a pool of blocks of any size. Its methods are lock-free, and safe for concurrent use.
//
// A block of up to 32 KiB is rounded up by a sixteenth at most, or more under a cap of less than
// 16 MiB, and shares a page with others of its size. A larger one has whole kernel pages. A page
// that empties serves any size next.
type Heap struct {
	allocator
	heap *memory.Heap
}

// NewHeap returns an empty heap, which maps nothing until it is first used.
func NewHeap(config HeapConfig) *Heap {
	space := config.Space.orUncapped()
	pool := memory.NewPool(space.made())
	h := &Heap{heap: memory.NewHeap(pool)}
	// A debug build keeps an empty page until its room is needed, to catch writes to it.
	h.heap.AddSlab(memory.SlabConfig{NoCache: config.NoCache, KeepsEmpty: step.Debug})
	h.init(space, pool, h.heap.Slab, func(bytes int) int {
		h.slab.RecycleEmpty()
		return h.pool.Release(bytes)
	})
	return h
}

// Alloc is [HeapCache.Alloc] on the processor's cache. Before it reports [ErrFull]
// it empties idle caches.
func (h *Heap) Alloc(n int) (Block, error) {
	return allocPooled(&h.allocator, func(c *memory.Cache) (Block, error) { return h.alloc(c, n) })
}

func (h *Heap) alloc(c *memory.Cache, n int) (Block, error) {
	if err := memory.CheckBlockSize(n); err != nil {
		return 0, err
	}
	b, err := h.heap.Alloc(c, n)
	if err != nil { // the room may be in this cache
		c.Flush()
		h.slab.RecycleEmpty()
		b, err = h.heap.Alloc(c, n)
	}
	if err != nil && h.space.makeRoom(err, h.heap.RoomFor(c, n), &h.allocator) {
		b, err = h.heap.Alloc(c, n)
	}
	return Block(b), err
}

// Free makes b reusable at once. After [Heap.Close] it does nothing.
func (h *Heap) Free(b Block) {
	if held := h.caches.Acquire(); held != nil {
		defer held.local.Release()
		h.free(&held.cache, b)
	}
}

// free gives the memory of a large block back at once, for others in the space to use.
func (h *Heap) free(c *memory.Cache, b Block) {
	const large = 1 << 20
	h.heap.Free(c, memory.Block(b))
	if b.Len() > large {
		h.pool.Release(b.Len())
	}
}

// Bytes returns the contents of b, which must be allocated: b.Len() bytes on a
// 16-byte boundary, or nil for the empty block. They are valid until b is freed.
func (h *Heap) Bytes(b Block) []byte { return h.heap.Bytes(memory.Block(b)) }

// Trim gives the kernel every page that holds only free blocks, which also makes room under the
// cap, and returns their size in bytes. Blocks in a [HeapCache] of the caller's count as free
// only once flushed.
func (h *Heap) Trim() int64 {
	return h.trim(h.release)
}

func (h *Heap) release() int {
	h.slab.RecycleEmpty() // a page that was added in a race may never have been used
	return h.pool.Release(math.MaxInt)
}

// Close unmaps the heap, once calls of Alloc, Free and Trim have returned. Every
// block, and every [HeapCache], must be out of use by then. Closing twice is
// harmless; a heap that is never closed is never unmapped.
func (h *Heap) Close() { h.caches.Close() }

// A HeapCache allocates and frees blocks for one goroutine at a time, small ones
// mostly without touching shared memory. [Heap.Alloc] and [Heap.Free] keep one for
// each processor; code that has such state already saves the lookup by holding
// its own.
type HeapCache struct {
	heap  *Heap
	cache memory.Cache
}

// NewCache returns an empty cache. It must not be copied after its first use.
func (h *Heap) NewCache() HeapCache { return HeapCache{h, h.newCache()} }

// Alloc returns a block of n bytes with unspecified contents, or an error that
// wraps [ErrFull] or, past [MaxBlockSize], [ErrTooLarge].
func (c *HeapCache) Alloc(n int) (Block, error) { return mustBeMade(c.heap).alloc(&c.cache, n) }

// Free makes b reusable at once. It need not have come from this cache.
func (c *HeapCache) Free(b Block) { c.heap.free(&c.cache, b) }

// Flush gives every block in the cache back to the heap.
func (c *HeapCache) Flush() { c.cache.Flush() }

// Shrink is Flush, after which it gives the kernel the heap's free pages, so that others in
// the [Space] can have their share of the cap.
func (c *HeapCache) Shrink() {
	c.Flush()
	mustBeMade(c.heap).release()
}
