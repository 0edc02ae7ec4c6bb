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
