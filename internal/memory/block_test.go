package memory

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/load"
)

func newHeap(t cleaner, maxBytes int, noCache bool) (*Heap, *Cache) {
	h := NewHeap(newPool(t, maxBytes))
	h.AddSlab(SlabConfig{NoCache: noCache})
	cache := h.Slab.NewCache(h.pool.CacheLimit())
	return h, &cache
}

func allocBlock(h *Heap, cache *Cache, n int) (Block, error) {
	b, err := h.Alloc(cache, n)
	stamp(h.Bytes(b), uint64(b))
	return b, err
}

func freeBlocks(t assert.TestingT, h *Heap, cache *Cache, blocks ...Block) {
	for _, b := range blocks {
		if !stamped(h.Bytes(b), uint64(b)) {
			t.Errorf("block %#x was overwritten", b)
		}
		h.Free(cache, b)
	}
}

// requireEmpty checks a heap whose blocks are all freed, and whose caches are flushed.
func requireEmpty(t require.TestingT, h *Heap) {
	h.Slab.RecycleEmpty() // a page that was added in a race may never have been used
	requireConsistent(t, h.pool)
	h.pool.Release(math.MaxInt)
	require.Zero(t, h.pool.space.Committed())
}

func TestBlockKeepsItsLengthAndPlaceUnderAMark(t *testing.T) {
	h, cache := newHeap(t, 0, false)
	largest := h.sizes.Worthwhile
	for n, size := range map[int]int{0: 0, 1: 16, 1025: 1088, largest: largest, largest + 1: vm.RoundUp(largest + 1)} {
		b, err := allocBlock(h, cache, n)
		require.NoError(t, err)
		require.False(t, b.Marked())
		marked := b.WithMark()
		require.True(t, marked.Marked())
		require.Equal(t, b, marked.WithoutMark())
		require.Equal(t, []int{n, n, size}, []int{marked.Len(), len(h.Bytes(marked)), h.Size(marked)})
		require.True(t, stamped(h.Bytes(marked), uint64(b)))
		h.Free(cache, marked)
	}
	cache.Flush()
	requireEmpty(t, h)
}

func TestCheckBlockSize(t *testing.T) {
	require.NoError(t, CheckBlockSize(0))
	require.NoError(t, CheckBlockSize(MaxBlockSize))
	require.ErrorIs(t, CheckBlockSize(MaxBlockSize+1), ErrTooLarge)
	require.ErrorContains(t, CheckBlockSize(-1), "negative")
}

func TestRunThatCouldNeverFitIsTooLarge(t *testing.T) {
	h := NewHeap(newPool(t, frames(8)))
	_, err := h.AllocRun(frames(8) + 1)
	require.ErrorIs(t, err, ErrTooLarge)
	require.ErrorIs(t, err, ErrFull)

	_, err = h.AllocRun(frames(7))
	require.NoError(t, err)
	_, err = h.AllocRun(frames(7))
	require.ErrorIs(t, err, ErrFull)
	require.NotErrorIs(t, err, ErrTooLarge)
}

func TestBlockSettlesForALargerSlotUnderASmallCap(t *testing.T) {
	h, cache := newHeap(t, frames(1), false)
	for _, n := range []int{512, 16} {
		b, err := h.Alloc(cache, n)
		require.NoError(t, err)
		require.Equal(t, 512, h.Size(b))
	}
}

func TestRoomForIsEnough(t *testing.T) {
	limit := frames(1024)
	for _, n := range []int{1, 3000, 17_000, 32 << 10, 100_000} {
		h, cache := newHeap(t, limit, false)
		others := limit - vm.RoundUp(h.RoomFor(cache, n))
		require.NoError(t, h.pool.Charge(others))
		_, err := h.Alloc(cache, n)
		h.pool.space.Refund(others)
		require.NoError(t, err, "size %d", n)
	}
}

func TestHeapAgainstModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		maxBytes := frames(rapid.SampledFrom([]int{16, 100, 300}).Draw(t, "cap"))
		h, first := newHeap(t, maxBytes, rapid.Bool().Draw(t, "no cache"))
		second := h.Slab.NewCache(mostCachedBytes)
		caches := []*Cache{first, &second}
		var live []Block
		t.Repeat(map[string]func(*rapid.T){
			"alloc": func(t *rapid.T) {
				n := rapid.IntRange(0, 1<<rapid.IntRange(4, 18).Draw(t, "order")).Draw(t, "size")
				cache := caches[rapid.IntRange(0, 1).Draw(t, "cache")]
				for range rapid.IntRange(1, 20).Draw(t, "count") {
					b, err := allocBlock(h, cache, n)
					if err != nil {
						require.ErrorIs(t, err, ErrFull)
						return
					}
					require.Equal(t, n, b.Len())
					live = append(live, b)
				}
			},
			"free": func(t *rapid.T) {
				cache := caches[rapid.IntRange(0, 1).Draw(t, "cache")]
				for range rapid.IntRange(0, min(len(live), 20)).Draw(t, "count") {
					i := rapid.IntRange(0, len(live)-1).Draw(t, "block")
					freeBlocks(t, h, cache, live[i])
					live = slices.Delete(live, i, i+1)
				}
			},
			"release": func(*rapid.T) { h.pool.Release(math.MaxInt) },
			"": func(t *rapid.T) {
				require.LessOrEqual(t, h.pool.space.Committed(), int64(maxBytes))
				requireConsistent(t, h.pool)
			},
		})
		freeBlocks(t, h, first, live...)
		first.Flush()
		second.Flush()
		whole, err := h.Alloc(first, maxBytes)
		require.NoError(t, err, "the largest block no longer fits")
		require.Equal(t, maxBytes, h.Size(whole))
	})
}

func TestHeapUnderContention(t *testing.T) {
	for name, c := range map[string]struct {
		maxBytes, maxOrder int
		noCache, release   bool
	}{
		"small":           {maxOrder: 9},
		"small, no cache": {maxOrder: 9, noCache: true},
		"large, released": {maxOrder: 21, release: true},
		"mixed, released": {maxOrder: 16, release: true},
		"full, released":  {maxOrder: 14, release: true, maxBytes: frames(16)},
	} {
		t.Run(name, func(t *testing.T) {
			h, _ := newHeap(t, c.maxBytes, c.noCache)
			stop := func() {}
			if c.release {
				stop = load.Repeat(func() { h.pool.Release(math.MaxInt) })
			}
			together(func(random *rand.Rand) {
				cache, live := h.Slab.NewCache(h.pool.CacheLimit()), make([]Block, 32)
				for round := 0; round < load.Scaled(400_000>>(c.maxOrder*2/5)) && !t.Failed(); round++ {
					b := &live[random.IntN(len(live))]
					freeBlocks(t, h, &cache, *b)
					var err error
					if *b, err = allocBlock(h, &cache, anySize(random, c.maxOrder)); err != nil {
						assert.ErrorIs(t, err, ErrFull)
						assert.NotZero(t, c.maxBytes, "refused without a cap")
					}
				}
				freeBlocks(t, h, &cache, live...)
				cache.Flush()
			})
			stop()
			requireEmpty(t, h)
		})
	}
}

func TestLongestRunFollowsWhatIsAllocated(t *testing.T) {
	h := NewHeap(newPool(t, 0))
	h.CountRuns(frames(100))
	var blocks []Block
	for _, c := range []struct{ frames, longest int }{{3, 3}, {40, 40}, {2, 40}, {101, 40}} {
		b, err := h.AllocRun(frames(c.frames))
		require.NoError(t, err)
		require.Equal(t, frames(c.longest), h.LongestRun(0))
		blocks = append(blocks, b)
	}
	h.Free(nil, blocks[1])
	require.Equal(t, frames(3), h.LongestRun(0))
	require.Equal(t, frames(10), h.LongestRun(frames(9)))
}

func TestStaleBlockMayBeAnyWord(t *testing.T) {
	h, cache := newHeap(t, 0, false)
	random, buffer := rand.New(rand.NewPCG(1, 2)), []uint64{}
	for _, n := range []int{1, 100, 5000, 100_000} {
		b, err := h.Alloc(cache, n)
		require.NoError(t, err)
		stamp(h.Bytes(b), uint64(n))
		copied, _ := h.Stale(b).Copy(0, n, &buffer)
		require.Equal(t, h.Bytes(b), copied)
		for range 1000 {
			damaged := h.Stale(b ^ 1<<random.IntN(64) ^ 1<<random.IntN(64))
			_, ok := damaged.Copy(max(damaged.Len()-1, 0), min(damaged.Len(), 1), &buffer) // it would fault outside the heap
			require.True(t, ok)
		}
	}
}
