package cache

import (
	"fmt"
	"math/bits"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
)

// A plan is the sizes that follow from a budget. The cost of a segment is the whole pages that it takes.
type plan struct {
	budget      int
	usualCost   int // of a segment for small records
	widestCost  int // of a segment that several records share
	largeRecord int // a larger one has a segment to itself
	offsetBits  uint
	positions   int
	mostStripes int

	// eager is for tests. A segment then holds two records of up to four words, and the cache holds two segments.
	eager bool
}

const (
	leastBudget, mostBudget = 1 << 20, 64 << 30

	// mostUsualCost bounds the work of one step of upkeep, which goes through one segment.
	// The largest budgets have segments of mostCost all the same, since a place has too few bits for more of them.
	mostUsualCost, mostCost = 64 << 10, 128 << 10

	// segmentHeader is the part of a segment's pages that comes before its records. It puts the first record on a
	// cache line of 64 bytes, so that records of 64 or 128 bytes touch no extra line.
	segmentHeader = 64

	eagerRecord = 4 * wordSize
)

func planFor(budget int64, eager bool) (plan, error) {
	switch {
	case budget < leastBudget:
		return plan{}, fmt.Errorf("cache: a budget of %d bytes is too small; the least is %d", budget, leastBudget)
	case budget > mostBudget:
		return plan{}, fmt.Errorf("%w: a budget of %d bytes; the limit is %d", offheap.ErrTooLarge, budget, int64(mostBudget))
	}
	p := plan{budget: int(budget), eager: eager}
	p.usualCost = max(min(1<<(bits.Len(uint(budget/512))-1), mostUsualCost), vm.PageSize)
	if budget > mostBudget/2 {
		p.usualCost = mostCost
	}
	p.widestCost = max(min(p.budget/28&^(vm.PageSize-1), 16*vm.PageSize, mostCost), p.usualCost)
	p.offsetBits = uint(bits.Len(uint(p.widestCost/wordSize - 1)))
	p.positions = min(1<<bits.Len(uint(8*p.budget/p.usualCost)), 1<<(hashtable.PlaceBits-p.offsetBits))
	// Rounding eight pages or more up to a whole one wastes at most a ninth.
	p.largeRecord = min(max(8*vm.PageSize, p.budget/p.positions), p.widestCost-segmentHeader)
	p.mostStripes = p.stripesFor(p.usualCost, step.Processors())
	if eager {
		p.largeRecord, p.mostStripes, p.positions = eagerRecord, 1, 256
	}
	return p, nil
}

// stripesFor returns how many segments of some cost may be open for one queue. Together they take a 64th of the budget.
func (p *plan) stripesFor(cost, most int) int { return min(max(p.budget/cost/64, 1), most) }

// capacityFor returns the capacity of a new segment that begins with a record of some size. That of a shared segment has
// room for several such records, and leaves little over if all of its records have that size.
func (p *plan) capacityFor(size int) int {
	const leastRecords, mostRecords, negligiblePart = 16, 512, 32
	switch {
	case size > p.largeRecord:
		return size
	case p.eager:
		return 2 * eagerRecord
	}
	waste := func(cost int) float64 { return float64((cost-segmentHeader)%size) / float64(cost) }
	// Eviction's time goes by the record, so tiny records get a shorter segment, as far as the ring has positions for those.
	usual := min(vm.RoundUp(max(mostRecords*size, 2*p.budget/p.positions)), p.usualCost)
	widest := min(max(vm.RoundUp(leastRecords*size), usual), p.widestCost)
	best := widest
	for cost := widest - vm.PageSize; waste(best) > 1.0/negligiblePart && cost >= max(widest*2/3, size+segmentHeader); cost -= vm.PageSize {
		if waste(cost) < waste(best) {
			best = cost
		}
	}
	return best - segmentHeader
}

func costOf(capacity int) int { return vm.RoundUp(segmentHeader + capacity) }

// A place is a position in the ring, above an offset in words.
func (p *plan) placeOf(position, offset int) uint64 {
	return uint64(position)<<(p.offsetBits&63) | uint64(offset/wordSize)
}
