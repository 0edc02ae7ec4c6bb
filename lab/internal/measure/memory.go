package measure

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

const memoryPeriod = 250 * time.Microsecond

// mostGrowth is how far an instance's memory may grow before its lap ends, unless
// it was larger than that to begin with: then it may double.
const mostGrowth = 256 << 20

// A gauge follows an instance's memory. It has no goroutine, which would need a
// core: whichever worker finds a sample due takes it.
type gauge struct {
	instance catalog.Container
	start    time.Duration
	limit    int64
	sampled  func(at time.Duration, stats offheap.Stats, isOverLimit bool) // one call at a time

	due      atomic.Int64
	sampling sync.Mutex // guards the rest

	peakUnreclaimed, peakMapped int64
	hasFallen                   bool // the garbage has been well below its peak
	timeline                    []Point
	recent                      int64 // the peak since the last point
}

// init allows no growth to an instance that was given its spare memory beforehand.
func (g *gauge) init(instance catalog.Container, hasSpare bool, sampled func(time.Duration, offheap.Stats, bool)) {
	g.instance, g.sampled, g.limit = instance, sampled, instance.Stats().MappedBytes
	if !hasSpare {
		g.limit += max(g.limit, mostGrowth)
	}
	g.timeline = make([]Point, 0, 256)
}

func (g *gauge) sampleIfDue(at time.Duration) {
	if int64(at) < g.due.Load() || !g.sampling.TryLock() {
		return
	}
	defer g.sampling.Unlock()
	stats := g.observe()
	g.sampled(at, stats, g.peakMapped > g.limit)
	// Points thin out as time goes on, so that any length of run has few.
	if n := len(g.timeline); n == 0 || at-g.start > g.timeline[n-1].At*11/10 {
		g.addPoint(at)
	}
	// Sample less often if Stats is slow, but not because of one preemption.
	g.due.Store(int64(at + min(max(memoryPeriod, 100*(now()-at)), 20*memoryPeriod)))
}

// finish takes the last sample, once the workers have stopped.
func (g *gauge) finish() {
	g.observe()
	g.addPoint(now())
}

func (g *gauge) observe() offheap.Stats {
	stats := g.instance.Stats()
	g.recent = max(g.recent, stats.Unreclaimed)
	g.peakUnreclaimed = max(g.peakUnreclaimed, stats.Unreclaimed)
	g.hasFallen = g.hasFallen || stats.Unreclaimed < g.peakUnreclaimed*9/10
	g.peakMapped = max(g.peakMapped, stats.MappedBytes)
	return stats
}

func (g *gauge) addPoint(at time.Duration) {
	g.timeline = append(g.timeline, Point{at - g.start, g.recent})
	g.recent = 0
}
