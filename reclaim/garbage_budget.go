package reclaim

import (
	"math"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
)

// A budget is the bytes of garbage that all guards together may keep in their bags. They
// may cache as much free memory again. It follows what is live, and the guards share it
// equally, so neither many processors nor a burst multiply it.
//
// Its numbers only choose when work is done, so they are not steps for the explorer.
type budget struct {
	least      int64 // more for large nodes, which would otherwise be few to a scan
	most       int64 // less under a cap, and zero if the domain is eager
	leastBag   int   // a smaller one would only contend for the shared bag
	processors int

	total atomic.Int64
	scans atomic.Int32 // running now
}

const (
	leastBudget      = 256 << 10
	leastBudgetNodes = 512
	livePerBudget    = 16
	capPerBudget     = 64

	// A scan costs a heavy fence of some microseconds, which a bag of this size makes
	// negligible.
	mostBagNodes = 2048
	mostBagBytes = 1 << 20

	smallQuota = 16 << 10

	// A scan also visits every guard, so it waits for this much garbage for each.
	scanBytesPerGuard = 32
)

func (b *budget) init(config Config, layout Layout) {
	b.least = min(max(leastBudget, leastBudgetNodes*int64(layout.Shapes[0].size)), 2*mostBagBytes)
	switch b.processors = step.Processors(); {
	case config.Eager:
	case config.MaxBytes > 0:
		b.most = config.MaxBytes / capPerBudget
	default:
		b.most = math.MaxInt64
	}
	b.leastBag = int(min(512, b.most/8))
	b.total.Store(min(b.least, b.most))
}

// updateBudget takes as long as a scan.
func (d *Domain) updateBudget() {
	b := &d.budget
	if b.most <= b.least {
		return
	}
	b.total.Store(min(max(d.liveBytes()/livePerBudget, b.least), b.most))
}

// quota returns one guard's part of the budget. A guard that blocks keeps the quota that it
// had, so those beyond two for each processor count several times.
func (d *Domain) quota() int {
	guards, processors := d.guards.Len(), d.budget.processors
	parts := max(guards, processors) + 3*max(guards-2*processors, 0)
	return int(min(d.budget.total.Load()/int64(parts), mostBagBytes))
}

// worthScanning reports whether some garbage pays for a scan. If not, it waits for more
// in the shared bag.
func (d *Domain) worthScanning(nodes, bytes int) bool {
	b := &d.budget
	if b.most == 0 {
		return true
	}
	// A goroutine that is preempted during a scan sits on its garbage. So that many
	// cannot sit on much, each running scan halves what the next one waits for.
	enough := min(b.total.Load()/8, mostBagBytes) >> b.scans.Load()
	return bytes >= scanBytesPerGuard*d.guards.Len() && (nodes >= mostBagNodes || int64(bytes) >= enough)
}
