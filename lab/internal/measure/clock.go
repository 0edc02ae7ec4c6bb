package measure

import (
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/offheap/offheap/internal/machine/clock"
)

// A test replaces these two, to stand in for a machine with a coarse clock.
var (
	now        = clock.Now
	calibrated = sync.OnceValue(calibrate)
)

// A Calibration says how good the clock is.
type Calibration struct {
	// Cost is what timing an empty operation gives. It is taken off every latency.
	Cost time.Duration
	// Tick is the step in which the clock advances. It is zero if the clock advances between any two readings.
	Tick time.Duration
}

// Clock returns the calibration of this machine's clock.
func Clock() Calibration { return calibrated() }

func calibrate() (c Calibration) {
	costs := make([]time.Duration, 10_001)
	for i := range costs {
		before := now()
		costs[i] = now() - before
	}
	slices.Sort(costs)
	if c.Cost = costs[len(costs)/2]; costs[0] == 0 {
		// A preemption can only lengthen a step, so the shortest of several is the tick.
		c.Tick = min(nextStep(), nextStep(), nextStep(), nextStep(), nextStep())
	}
	return c
}

func nextStep() (step time.Duration) {
	for before := now(); step == 0; {
		step = now() - before
	}
	return step
}

// shortestRound returns the least time that the clock can measure to within a twentieth.
func (c Calibration) shortestRound() time.Duration { return 20 * c.Tick }

// CheckRound refuses a round that is too short for the clock.
func (c Calibration) CheckRound(duration time.Duration) error {
	if duration < c.shortestRound() {
		return fmt.Errorf("duration is %v, but this machine's clock ticks only every %v; want at least %v", duration, c.Tick, c.shortestRound())
	}
	return nil
}

// Percentile returns a percentile of the latencies, or zero if it is too short for the clock. A reading of one
// tick says only that the operation happened to span a tick.
func (t *Tally) Percentile(percent float64) time.Duration {
	latency := time.Duration(t.Latency.ValueAtPercentile(percent))
	if c := Clock(); latency+c.Cost < c.Tick*3/2 {
		return 0
	}
	return latency
}

const longestLatency = time.Minute

func newHistogram() *hdrhistogram.Histogram { return hdrhistogram.New(1, int64(longestLatency), 2) }
