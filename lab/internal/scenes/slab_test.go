//go:build offheap_sim

package scenes

import (
	"maps"
	"testing"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/tagged"
)

// A bareSlab is the allocator with no structure above it. Each slot in use holds its own index.
type bareSlab struct {
	*memory.Slab
	inUse map[tagged.Index]bool
}

// newBareSlab checks in the end that every slot is either in use and intact, or can be allocated.
func newBareSlab(s *scene, slotsPerPage int, keepsEmpty bool) *bareSlab {
	pool := memory.NewPool(memory.Uncapped())
	s.Cleanup(pool.Close)
	config := memory.SlabConfig{Sizes: []int{vm.PageSize / slotsPerPage}, KeepsEmpty: keepsEmpty}
	b := &bareSlab{memory.NewSlab(pool, config), map[tagged.Index]bool{}}
	s.After(func() {
		cache := b.NewCache(0)
		for i := cache.AllocWithoutGrowing(0); i != tagged.Nil; i = cache.AllocWithoutGrowing(0) {
			b.use(i)
		}
		for i := range maps.Keys(b.inUse) {
			expect(*b.word(i) == uint64(i), "lost memory", "a slot in use was overwritten")
		}
		expect(len(b.inUse)*b.SizeOf(0) == b.Bytes(), check.Leak, "%d slots can be used, on pages of %d bytes", len(b.inUse), b.Bytes())
	})
	return b
}

func (b *bareSlab) word(i tagged.Index) *uint64 { return (*uint64)(b.Pointer(i)) }

func (b *bareSlab) use(i tagged.Index) {
	expect(!b.inUse[i], "double allocation", "a slot was handed out twice")
	expect(b.Size(i) == b.SizeOf(0), "lost memory", "a page is missing from the slab's tables")
	b.inUse[i] = true
	step.Store(b.word(i), uint64(i))
}

func (b *bareSlab) alloc(n int) (slots []tagged.Index) {
	cache := b.NewCache(0)
	for range n {
		i, err := cache.Alloc(0)
		succeed(err)
		b.use(i)
		slots = append(slots, i)
	}
	cache.Flush()
	return slots
}

// free gives the slots to their page in one swap.
func (b *bareSlab) free(slots ...tagged.Index) {
	for _, i := range slots {
		delete(b.inUse, i)
	}
	cache := b.NewCache(1 << 20)
	cache.Free(slots...)
	cache.Flush()
}

// The first of the new pages has the last number that the slab's tables have room for, so the second makes them grow.
func TestTwoPagesAreAddedAtOnce(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		b := newBareSlab(s, 2, false)
		b.alloc(4)
		s.Go(func() { b.alloc(1) })
		s.Go(func() { b.alloc(1) })
	})
}

func TestSlotsAreFreedAsTheirPageFills(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		b := newBareSlab(s, 4, false)
		slots := b.alloc(3)
		s.Go(func() { b.alloc(3) })
		s.Go(func() { b.free(slots[:2]...) })
	})
}

func TestEmptyPageIsZeroedBesideAnAllocation(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		b := newBareSlab(s, 2, true)
		b.free(b.alloc(2)...)
		s.Go(func() { b.ZeroEmpty() })
		s.Go(func() { b.alloc(1) })
	})
}
