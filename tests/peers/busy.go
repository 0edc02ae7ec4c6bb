package main

import (
	"fmt"
	"runtime"
	"sync/atomic"
)

// busyProcessors has the numbers of processors on which each queue's workload runs again, in a busy process.
var busyProcessors = []int{1, 2}

func busyName(workload string, processors int) string {
	return fmt.Sprintf("%s/busy=%d", workload, processors)
}

// withBusyTwins returns each workload, and then its twins.
func withBusyTwins(workloads []workload) (all []workload) {
	for _, w := range workloads {
		all = append(all, w)
		for _, processors := range busyProcessors {
			twin := workload{name: busyName(w.name, processors), mostRounds: w.mostRounds}
			for _, s := range w.sides {
				twin.sides = append(twin.sides, side{s.impl, func(j job) (outcome, error) {
					defer keepBusy(processors)()
					return s.measure(j)
				}})
			}
			all = append(all, twin)
		}
	}
	return all
}

// keepBusy leaves the process so many processors, and starts a CPU-bound goroutine for each.
func keepBusy(processors int) (stop func()) {
	before, stopped := runtime.GOMAXPROCS(processors), new(atomic.Bool)
	for range processors {
		go func() {
			for !stopped.Load() {
			}
		}()
	}
	return func() {
		stopped.Store(true)
		runtime.GOMAXPROCS(before)
	}
}
