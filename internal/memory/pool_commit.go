package memory

import (
	"slices"

	"github.com/offheap/offheap/internal/machine/vm"
)

// commit counts those frames of the caller's run that are not committed yet.
func (p *Pool) commit(r run) error {
	region, from, to := p.region(r), int(r.first), int(r.first+r.frames)
	missing := to - from - region.committed.count(from, to)
	if missing == 0 {
		return nil
	}
	// Idle frames that lie in short runs are of no use to long ones, so trade them in.
	if excess := p.IdleBytes() - p.UsedBytes()/4 - 4*r.bytes(); excess > 0 {
		p.Release(min(excess, missing*vm.PageSize))
	} else if end := p.commitAheadTo(region, to); end > to {
		missing, to = missing+end-to, end
	}
	if err := p.Charge(missing * vm.PageSize); err != nil {
		return err
	}
	added := region.committed.set(from, to)
	p.committed.Add(int64(added))
	p.space.Refund((missing - added) * vm.PageSize) // another goroutine committed ahead
	vm.Reuse(region.memory(from, to))
	region.useHugePages(from, to)
	return nil
}

// commitAheadTo rounds the end of a run up to a huge page, if that is a small waste. Only then can the first touch make it
// a huge page. A pool that has only ever grown will probably use it soon, so that need not be as large.
func (p *Pool) commitAheadTo(r *region, to int) int {
	const large, growing, nearCap = 32 * vm.HugePageSize, 8 * vm.HugePageSize, 4 * vm.HugePageSize
	least := large
	if !p.hasFreed.Load() {
		least = growing
	}
	end := ceilDiv(to, hugeFrames) * hugeFrames
	if p.UsedBytes() < least || p.space.Room() < nearCap || end > r.frames || r.committed.nextSet(to, end) < end {
		return to
	}
	return end
}

// Charge is [Space.Charge], for which the pool gives up idle frames if it must.
func (p *Pool) Charge(bytes int) error {
	for {
		if p.space.Charge(bytes) == nil {
			return nil
		}
		if p.Release(max(bytes-int(p.space.Room()), 1)) == 0 {
			return p.space.Charge(bytes)
		}
	}
}

// Release gives the kernel so many bytes of idle frames, or all that there are, and returns
// their size. It takes the highest, since allocation takes the lowest.
func (p *Pool) Release(bytes int) (released int) {
	for _, r := range slices.Backward(*p.regions.Load()) {
		for to := r.frames; released < bytes; {
			var from int
			if from, to = r.lastIdleRun(to, framesFor(min(bytes-released, longestRun*vm.PageSize))); from == to {
				break
			}
			released += p.releaseRun(r, from, to)
			to = from
		}
	}
	return released
}

// releaseRun claims free frames for as long as the kernel needs to take them, so that nobody
// writes there meanwhile.
func (p *Pool) releaseRun(r *region, from, to int) (released int) {
	p.busy.Add(1)
	defer p.busy.Add(-1)
	if !r.claim(from, to) {
		return 0
	}
	defer r.unclaim(from, to)
	return p.decommit(r, from, to)
}

// decommit gives the kernel frames that the caller has claimed, and returns the bytes that it takes off the cap.
func (p *Pool) decommit(r *region, from, to int) (bytes int) {
	frames := r.committed.clear(from, to) // first, so that nobody allows a huge page over the hole
	r.release(from, to)
	p.committed.Add(-int64(frames))
	p.space.Refund(frames * vm.PageSize)
	return frames * vm.PageSize
}
