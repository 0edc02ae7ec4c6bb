//go:build offheap_sim

package memory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/tagged"
)

// The page that Drain chooses is emptied and recycled meanwhile.
func TestDrainLeavesNoMarkOnARecycledPage(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		s, cache := newSlab(t, 0, SlabConfig{Sizes: []int{vm.PageSize / 4}})
		var slots []tagged.Index
		for range 12 {
			slots = append(slots, allocSlot(t, cache, 0))
		}
		cache.Flush()
		free := func(slots ...tagged.Index) { cache.Free(slots...); cache.Flush() }
		free(slots[1], slots[2], slots[3], slots[5], slots[6], slots[9], slots[10])
		var chosen int
		reached = interrupt.At(nth, func() { chosen = s.Drain(1) }, func() { free(slots[0]) })
		require.True(t, reached || chosen == 1 && s.IsDraining(slots[0]))
		for p := range s.drainingPages() {
			require.NotZero(t, p.anchor().Load().Word, "step %d", nth)
		}
	}
}

// One goroutine completes a huge page while another releases a frame of it.
func TestNoHugePageIsAllowedOverAHole(t *testing.T) {
	var allowed, everAllowed bool
	vm.Advised = func(huge bool) { allowed, everAllowed = huge, everAllowed || huge }
	defer func() { vm.Advised = nil }()
	for _, frozen := range []string{"release", "completion"} {
		for nth, reached := 1, true; reached; nth++ {
			p := newPool(t, 0)
			require.NoError(t, p.addRegion(p.regions.Load(), 2*hugeFrames))
			alloc := func(frames int) run {
				r, err := p.alloc(frames)
				require.NoError(t, err)
				return r
			}
			hole := alloc(1)
			alloc(hugeFrames - 3)
			p.free(hole)
			allowed = false
			first, second := func() { p.Release(1) }, func() { alloc(2) }
			if frozen == "completion" {
				first, second = second, first
			}
			if reached = interrupt.At(nth, first, second); !reached {
				second()
			}
			require.Zero(t, p.region(hole).committed.count(0, 1))
			require.False(t, allowed, "step %d of the %s", nth, frozen)
		}
	}
	require.True(t, everAllowed)
}

// A page's number goes to another run meanwhile. Its old anchor must not come with the new address.
func TestSnapshotIsOfOneUseOfAPage(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		s, cache := newSlab(t, 0, SlabConfig{Sizes: []int{vm.PageSize}})
		slot := allocSlot(t, cache, 0)
		p := s.page(pageOf(slot))
		bases := map[tagged.Wide]uintptr{p.anchor().Load(): uintptr(s.Pointer(slot))}
		var state tagged.Wide
		var base uintptr
		reached = interrupt.At(nth, func() { state, base = s.snapshot(p) }, func() {
			cache.Free(slot)
			cache.Flush()
			_, err := s.pool.alloc(1) // takes the page's frame
			require.NoError(t, err)
			require.Equal(t, slot, allocSlot(t, cache, 0))
			bases[p.anchor().Load()] = uintptr(s.Pointer(slot))
		})
		require.Equal(t, bases[state], base, "step %d", nth)
	}
}
