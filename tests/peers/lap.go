package main

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"golang.org/x/sys/cpu"

	"github.com/offheap/offheap/internal/machine/clock"
)

// The units of timed workloads.
const (
	nsPerOp      = "ns/op"
	tailLatency  = "p99.9-ns"
	slowestShare = "slowest-share"
	collectorCPU = "gc-cpu-%"
	allocsPerOp  = "allocs/op"
)

func now() time.Duration { return clock.Now() }

// A task is one goroutine's work. It comes in bursts, and the loop over a burst is in
// the adapter, so that no side pays for an indirect call on each operation.
type task interface {
	// begin prepares a burst.
	begin()
	// perform does a part of it.
	perform(from, to int)
	// end reports whether to go on, given whether time is up.
	end(late bool) bool
}

// A worker runs a task, and times one step of every burst.
type worker struct {
	_ cpu.CacheLinePad

	task        task
	burst, step int // in operations
	latency     *hdrhistogram.Histogram
	ops         int

	_ cpu.CacheLinePad
}

func newWorker(t task, burst, step int) *worker {
	return &worker{task: t, burst: burst, step: step, latency: hdrhistogram.New(1, int64(time.Hour), 2)}
}

func (w *worker) work(deadline time.Duration) {
	w.ops = 0
	w.latency.Reset()
	// The timed step starts anywhere and moves, so that it keeps pace neither with a lap, nor a segment or a batch.
	for at, more := rand.IntN(w.burst/w.step)*w.step, true; more; at = (at + 37*w.step) % w.burst {
		w.task.begin()
		w.task.perform(0, at)
		before := now()
		w.task.perform(at, at+w.step)
		after := now()
		w.task.perform(at+w.step, w.burst)
		check(w.latency.RecordValue(int64(after - before)))
		w.ops += w.burst
		more = w.task.end(after >= deadline)
	}
}

// A crew is workers that do the same thing.
type crew []*worker

// start returns a function that waits for them.
func (c crew) start(deadline time.Duration) (wait func()) {
	var running sync.WaitGroup
	for _, w := range c {
		running.Go(func() { w.work(deadline) })
	}
	return running.Wait
}

func (c crew) lap(deadline time.Duration) { c.start(deadline)() }

func (c crew) ops() (total int) {
	for _, w := range c {
		total += w.ops
	}
	return total
}

// slowestShare is 1 if all did equal work, and 0 if one starved.
func (c crew) slowestShare() float64 {
	slowest := slices.MinFunc(c, func(a, b *worker) int { return a.ops - b.ops })
	return float64(slowest.ops*len(c)) / float64(c.ops())
}

// timeLaps runs a lap to warm up and a lap to measure. The first crew's operations
// are the ones that count towards throughput and latency.
func (j job) timeLaps(lap func(deadline time.Duration), crews ...crew) (o outcome, err error) {
	settleHeap(j.phase())
	lap(now() + j.Duration/4)

	var before, after runtime.MemStats
	var elapsed, collecting time.Duration
	err = j.profiled(func() {
		collected := collectorTime()
		runtime.ReadMemStats(&before)
		start := now()
		lap(start + j.Duration)
		elapsed = now() - start
		runtime.ReadMemStats(&after)
		collecting = collectorTime() - collected
	})

	o.Ops = crews[0].ops()
	latency, share := crews[0][0].latency, 1.0
	for _, c := range crews {
		share = min(share, c.slowestShare())
	}
	for _, w := range crews[0][1:] {
		if latency.Merge(w.latency) > 0 {
			err = errors.Join(err, errors.New("latency samples were lost"))
		}
	}
	o.add(float64(elapsed)/float64(o.Ops), nsPerOp)
	o.add(float64(latency.ValueAtPercentile(99.9)), tailLatency)
	o.add(share, slowestShare)
	o.add(100*float64(collecting)/float64(elapsed), collectorCPU)
	o.add(float64(after.Mallocs-before.Mallocs)/float64(o.Ops), allocsPerOp)
	return o, err
}
