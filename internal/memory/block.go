package memory

import (
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// A Block names some bytes, which lie in a slot or in a run of their own. The zero Block is empty.
// The mark is its user's.
//
//	  63     62    61     56 55        29 28         0
//	| run  | mark | region  |   frame    |   length   |
//	|  0   | mark |        index         |   length   |
type Block uint64

// MaxBlockSize is the length of the longest block, beside a few bytes of its user's.
const MaxBlockSize = 256 << 20

const (
	lengthBits = 29

	runBit  Block = 1 << 63
	markBit Block = 1 << 62
)

// Len returns the length that b was allocated with.
func (b Block) Len() int { return int(b & (1<<lengthBits - 1)) }

// Marked reports the mark.
func (b Block) Marked() bool { return b&markBit != 0 }

// WithMark returns b with its mark set.
func (b Block) WithMark() Block { return b | markBit }

// WithoutMark returns b with its mark clear.
func (b Block) WithoutMark() Block { return b &^ markBit }

func (b Block) index() tagged.Index { return tagged.Index(b >> lengthBits) }

func (b Block) run() run {
	return run{int32(b >> (lengthBits + frameBits) % (1 << regionBits)), int32(b >> lengthBits % (1 << frameBits)), int32(framesFor(b.Len()))}
}

// CheckBlockSize refuses a length that no block can have.
func CheckBlockSize(n int) error {
	switch {
	case n < 0:
		return fmt.Errorf("arena: negative block size %d", n)
	case n > MaxBlockSize:
		return fmt.Errorf("%w: a block of %d bytes; the limit is %d", ErrTooLarge, n, MaxBlockSize)
	}
	return nil
}

// A Heap hands out blocks, through a [Cache] of its slab.
type Heap struct {
	// Slab is nil in a heap of runs alone.
	Slab  *Slab
	pool  *Pool
	sizes Sizes
	runs  *runCensus // nil unless LongestRun is wanted

	runsAllocated, runsFreed atomic.Int64
}

// NewHeap returns a heap of runs.
func NewHeap(pool *Pool) *Heap { return &Heap{pool: pool} }

// AddSlab lets h serve small blocks too. They lie on 16-byte boundaries. It chooses the sizes itself.
func (h *Heap) AddSlab(config SlabConfig) {
	h.sizes = NewSizes(16, h.pool.space)
	config.Sizes = h.sizes.AppendAll(nil)
	h.Slab = NewSlab(h.pool, config)
}

// Alloc returns a block of n bytes with unspecified contents.
func (h *Heap) Alloc(cache *Cache, n int) (Block, error) {
	switch {
	case n == 0:
		return 0, nil
	case n > h.sizes.Worthwhile:
		return h.AllocRun(n)
	}
	class := h.sizes.Class(n)
	i := cache.TryAllocAny(class)
	if i == tagged.Nil {
		var err error
		if i, err = cache.AllocOrLarger(class, h.sizes); err != nil {
			return 0, err
		}
	}
	return Block(i)<<lengthBits | Block(n), nil
}

// RoomFor returns the bytes that the pool needs for a cache to serve a block of n.
func (h *Heap) RoomFor(cache *Cache, n int) int {
	if n == 0 || n > h.sizes.Worthwhile {
		return vm.RoundUp(n)
	}
	if available, _ := cache.Available(h.sizes.Class(n)); available > 0 {
		return 0
	}
	return h.Slab.LeastPage(h.sizes.Class(n))
}

// AllocOrLarger is Alloc for a slab whose last classes are those of sizes.
func (c *Cache) AllocOrLarger(class int, sizes Sizes) (tagged.Index, error) {
	i, err := c.Alloc(class)
	for class++; err != nil && sizes.Scarce() && class < len(c.slab.classes); class++ {
		if i = c.AllocWithoutGrowing(class); i != tagged.Nil {
			return i, nil
		}
	}
	return i, err
}

// AllocRun is Alloc for a block that is never in a slot.
func (h *Heap) AllocRun(n int) (Block, error) {
	if err := h.pool.space.CheckFits(vm.RoundUp(n)); err != nil {
		return 0, err
	}
	r, err := h.pool.alloc(framesFor(n))
	if err != nil {
		return 0, err
	}
	b := runBit | Block(r.region)<<(lengthBits+frameBits) | Block(r.first)<<lengthBits | Block(n)
	if step.Debug {
		h.noteRunAlloc(b)
	}
	h.runs.count(r, 1)
	h.runsAllocated.Add(1)
	return b, nil
}

// Runs returns how many runs have been allocated so far, and how many of those freed.
func (h *Heap) Runs() (allocated, freed int64) {
	freed = h.runsFreed.Load()
	return h.runsAllocated.Load(), freed
}

// Shorten returns a run with a lower length, which is at least one, and frees the frames beyond that.
func (h *Heap) Shorten(b Block, n int) Block {
	short := b - Block(b.Len()-n)
	if step.Debug {
		h.noteRunShortened(b, short)
	}
	whole, kept := b.run(), short.run()
	if kept.frames < whole.frames {
		h.runs.count(kept, 1)
		h.runs.count(whole, -1)
		h.pool.free(run{whole.region, whole.first + kept.frames, whole.frames - kept.frames})
	}
	return short
}

// Free makes b reusable at once.
func (h *Heap) Free(cache *Cache, b Block) {
	switch {
	case b&runBit != 0:
		h.freeRun(b)
	case b.Len() > 0:
		cache.Free(b.index())
	}
}

// freeRun keeps the frames committed, since a fault costs more than filling them. The exception
// is a huge block that dwarfs all that is left.
func (h *Heap) freeRun(b Block) {
	const huge = 32 << 20
	if step.Debug {
		h.noteRunFree(b)
	}
	r := b.run()
	h.runs.count(r, -1)
	h.pool.free(r)
	h.runsFreed.Add(1)
	if r.bytes() >= max(huge, 2*h.pool.UsedBytes()) {
		h.pool.Release(4 * r.bytes()) // values that it replaced have left their frames too
	}
}

// Bytes returns the contents of b, which must be allocated, or nil if it is empty.
func (h *Heap) Bytes(b Block) []byte {
	switch {
	case b&runBit != 0:
		if step.Debug {
			h.checkRun(b)
		}
		return unsafe.Slice((*byte)(pointerTo(h.pool.address(b.run()))), b.Len())
	case b.Len() > 0:
		return unsafe.Slice((*byte)(h.Slab.Pointer(b.index())), b.Len())
	}
	return nil
}

// Size returns the memory that b takes. If b has been freed, the result means nothing.
func (h *Heap) Size(b Block) int {
	if b&runBit != 0 || b.Len() == 0 {
		return vm.RoundUp(b.Len())
	}
	return int(atomic.LoadUint64(h.Slab.infos.at(pageOf(b.index()))) >> 8)
}
