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
// A small structure gets a floor, so that its scans are few. The floor is low while the structure is nearly empty and its
// operations come one at a time, since a program may have thousands of those. It rises with what is live, and while scans
// meet other operations, whose threads each scan interrupts.
//
// Its numbers only choose when work is done, so they are not steps for the explorer.
type budget struct {
	busyFloor  int64 // more for large nodes, which would otherwise be few to a scan
	most       int64 // less under a cap, and zero if the domain is eager
	leastBag   int   // a smaller one would only contend for the shared bag
	bagNodes   int   // the most in one bag
	isFixed    bool  // every bag has bagNodes, whatever the budget
	processors int

	floor, total atomic.Int64
	scans        atomic.Int32 // running now
	collections  atomic.Int64 // see Stats
}

const (
	quietFloor     = 40 << 10
	busyFloor      = 256 << 10
	busyFloorNodes = 512
	floorPerLive   = 8
	livePerBudget  = 16
	capPerBudget   = 64

	// A scan costs a heavy fence of some microseconds, which a bag of this size makes
	// negligible.
	mostBagNodes = 2048
	mostBagBytes = 1 << 20

	// A structure that evicts frees nodes that nobody has touched for long. Each costs a miss in every cache, and the
	// call that collects them has an instalment of eviction to pay as well.
	mostColdBagNodes = 256

	smallQuota = 4 << 10

	// leastScanBytes is the garbage that pays for a heavy fence.
	leastScanBytes = 16 << 10

	// A scan also visits every guard, so it waits for this much garbage for each.
	scanBytesPerGuard = 32
)

func (b *budget) init(config Config, layout Layout) {
	b.busyFloor = min(max(busyFloor, busyFloorNodes*int64(layout.Shapes[0].size)), 2*mostBagBytes)
	switch b.processors = step.Processors(); {
	case config.Eager:
	case config.MaxBytes > 0:
		b.most = config.MaxBytes / capPerBudget
	default:
		b.most = math.MaxInt64
	}
	if b.bagNodes = mostBagNodes; layout.Evict != nil {
		b.bagNodes = mostColdBagNodes
	}
	if b.isFixed = config.BagNodes > 0 && !config.Eager; b.isFixed {
		b.bagNodes = config.BagNodes
	}
	b.leastBag = int(min(512, b.most/8))
	b.floor.Store(quietFloor)
	b.total.Store(min(quietFloor, b.most))
}

// updateBudget takes as long as a scan.
func (g *Guard) updateBudget() {
	const rise, decay = 8, 32
	d, b := g.domain, &g.domain.budget
	if b.most <= quietFloor {
		return
	}
	floor, live := b.floor.Load(), d.liveBytes()
	if g.hasCompany() {
		floor += floor / rise
	} else {
		floor -= floor / decay
	}
	floor = min(max(floor, quietFloor, live*floorPerLive), b.busyFloor)
	b.floor.Store(floor)
	b.total.Store(min(max(live/livePerBudget, floor), b.most))
}

// isSmall reports whether the structure is small, and its operations seldom meet.
func (b *budget) isSmall() bool { return b.total.Load() <= min(2*quietFloor, b.most-1) }

// hasCompany reports whether another guard's operation is running.
func (g *Guard) hasCompany() bool {
	for other := range g.domain.Guards() {
		if other != g && other.local.OwnSequence().Active() {
			return true
		}
	}
	return false
}

// quota returns one guard's part of the budget. A guard that blocks keeps the quota that it
// had, so those beyond two for each processor count several times.
func (d *Domain) quota() int {
	total, guards, processors := d.budget.total.Load(), d.guards.Len(), d.budget.processors
	parts := max(guards, 2) + 3*max(guards-2*processors, 0)
	if !d.budget.isSmall() { // the other processors may be about to come
		parts = max(parts, processors)
	}
	return int(min(total/int64(parts), mostBagBytes))
}

// worthScanning reports whether some garbage pays for a scan. If not, it waits for more
// in the shared bag.
func (d *Domain) worthScanning(nodes, bytes int) bool {
	b := &d.budget
	if b.most == 0 || b.isFixed {
		return true
	}
	// A goroutine that is preempted during a scan sits on its garbage. So that many
	// cannot sit on much, each running scan halves what the next one waits for.
	total := b.total.Load()
	enough := max(min(total/8, mostBagBytes)>>b.scans.Load(), min(total/4, leastScanBytes))
	return bytes >= scanBytesPerGuard*d.guards.Len() && (nodes >= b.bagNodes || int64(bytes) >= enough)
}
