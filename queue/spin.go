package queue

import (
	"sync/atomic"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
)

// A spinner decides how long a consumer spins before it waits. Nothing here is needed for correctness, so consumers may
// overwrite each other's numbers.
//
// Spinning pays only while the producer is running on another processor, which shows in the spin succeeding. So after each
// spin in vain, more waits do without. A quick success earns credit, which lets a later spin outlast a short stall.
//
// Two goroutines that wake each other stay on one processor, where no short spin can succeed. An idle processor takes a woken
// goroutine only after a sleep of some 50 µs: see runqgrab in package runtime. So after many failures one long spin probes
// whether the two can be parted.
type spinner struct {
	skipped, toSkip uint64 // waits without a spin: after the last failure, and from now on
	credit          uint64 // in spins
}

const (
	shortSpin               = 2 * moment
	longSpin                = 32 * shortSpin
	shortestGap, longestGap = 4, moment / 2

	skippedBeforeProbe = 1023
	mostSkipped        = 16 << 10 // so that probes take about 1% of the time of the waits between them
)

// probes counts those that are running, on any queue. The goroutine that answers a probe will next wait on another queue,
// where it must spin too.
var probes atomic.Int32

// spinUntil reports whether try has succeeded during a spin.
func (s *spinner) spinUntil(try func() bool) bool {
	if step.Simulated {
		return false
	}
	toSkip, skipped, budget := step.Observe(&s.toSkip), step.Observe(&s.skipped), shortSpin+step.Observe(&s.credit)
	if toSkip > 0 {
		if step.Publish(&s.toSkip, toSkip-1); probes.Load() == 0 {
			return false
		}
	} else if skipped >= skippedBeforeProbe && step.Processors() > 1 {
		budget = longSpin
		probes.Add(1)
		defer probes.Add(-1)
	}
	// Each look takes a cache line from the producer, so the looks come further and further apart.
	for spent := uint64(0); spent < budget; {
		gap := min(max(spent/2, shortestGap), longestGap)
		asm.Spin(int(gap))
		if spent += gap; try() {
			s.note(0, min(budget-min(spent, budget), longSpin))
			return true
		}
	}
	if toSkip == 0 {
		s.note(min(2*skipped+1, mostSkipped), 0)
	}
	return false
}

func (s *spinner) note(skip, credit uint64) {
	step.Publish(&s.skipped, skip)
	step.Publish(&s.toSkip, skip)
	step.Publish(&s.credit, credit)
}
