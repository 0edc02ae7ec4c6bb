package main

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"
)

// A virtual machine can stop for a tenth of a second, and that sets the tail of whatever it is running. So a control runs beside
// each service. It is a thread on each core, in the parent process, that does nothing but sleep and note how late it wakes.
//
// The rule is the same for all sides, and does not look at the service's own results.
const (
	controlNap = 2 * time.Millisecond
	// leastStall is more than a sleeping thread waits for a busy core.
	leastStall = 10 * time.Millisecond
	// A measurement is repeated if a core was stalled for more than this share of it, which is enough to set the p99.9.
	mostStalledShare = 0.001
	// mostTries bounds the repeats. The try in which the machine stalled least is kept.
	mostTries = 3
)

// The units of the control.
const (
	machineStall = "machine-stall-ns"
	tries        = "tries"
)

// An interval is by the wall clock, which parent and child share.
type interval struct{ From, To time.Time }

func (i interval) length() time.Duration { return i.To.Sub(i.From) }

func (i interval) overlap(other interval) time.Duration {
	return max(min(i.To.Sub(other.From), other.To.Sub(i.From), i.length(), other.length()), 0)
}

// stalls are the times at which the control was late, by core.
type stalls [][]interval

// within returns how long the most stalled core was stalled in an interval.
func (s stalls) within(timed interval) (most time.Duration) {
	for _, ofCore := range s {
		var sum time.Duration
		for _, stall := range ofCore {
			sum += stall.overlap(timed)
		}
		most = max(most, sum)
	}
	return most
}

// watchForStalls starts the control.
func watchForStalls() (stop func() stalls) {
	var stopped atomic.Bool
	var watchers sync.WaitGroup
	found := make(stalls, runtime.NumCPU())
	for core := range found {
		watchers.Go(func() {
			runtime.LockOSThread() // for good, so that the thread ends with the goroutine
			stayOnCore(core)
			for !stopped.Load() {
				due := time.Now().Add(controlNap)
				nap(controlNap)
				if late := (interval{due, time.Now()}); late.length() > leastStall {
					found[core] = append(found[core], late)
				}
			}
		})
	}
	return func() stalls {
		stopped.Store(true)
		watchers.Wait()
		return found
	}
}

// underControl repeats a measurement by the rule above.
func underControl(measure func() (outcome, error), watch func() (stop func() stalls)) (outcome, error) {
	var best outcome
	var least time.Duration
	for try := 1; ; try++ {
		stop := watch()
		o, err := measure()
		stalled := stop().within(o.Timed)
		if err != nil {
			return o, err
		}
		if try == 1 || stalled < least {
			best, least = o, stalled
		}
		if stalled.Seconds() <= mostStalledShare*o.Timed.length().Seconds() || try == mostTries {
			best.add(float64(least), machineStall)
			best.add(float64(try), tries)
			return best, nil
		}
	}
}
