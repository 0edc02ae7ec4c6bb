package stress

import (
	"cmp"
	"runtime"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/lab/internal/check"
)

// A round takes milliseconds. The watchdog counts its own ticks, not the time, so a
// process that was suspended is not taken to hang.
const (
	tick = 10 * time.Millisecond
	// patience is in ticks since the tasks last got anywhere, and shorter once a task has failed: the rest may be
	// waiting for its lock.
	patience, patienceAfterFailure = 500, 20
	// mostGrowth catches a loop that appends as it goes round a ring of nodes.
	mostGrowth = 256 << 20
)

// A watchdog runs the goroutines of one instance.
type watchdog struct {
	patience int
	// pulses change while their tasks get anywhere. On a busy machine many tasks can all be slow to end.
	pulses []pulse
	stuck  bool // goroutines are still inside the instance
}

type pulse struct {
	atomic.Int64
	_ cacheline.Pad
}

func (w *watchdog) beats() (sum int64) {
	for i := range w.pulses {
		sum += w.pulses[i].Load()
	}
	return sum
}

// supervise runs each task on a goroutine, and returns the first failure. It gives
// up on tasks that do not end, since nothing can stop them.
func (w *watchdog) supervise(tasks ...func() *check.Finding) *Failure {
	results := make(chan *check.Finding, len(tasks))
	for _, task := range tasks {
		go func() { results <- survive(task) }()
	}
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	var (
		first     *check.Finding
		firstHeap uint64
		beats     int64
	)
	for running, left := len(tasks), w.patience; running > 0 && !w.stuck; {
		select {
		case finding := <-results:
			running--
			if first == nil && finding != nil {
				first, left = finding, patienceAfterFailure
			} else if first == nil {
				left = w.patience
			}
		case <-ticker.C:
			left--
			if now := w.beats(); now != beats && first == nil {
				beats, left = now, w.patience
			}
			if firstHeap == 0 {
				firstHeap = heapBytes()
			}
			switch {
			case left == 0:
				w.stuck = true
				first = cmp.Or(first, check.Findingf(check.Hang, "%d of %d goroutines never returned from an operation", running, len(tasks)))
			case liveHeapExceeds(firstHeap + mostGrowth):
				w.stuck = true
				first = cmp.Or(first, check.Findingf(check.Hang, "the Go heap grew by over %d MiB while %d of %d goroutines were inside an operation", mostGrowth>>20, running, len(tasks)))
			}
		}
	}
	if first == nil {
		return nil
	}
	return &Failure{Finding: *first, Stuck: w.stuck}
}

// liveHeapExceeds collects before it says yes, since any amount of garbage may be waiting under a high GOGC.
func liveHeapExceeds(limit uint64) bool {
	if heapBytes() <= limit {
		return false
	}
	runtime.GC()
	return heapBytes() > limit
}

func heapBytes() uint64 {
	sample := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
