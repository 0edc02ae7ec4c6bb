//go:build offheap_long

package embedding

import (
	"runtime"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"testing"
)

// stoppingTimes returns the runtime's histogram of how long the collector waited for
// every goroutine to stop.
func stoppingTimes() *metrics.Float64Histogram {
	sample := []metrics.Sample{{Name: "/sched/pauses/stopping/gc:seconds"}}
	metrics.Read(sample)
	return sample[0].Value.Float64Histogram()
}

// collectBeside forces collections while two goroutines repeat work, and reports the
// 90th percentile of the waits.
func collectBeside(b *testing.B, work func()) {
	var done atomic.Bool
	var workers sync.WaitGroup
	for range 2 {
		workers.Go(func() {
			for !done.Load() {
				work()
			}
		})
	}
	before := stoppingTimes()
	for b.Loop() {
		runtime.GC()
	}
	after := stoppingTimes()
	done.Store(true)
	workers.Wait()

	var total, below uint64
	for i := range after.Counts {
		after.Counts[i] -= before.Counts[i]
		total += after.Counts[i]
	}
	for i, count := range after.Counts {
		if below += count; below*10 >= total*9 {
			b.ReportMetric(after.Buckets[i+1]*1e6, "p90-stop-µs")
			return
		}
	}
}

// The set's work is a walk over a million nodes; the others' is contended updates.
func BenchmarkCollectorPause(b *testing.B) {
	b.Run("no container", func(b *testing.B) {
		var counter atomic.Int64
		collectBeside(b, func() { counter.Add(1) })
	})
	for _, s := range where(func(s subject) bool { return !hasBlocks(s) && s.scheme != "hazard-fenced" }) {
		b.Run(s.String(), func(b *testing.B) {
			const items = 1_000_000
			c := s.open(b)
			if s.kind != "set" {
				collectBeside(b, func() { _ = c.churn(1) })
				return
			}
			c.fill(b, 0, items)
			collectBeside(b, func() { c.has(items) })
		})
	}
}
