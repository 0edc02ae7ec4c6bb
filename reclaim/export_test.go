package reclaim

import (
	"math"

	"github.com/offheap/offheap/internal/machine/patience"
)

// AdvanceQuarantine returns the bytes of pages that are left afterwards.
func (g *Guard) AdvanceQuarantine(patient bool) int {
	isOver := whileProtecting
	if patient {
		isOver = g.until(new(patience.Deadline))
	}
	g.advanceQuarantine(math.MaxInt, isOver)
	return g.slab.Bytes()
}

// AwaitOthers reports whether it is worth flushing the other guards again.
func (g *Guard) AwaitOthers() bool { return g.awaitOthers(new(patience.Deadline)) }

// ReclaimPatiently is the part of Trim that waits for other operations.
func (g *Guard) ReclaimPatiently() { g.reclaimPatiently(new(patience.Deadline)) }

// FreeChains returns the garbage that must double before the next call does anything.
func (g *Guard) FreeChains() int64 {
	g.freeChains()
	return g.domain.chains.garbage.Load()
}

// OweAWholeSweep makes Leave empty every sparse page.
func (g *Guard) OweAWholeSweep() {
	g.slab.Drain(math.MaxInt)
	g.owe(g.slab.Bytes())
}

// PageBytes returns the size of the pages that the pool has not got back.
func (d *Domain) PageBytes() int { return d.slab.Bytes() }

// Forget does what the collector does for an unreachable domain, and returns the bytes that are still committed.
func (d *Domain) Forget() int64 {
	d.unmap()
	return d.space.Committed()
}

// CrowdLimit returns how many operations may be making room before an insert is refused.
func (d *Domain) CrowdLimit() int { return d.crowdLimit() }

// IsCrowded reports whether so many are.
func (d *Domain) IsCrowded() bool { return d.isCrowded() }

// FillCrowd pretends that so many are, until leave is called.
func (d *Domain) FillCrowd() (leave func()) {
	d.crowd.size.Add(int32(d.crowdLimit()))
	return func() { d.crowd.size.Add(-int32(d.crowdLimit())) }
}
