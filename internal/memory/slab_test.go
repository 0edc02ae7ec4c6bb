package memory

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/tagged"
)

// newSlab returns a slab and a cache of it. Under a cap of up to 256 frames, each page of small
// slots is one frame.
func newSlab(t *testing.T, maxBytes int, config SlabConfig) (*Slab, *Cache) {
	s := NewSlab(newPool(t, maxBytes), config)
	cache := s.NewCache(mostCachedBytes)
	return s, &cache
}

func bodyOf(s *Slab, i tagged.Index) []byte {
	return unsafe.Slice((*byte)(s.Pointer(i)), s.Size(i)-s.header)
}

func allocSlot(t *testing.T, c *Cache, class int) tagged.Index {
	i, err := c.Alloc(class)
	require.NoError(t, err)
	stamp(bodyOf(c.slab, i), uint64(i))
	return i
}

// fillSlab allocates distinct, stamped slots until the slab is full, and returns them in order.
func fillSlab(t *testing.T, c *Cache, class int) (slots []tagged.Index) {
	for {
		i, err := c.Alloc(class)
		if err != nil {
			require.ErrorIs(t, err, ErrFull)
			slices.Sort(slots)
			require.Len(t, slices.Compact(slices.Clone(slots)), len(slots), "a slot was handed out twice")
			return slots
		}
		stamp(bodyOf(c.slab, i), uint64(i))
		slots = append(slots, i)
	}
}

func freeSlots(t *testing.T, c *Cache, slots ...tagged.Index) {
	for _, i := range slots {
		if !stamped(bodyOf(c.slab, i), uint64(i)) {
			t.Errorf("slot %#x was overwritten", i)
			return
		}
	}
	c.Free(slots...)
}

func TestEmptyPagesServeAnotherClass(t *testing.T) {
	// The first sizes share a unit, and the second do not.
	for _, sizes := range [][]int{{64, 1024}, {256, 1024}} {
		s, cache := newSlab(t, frames(8), SlabConfig{Sizes: sizes})
		for _, class := range []int{0, 1, 0} {
			slots := fillSlab(t, cache, class)
			require.Len(t, slots, frames(8)/sizes[class])
			require.NotContains(t, slots, tagged.Nil)
			require.Equal(t, class, s.Class(slots[0]))
			require.Equal(t, frames(8), s.Bytes())
			freeSlots(t, cache, slots...)
			cache.Flush()
			require.Zero(t, s.Bytes())
		}
	}
}

func TestKeptPagesStayWithTheirClassUntilRecycled(t *testing.T) {
	s, cache := newSlab(t, frames(4), SlabConfig{Sizes: []int{256, 1024}, KeepsEmpty: true, NoCache: true})
	freeSlots(t, cache, fillSlab(t, cache, 0)...)
	require.Len(t, s.EmptyPages(math.MaxInt), 4)
	require.Empty(t, fillSlab(t, cache, 1))
	s.RecycleEmpty()
	require.Len(t, fillSlab(t, cache, 1), frames(4)/1024)
}

func TestRecycleRefusesAPageTouchedSinceItWasSeenEmpty(t *testing.T) {
	s, cache := newSlab(t, 0, SlabConfig{Sizes: []int{64}, KeepsEmpty: true, NoCache: true})
	cache.Free(allocSlot(t, cache, 0))
	stale := s.EmptyPages(math.MaxInt)[0]
	i := allocSlot(t, cache, 0)
	require.False(t, s.Recycle(stale), "a slot is in use")
	freeSlots(t, cache, i)

	current := s.EmptyPages(math.MaxInt)[0]
	require.Equal(t, stale.state.Word, current.state.Word, "only the tag tells them apart")
	require.False(t, s.Recycle(stale), "a slot has been in use")
	require.True(t, s.Recycle(current))
	require.False(t, s.Recycle(current), "it is recycled already")

	cache.Free(allocSlot(t, cache, 0))
	require.False(t, s.Recycle(current), "its number belongs to a new page")
}

func TestHeadersStartAsZerosAndSurviveFreeing(t *testing.T) {
	s, cache := newSlab(t, frames(2), SlabConfig{Sizes: []int{256}, Header: 16, KeepsEmpty: true})
	header := func(i tagged.Index) *[2]uint64 { return (*[2]uint64)(s.Header(i)) }
	for range 2 { // the second time on frames that have been written to
		slots := fillSlab(t, cache, 0)
		for _, i := range slots {
			require.Zero(t, *header(i))
			*header(i) = [2]uint64{1, uint64(i)}
		}
		freeSlots(t, cache, slots...)
		cache.Flush()
		for _, i := range fillSlab(t, cache, 0) {
			require.Equal(t, [2]uint64{1, uint64(i)}, *header(i))
		}
		freeSlots(t, cache, slots...)
		cache.Flush()
		s.RecycleEmpty()
	}
}

func TestZeroEmptyLeavesPagesToTheirClass(t *testing.T) {
	s, cache := newSlab(t, frames(4), SlabConfig{Sizes: []int{256, 1024}, KeepsEmpty: true, NoCache: true})
	slots := fillSlab(t, cache, 0)
	freeSlots(t, cache, slots[1:]...)
	require.Equal(t, frames(3), s.ZeroEmpty())
	require.Zero(t, s.ZeroEmpty())
	require.Empty(t, fillSlab(t, cache, 1))
	require.Equal(t, slots[1:], fillSlab(t, cache, 0))
	freeSlots(t, cache, slots...)
	require.Equal(t, frames(4), s.ZeroEmpty())
}

func TestCacheKeepsNoMoreThanItsLimit(t *testing.T) {
	s, _ := newSlab(t, frames(16), SlabConfig{Sizes: []int{256}})
	cache, other := s.NewCache(10*256), s.NewCache(0)
	slots := fillSlab(t, &cache, 0)
	freeSlots(t, &cache, slots...)
	kept := len(slots) - len(fillSlab(t, &other, 0))
	require.Positive(t, kept)
	require.LessOrEqual(t, kept, 10)
	cache.SetLimit(0)
	require.Len(t, fillSlab(t, &other, 0), kept)
}

func TestLowerLimitHoldsForAClassWithNothingCached(t *testing.T) {
	s, cache := newSlab(t, frames(4), SlabConfig{Sizes: []int{frames(1) / 2}})
	slots := fillSlab(t, cache, 0)
	cache.SetLimit(0)
	freeSlots(t, cache, slots[:2]...)
	require.Equal(t, frames(3), s.Bytes())
}

// slabWithLiveSlots returns a slab at its cap, whose pages have so many of their 8 slots in use.
func slabWithLiveSlots(t *testing.T, counts ...int) (s *Slab, cache *Cache, live [][]tagged.Index) {
	s, cache = newSlab(t, frames(len(counts)), SlabConfig{Sizes: []int{frames(1) / 8}})
	for slots := range slices.Chunk(fillSlab(t, cache, 0), 8) {
		n := counts[len(live)]
		freeSlots(t, cache, slots[n:]...)
		live = append(live, slots[:n])
	}
	cache.Flush()
	return s, cache, live
}

func TestDrainChoosesTheSparsestPagesThatFitElsewhere(t *testing.T) {
	s, _, live := slabWithLiveSlots(t, 6, 2, 8, 1, 5)
	draining := func() (pages []int) {
		for n, slots := range live {
			if s.IsDraining(slots[0]) {
				pages = append(pages, n)
			}
		}
		return pages
	}
	require.Zero(t, s.Drain(0))
	require.Equal(t, 1, s.Drain(1))
	require.Equal(t, []int{3}, draining())
	s.Reopen(live[3][0])
	require.Empty(t, slices.Collect(s.drainingPages()))

	require.Equal(t, 2, s.Drain(math.MaxInt))
	require.Equal(t, []int{1, 3}, draining())
	require.Zero(t, s.Drain(math.MaxInt))
	require.Len(t, slices.Collect(s.Sweep(math.MaxInt)), 2*8)
}

func TestSweepKeepsItsPlace(t *testing.T) {
	s, _, _ := slabWithLiveSlots(t, 6, 2, 8, 1, 5)
	require.Equal(t, 2, s.Drain(math.MaxInt))
	seen := map[StaleSlot]bool{}
	for s.IsSweeping() {
		slots := slices.Collect(s.Sweep(2 * s.SizeOf(0)))
		require.LessOrEqual(t, len(slots), 5)
		for _, slot := range slots {
			require.False(t, seen[slot])
			seen[slot] = true
		}
	}
	require.Len(t, seen, 2*8)
}

func TestSweptPageIsSweptAgainOnlyOnRequest(t *testing.T) {
	s, _, _ := slabWithLiveSlots(t, 6, 2, 8, 1, 5)
	swept := func() int { return len(slices.Collect(s.Sweep(math.MaxInt))) }
	for range 2 {
		require.Equal(t, 1, s.Drain(1))
		require.Equal(t, 8, swept(), "the slots of one page")
	}
	require.Zero(t, s.Drain(1))
	require.False(t, s.IsSweeping())
	s.SweepAgain()
	require.Equal(t, 2*8, swept())
}

func TestDrainingPageEmptiesPastTheCache(t *testing.T) {
	s, cache, live := slabWithLiveSlots(t, 3, 5)
	freeSlots(t, cache, live[0][0]) // stays in the cache
	require.Equal(t, 1, s.Drain(math.MaxInt))
	freeSlots(t, cache, live[0][1:]...)
	require.Equal(t, frames(1), s.Bytes())
	require.Empty(t, slices.Collect(s.drainingPages()))
}

func TestDrainingPageIsTheLastResort(t *testing.T) {
	s, cache, live := slabWithLiveSlots(t, 2, 5)
	require.Equal(t, 1, s.Drain(math.MaxInt))
	for range 3 {
		require.Equal(t, pageOf(live[1][0]), pageOf(allocSlot(t, cache, 0)))
	}
	require.Equal(t, tagged.Nil, cache.AllocWithoutGrowing(0))
	require.Len(t, fillSlab(t, cache, 0), 6)
	require.Empty(t, slices.Collect(s.drainingPages()))
}

// churnSlab has some goroutines each allocate, check and free up to so many slots at a time.
func churnSlab(t *testing.T, s *Slab, rounds, most int) {
	together(func(random *rand.Rand) {
		cache, owner := s.NewCache(4<<10), random.Uint64()
		defer cache.Flush()
		var held []tagged.Index
		for range load.Scaled(rounds) {
			class := random.IntN(len(s.classes))
			for range 1 + random.IntN(most) {
				if i, err := cache.Alloc(class); err == nil {
					stamp(bodyOf(s, i), owner)
					held = append(held, i)
				}
			}
			for _, i := range held {
				if !stamped(bodyOf(s, i), owner) || s.Class(i) != class {
					assert.Fail(t, "a slot has two owners")
					return
				}
			}
			cache.Free(held...)
			held = held[:0]
		}
	})
}

func TestNoSlotIsHandedOutTwice(t *testing.T) {
	for name, c := range map[string]struct {
		config SlabConfig
		beside func(*Slab)
	}{
		"released":          {SlabConfig{}, func(s *Slab) { s.pool.Release(math.MaxInt) }},
		"released uncached": {SlabConfig{NoCache: true}, func(s *Slab) { s.pool.Release(math.MaxInt) }},
		"recycled":          {SlabConfig{KeepsEmpty: true, Header: 8}, (*Slab).RecycleEmpty},
		"zeroed":            {SlabConfig{KeepsEmpty: true, NoCache: true}, func(s *Slab) { s.ZeroEmpty() }},
		"drained":           {SlabConfig{}, func(s *Slab) { s.Drain(math.MaxInt) }},
	} {
		t.Run(name, func(t *testing.T) {
			c.config.Sizes = []int{64, 256, 1024}
			s, cache := newSlab(t, frames(16), c.config)
			stop := load.Repeat(func() { c.beside(s) })
			churnSlab(t, s, 2000, 40)
			stop()
			s.RecycleEmpty()
			require.Zero(t, s.Bytes())
			requireConsistent(t, s.pool)
			require.Len(t, fillSlab(t, cache, 2), frames(16)/1024)
		})
	}
}

func TestThreeSlotsAcrossTagWraparound(t *testing.T) {
	s, cache := newSlab(t, frames(1), SlabConfig{Sizes: []int{frames(1) / 3 &^ 7}, KeepsEmpty: true, NoCache: true})
	freeSlots(t, cache, fillSlab(t, cache, 0)...)
	empty := s.EmptyPages(math.MaxInt)[0]
	require.True(t, empty.page.anchor().CompareAndSwap(empty.state, tagged.Wide{Word: empty.state.Word, Tag: math.MaxUint64 - 1}))
	churnSlab(t, s, 10_000, 2)
	require.Less(t, empty.page.anchor().Load().Tag, uint64(1<<32))
	require.Len(t, fillSlab(t, cache, 0), 3)
}

func TestParkedPageComesBackOnlyForItsOwnClass(t *testing.T) {
	s, cache := newSlab(t, frames(16), SlabConfig{Sizes: []int{64, 128}, KeepsEmpty: true})
	cache.Free(allocSlot(t, cache, 0))
	cache.Flush()
	require.Equal(t, frames(1), s.Park(math.MaxInt, false))
	allocSlot(t, cache, 1)
	require.Equal(t, frames(1), s.pool.UsedBytes())
}

func TestGoroutinesThatBlockTogetherAddOnePage(t *testing.T) {
	const goroutines = 50
	s, _ := newSlab(t, 0, SlabConfig{Sizes: []int{16}})
	blocked, goOn, done := make(chan struct{}), make(chan struct{}), make(chan error)
	defer vm.Refuse(func() bool {
		blocked <- struct{}{}
		<-goOn
		return false
	})()
	for range goroutines {
		go func() {
			cache := s.NewCache(0)
			_, err := cache.Alloc(0)
			done <- err
		}()
		<-blocked
	}
	defer vm.Refuse(func() bool { return false })()
	for range goroutines {
		goOn <- struct{}{}
		require.NoError(t, <-done)
	}
	require.Equal(t, frames(1), s.Bytes())
	require.EqualValues(t, frames(1), s.pool.space.Committed())
	requireConsistent(t, s.pool)
}
