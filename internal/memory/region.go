package memory

import (
	"math/bits"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
)

// A region is one reservation of a pool's, and the state of each frame in it.
type region struct {
	Mapping
	buddy
	committed bitmap

	hasHugePages atomic.Bool                  // some have been allowed
	lengths      []atomic.Uint32              // debug builds only: of the block that starts at each frame
	pages        []atomic.Pointer[slotStates] // likewise: of the last page that had each frame
}

var hugeFrames = vm.HugePageSize / vm.PageSize

func newRegion(m Mapping) *region {
	frames := m.size / vm.PageSize
	r := &region{Mapping: m, buddy: newBuddy(frames), committed: newBitmap(frames)}
	if step.Debug {
		r.lengths, r.pages = make([]atomic.Uint32, frames), make([]atomic.Pointer[slotStates], frames)
	}
	vm.AvoidHugePages(m.Bytes()) // one touched byte would make resident what is not committed
	return r
}

func (r *region) memory(from, to int) []byte { return r.Bytes()[from*vm.PageSize : to*vm.PageSize] }

// useHugePages allows a huge page wherever committing some frames has completed one.
func (r *region) useHugePages(from, to int) {
	start, end := from/hugeFrames*hugeFrames, min(ceilDiv(to, hugeFrames), r.frames/hugeFrames)*hugeFrames
	if start >= end {
		return
	}
	if r.committed.nextClear(start, from) < from {
		start += hugeFrames
	}
	if r.committed.nextClear(to, end) < end {
		end -= hugeFrames
	}
	if start >= end {
		return
	}
	r.hasHugePages.Store(true)
	vm.AllowHugePages(r.memory(start, end))
	if r.committed.nextClear(start, end) < end { // some were released meanwhile
		vm.AvoidHugePages(r.memory(start, end))
	}
}

// release gives the kernel frames that the caller has claimed.
func (r *region) release(from, to int) {
	memory := r.memory(from, to)
	step.Release(pointerTo(r.address+uintptr(from*vm.PageSize)), len(memory))
	if r.hasHugePages.Load() {
		vm.AvoidHugePages(r.Bytes()) // or the kernel would fill the hole again
		if from%hugeFrames != 0 {
			vm.SplitHugePage(r.memory(from, from+1))
		}
		if to%hugeFrames != 0 {
			vm.SplitHugePage(r.memory(to-1, to))
		}
	}
	vm.Release(memory)
}

// lastIdleRun returns the last frames below limit that are committed and free: most of them at most.
func (r *region) lastIdleRun(limit, most int) (from, to int) {
	for to = limit; to > 0; to = (to - 1) &^ 63 {
		word := (to - 1) >> 6
		if idle := (r.committed[word].Load() &^ r.claimed[word].Load()) << (-to & 63); idle != 0 {
			to -= bits.LeadingZeros64(idle)
			floor := max(to-most, 0)
			return min(max(r.claimed.clearSince(floor, to), r.committed.setSince(floor, to)), to-1), to
		}
	}
	return 0, 0
}
