package memory

import (
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// A Pool hands out runs of frames. Its regions stay mapped until it is closed, so a stale read
// of any address that it has handed out is harmless.
//
// A run needs free addresses next to each other, but any free part of the cap: the pool
// reserves more addresses if it must, and releases idle frames elsewhere to pay for them.
type Pool struct {
	space   *Space
	regions step.Pointer[[]*region] // copied to be changed

	used, committed tagged.Counter // frames
	busy            tagged.Counter // goroutines that are adding a page or releasing frames; see IsBusy
	hasFreed        atomic.Bool
}

// A run is some frames in a row.
type run struct {
	region, first, frames int32
}

func (r run) bytes() int { return int(r.frames) * vm.PageSize }

const (
	regionBits, frameBits = 6, 27 // what a Block has room for

	firstRegionBytes = 16 << 10
	// Reservations double up to this size, and then grow by a quarter.
	doublingBytes = 1 << 30
)

var errNoRegions = fmt.Errorf("%w: the pool has used all its regions", ErrFull)

// NewPool returns a pool that has mapped nothing.
func NewPool(space *Space) *Pool {
	p := &Pool{space: space}
	p.regions.Store(new([]*region))
	return p
}

func framesFor(bytes int) int { return ceilDiv(bytes, vm.PageSize) }

func ceilDiv(n, by int) int { return (n + by - 1) / by }

// IdleBytes returns what is committed and not in use.
func (p *Pool) IdleBytes() int {
	return max(int(p.committed.Load()-p.used.Load()), 0) * vm.PageSize
}

// UsedBytes returns the size of all runs that are handed out.
func (p *Pool) UsedBytes() int { return int(p.used.Load()) * vm.PageSize }

// Room returns the bytes of runs that would still fit under the cap. Without a cap it is more than any machine has.
func (p *Pool) Room() int {
	return int(min(p.space.Room(), math.MaxInt64/2))&^(vm.PageSize-1) + p.IdleBytes()
}

// HasRoom reports whether so many more bytes would fit under the cap.
func (p *Pool) HasRoom(bytes int) bool { return bytes <= p.Room() }

// CacheLimit returns the bytes that one processor may keep from the others.
func (p *Pool) CacheLimit() int {
	return int(min(p.space.limit/int64(64*step.Processors()), mostCachedBytes))
}

func (p *Pool) region(r run) *region { return (*p.regions.Load())[r.region] }

func (p *Pool) address(r run) uintptr {
	return (*p.regions.Peek())[r.region].address + uintptr(r.first)*uintptr(vm.PageSize)
}

// alloc returns a committed run, with unspecified contents.
func (p *Pool) alloc(frames int) (run, error) {
	if !p.HasRoom(frames * vm.PageSize) {
		return run{}, p.space.errAtCap
	}
	r, err := p.take(frames)
	if err != nil {
		return run{}, err
	}
	return p.use(r, frames)
}

// use commits a run that the caller has taken, or else frees it. Rather than commit more, it exchanges the run for an idle
// one of the shorter length, which would otherwise lie unused.
func (p *Pool) use(r run, shorter int) (run, error) {
	if shorter < int(r.frames) && p.IdleBytes() > r.bytes() && !p.isCommitted(r) {
		if gap, ok := p.takeReserved(p.regions.Load(), shorter); ok {
			if p.isCommitted(gap) {
				r, gap = gap, r
			}
			p.unclaim(gap)
		}
	}
	p.used.Add(int64(r.frames))
	if err := p.commit(r); err != nil {
		p.free(r)
		return run{}, err
	}
	step.Recycle(pointerTo(p.address(r)), r.bytes())
	return r, nil
}

func (p *Pool) free(r run) {
	if !p.hasFreed.Load() {
		p.hasFreed.Store(true)
	}
	p.unclaim(r)
	p.used.Add(-int64(r.frames))
}

func (p *Pool) unclaim(r run) { p.region(r).unclaim(int(r.first), int(r.first+r.frames)) }

func (p *Pool) isCommitted(r run) bool {
	return p.region(r).committed.count(int(r.first), int(r.first+r.frames)) == int(r.frames)
}

// take claims the lowest free addresses that are long enough.
func (p *Pool) take(frames int) (run, error) {
	for {
		regions := p.regions.Load()
		if r, ok := p.takeReserved(regions, frames); ok {
			return r, nil
		}
		if err := p.addRegion(regions, frames); err != nil {
			return run{}, err
		}
	}
}

func (p *Pool) takeReserved(regions *[]*region, frames int) (run, bool) {
	for number, r := range *regions {
		if first, ok := r.take(frames); ok {
			return run{int32(number), int32(first), int32(frames)}, true
		}
	}
	return run{}, false
}

// addRegion reserves more addresses, unless the regions have changed. Goroutines that race to
// do so each map some, so that none waits for another, and the losers unmap theirs.
func (p *Pool) addRegion(regions *[]*region, frames int) error {
	if len(*regions) == 1<<regionBits {
		return errNoRegions
	}
	reserved := 0
	for _, r := range *regions {
		reserved += r.size
	}
	least := frames * vm.PageSize
	size := min(max(min(reserved, doublingBytes), reserved/4, firstRegionBytes), vm.PageSize<<frameBits)
	mapping, err := Reserve(max(size, least))
	for err != nil && size/2 >= max(least, reserved/16) { // a limit on addresses may leave room for less
		size /= 2
		mapping, err = Reserve(size)
	}
	if err != nil {
		return err
	}
	longer := append(slices.Clip(*regions), newRegion(mapping))
	if !p.regions.CompareAndSwap(regions, &longer) {
		mapping.Unmap()
	}
	return nil
}

// IsBusy is for a goroutine that was refused memory. It reports whether another may have taken the last of the cap a
// moment ago, for a page that both could use.
func (p *Pool) IsBusy() bool { return p.busy.Load() != 0 }

// Close unmaps everything. Nobody may be using the pool.
func (p *Pool) Close() {
	for _, r := range *p.regions.Swap(new([]*region)) {
		r.Unmap()
	}
	p.space.Refund(int(p.committed.Swap(0)) * vm.PageSize)
}
