package arena

import (
	"bytes"
	"math"
	"runtime"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
)

const (
	blockAlignment = 16
	largestKept    = 1 << 20 // a larger block goes back to the kernel when it is freed
)

// A testHeap is a heap with the space that it draws on.
type testHeap struct {
	*Heap
	space *Space
}

func newHeap(t testing.TB, maxBytes int, noCache bool) testHeap {
	space := newSpace(t, maxBytes)
	h := NewHeap(HeapConfig{Space: space, NoCache: noCache})
	t.Cleanup(h.Close)
	return testHeap{h, space}
}

// stampOf is never zero, so that a page wrongly released shows.
func stampOf(b Block) byte { return byte(uint64(b)*0x9e3779b97f4a7c15>>56) | 1 }

// stamp fills a block with a byte that depends on its handle.
func stamp(h testHeap, b Block) {
	data := h.Bytes(b)
	if len(data) > 0 {
		data[0] = stampOf(b)
	}
	for n := 1; n < len(data); n *= 2 {
		copy(data[n:], data[:n])
	}
}

func intact(h testHeap, b Block) bool { return bytes.Count(h.Bytes(b), []byte{stampOf(b)}) == b.Len() }

func allocStamped(t testing.TB, h testHeap, n int) Block {
	b, err := h.Alloc(n)
	require.NoError(t, err)
	stamp(h, b)
	return b
}

// fillHeap allocates blocks of n bytes until the heap is full.
func fillHeap(t testing.TB, h testHeap, n int) (blocks []Block) {
	for {
		b, err := h.Alloc(n)
		if err != nil {
			require.ErrorIs(t, err, ErrFull)
			return blocks
		}
		stamp(h, b)
		blocks = append(blocks, b)
	}
}

func freeIntact(t testing.TB, h testHeap, blocks ...Block) {
	for _, b := range blocks {
		if !intact(h, b) {
			t.Fatalf("block %#x was overwritten", b)
		}
		h.Free(b)
	}
}

func TestHeapServesEverySizeAtItsEdges(t *testing.T) {
	h := newHeap(t, 0, false)
	var blocks []Block
	for edge := blockAlignment; edge <= 2*largestKept; edge *= 2 {
		for n := edge - 1; n <= edge+1; n++ {
			b := allocStamped(t, h, n)
			data := h.Bytes(b)
			require.Equal(t, []int{n, n, n}, []int{b.Len(), len(data), cap(data)})
			require.Zero(t, uintptr(unsafe.Pointer(&data[0]))%blockAlignment)
			blocks = append(blocks, b)
		}
	}
	freeIntact(t, h, blocks...)
}

func TestEmptyBlockCostsNothing(t *testing.T) {
	h := newHeap(t, 0, false)
	b := allocStamped(t, h, 0)
	require.Zero(t, b)
	require.Nil(t, h.Bytes(b))
	h.Free(b)
	require.Zero(t, h.Trim())
	require.Zero(t, h.space.MappedBytes())
}

func TestHeapLimits(t *testing.T) {
	h := newHeap(t, 0, false)
	for _, n := range []int{MaxBlockSize + 1, math.MaxInt} {
		_, err := h.Alloc(n)
		require.ErrorIs(t, err, ErrTooLarge)
	}
	for _, n := range []int{-1, math.MinInt} {
		_, err := h.Alloc(n)
		require.ErrorContains(t, err, "negative")
	}
	require.Zero(t, h.space.MappedBytes())

	if !step.Race {
		b, err := h.Alloc(MaxBlockSize)
		require.NoError(t, err)
		h.Bytes(b)[MaxBlockSize-1] = 1
		h.Free(b)
		require.Zero(t, h.space.MappedBytes())
	}
}

func TestOneSmallBlockCostsOnePage(t *testing.T) {
	for _, maxBytes := range []int{0, pages(1)} {
		h := newHeap(t, maxBytes, false)
		allocStamped(t, h, 20)
		require.EqualValues(t, pages(1), h.space.MappedBytes())
	}
}

func TestHeapFillsItsCapTightly(t *testing.T) {
	// Under a small cap the sizes are coarser, so that a page of each leaves room for the rest.
	for _, c := range []struct{ maxBytes, size int }{
		{pages(16), 16}, {pages(16), 128}, {pages(256), 640}, {pages(1024), 4608},
		{pages(4096), 112}, {pages(4096), 528}, {pages(4096), 4112}, {pages(4096), pages(33) / 4}, {pages(4096), pages(150)},
	} {
		h := newHeap(t, c.maxBytes, false)
		filled := len(fillHeap(t, h, c.size)) * c.size
		assert.Greater(t, float64(filled)/float64(c.maxBytes), 0.9, "%+v", c)
	}
}

func TestMemoryFreedAtOneSizeServesAnyOther(t *testing.T) {
	const maxBytes = 2 << 20
	h := newHeap(t, maxBytes, false)
	for _, size := range []int{256, 64 << 10, 1000, largestKept, 100, maxBytes, 256} {
		blocks := fillHeap(t, h, size)
		require.GreaterOrEqual(t, len(blocks)*size, maxBytes/2, "size %d", size)
		freeIntact(t, h, blocks...)
	}
}

func TestFreedNeighboursCoalesce(t *testing.T) {
	h := newHeap(t, 0, true)
	size := vm.RoundUp(33 << 10)         // too large to share a page
	h.Free(allocStamped(t, h, 100*size)) // one region for all that follows
	blocks := make([]Block, 100)
	for i := range blocks {
		blocks[i] = allocStamped(t, h, size)
	}
	start := &h.Bytes(blocks[10])[0]
	for _, parity := range []int{0, 1} {
		for i := 10 + parity; i < 90; i += 2 {
			h.Free(blocks[i])
		}
	}
	mapped := h.space.MappedBytes()
	require.Same(t, start, &h.Bytes(allocStamped(t, h, 80*size))[0])
	require.Equal(t, mapped, h.space.MappedBytes())
}

func TestHeapSurvivesEachRefusedMapping(t *testing.T) {
	sizes := []int{10, 5000, largestKept + 1, 70_000, 100, largestKept, 2 * largestKept}
	for nth, refused := 1, true; refused; nth++ {
		h := newHeap(t, 0, false)
		restore := refuseMapping(nth)
		var blocks []Block
		refused = false
		for _, n := range sizes {
			b, err := h.Alloc(n)
			if err != nil {
				restore()
				require.ErrorIs(t, err, ErrFull)
				require.Zero(t, b)
				b, refused = allocStamped(t, h, n), true
			}
			stamp(h, b)
			blocks = append(blocks, b)
		}
		restore()
		require.True(t, refused || nth > 5, "only %d mappings", nth-1)
		freeIntact(t, h, blocks...)
		h.Trim()
		require.Zero(t, h.space.MappedBytes())
	}
}

func TestHeapDrainsIdleCachesBeforeFull(t *testing.T) {
	h := newHeap(t, pages(64*runtime.GOMAXPROCS(0)), false)
	blocks := fillHeap(t, h, 512)
	idle := h.caches.AcquireLong()
	h.free(&idle.cache, blocks[0])
	idle.local.Release()
	cache := h.NewCache()
	_, err := cache.Alloc(512)
	require.ErrorIs(t, err, ErrFull, "the block should be in the idle cache")
	require.Equal(t, blocks[0], allocStamped(t, h, 512))
}

func TestHeapTrimReleasesFreePagesOnce(t *testing.T) {
	h := newHeap(t, 0, false)
	var kept, dropped []Block
	for i := range 2000 {
		if b := allocStamped(t, h, vm.PageSize/4); i%1000 == 0 { // each keeps a page of up to 64 KiB
			kept = append(kept, b)
		} else {
			dropped = append(dropped, b)
		}
	}
	freeIntact(t, h, dropped...)
	require.Greater(t, h.Trim(), int64(pages(500)*8/10))
	require.Zero(t, h.Trim())

	freeIntact(t, h, allocStamped(t, h, pages(8)))
	require.GreaterOrEqual(t, h.Trim(), int64(pages(7)))
	freeIntact(t, h, kept...)
	h.Trim()
	require.Zero(t, h.space.MappedBytes())
}

func TestHeapClose(t *testing.T) {
	h := newHeap(t, 0, false)
	small := allocStamped(t, h, 10)
	for i := range 9 {
		if large := allocStamped(t, h, largestKept+1); i%4 == 0 {
			h.Free(large)
		}
	}
	h.Close()
	require.Zero(t, h.space.MappedBytes())
	h.Free(small)
	require.Zero(t, h.Trim())
	_, err := h.Alloc(1)
	require.ErrorIs(t, err, ErrClosed)
}

func needRealMappings(t *testing.T) {
	if step.Race || step.Debug {
		t.Skip("this build keeps memory on the Go heap")
	}
}

func TestHeapMakesNoGoAllocations(t *testing.T) {
	needRealMappings(t)
	h := newHeap(t, 0, false)
	cache := h.NewCache()
	for _, n := range []int{1, 100, 5000, largestKept, largestKept + 1} {
		require.Zero(t, testing.AllocsPerRun(50, func() {
			b, _ := cache.Alloc(n)
			cache.Free(b)
			cache.Flush()
		}), "size %d", n)
	}
}

func TestHeapCatchesMisuse(t *testing.T) {
	needDebugBuild(t)
	for _, n := range []int{40, 5000, largestKept + 1} {
		h := newHeap(t, 0, false)
		b := allocStamped(t, h, n)
		// Adding these moves the handle to a page, a frame or a region that does not exist.
		requireMisuse(t, "out of bounds", func() { h.Bytes(b + 1<<49) })
		requireMisuse(t, "out of bounds", func() { h.Free(b + 1<<60) })
		h.Free(b)
		requireMisuse(t, "use after free", func() { h.Bytes(b) })
		requireMisuse(t, "double free", func() { h.Free(b) })
	}
}

func TestHeapCatchesAWriteAfterFree(t *testing.T) {
	needDebugBuild(t)
	for name, neighbours := range map[string]int{"alone": 0, "beside a live block": 1} {
		t.Run(name, func(t *testing.T) {
			h := newHeap(t, 0, true)
			for range neighbours {
				allocStamped(t, h, 40)
			}
			b := allocStamped(t, h, 40)
			stale := h.Bytes(b)
			h.Free(b)
			stale[20] = 1
			requireMisuse(t, "write after free", func() { _, _ = h.Alloc(40) })
		})
	}
}

func TestFreedBlockIsPoisoned(t *testing.T) {
	needDebugBuild(t)
	h := newHeap(t, 0, true)
	b := allocStamped(t, h, 40)
	stale := h.Bytes(b)
	h.Free(b)
	require.Equal(t, bytes.Repeat([]byte{0xdb}, 32), stale[8:], "all but the free list's link")
}
