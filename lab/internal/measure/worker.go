package measure

import (
	"errors"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/tagged"
)

const (
	// A worker times one operation in about this long, so that its two readings
	// of the clock take under a hundredth of its time.
	samplePeriod = 10 * time.Microsecond
	// It takes this many samples, at least, to learn how many operations that is.
	tuningSamples = 32
	longestGap    = 1 << 14
)

var errScriptOver = errors.New("the script is over")

// A worker is one goroutine of a lap.
type worker struct {
	_ cacheline.Pad

	lap     *lap
	id      int
	random  random
	scratch uint64 // keeps the other work from being optimized away

	ops      int64 // all that it has done
	timed    int64 // those after the warm-up
	finished time.Duration
	latency  *hdrhistogram.Histogram
	err      error
	pulse    atomic.Int64 // changes for as long as the worker gets anywhere

	_ cacheline.Pad
}

// work alternates between a run of untimed operations and one timed operation.
// The runs are of random length, so they cannot fall in step with a scheme's
// batches, and their mean is fixed after the warm-up, so every operation is as
// likely to be timed as any other. The same readings of the clock end the lap.
func (w *worker) work() {
	l := w.lap
	do := w.operation()
	clockCost := Clock().Cost
	meanGap, last := 1, now()
	if last >= l.deadline && w.id > 0 { // it never got a processor in time
		return
	}
	for samples := 0; ; samples++ {
		opsBefore := w.ops
		gap := int(w.random.next() % uint64(2*meanGap+1))
		w.err = do(gap)
		before := now()
		if w.err == nil {
			w.err = do(1)
		}
		after := now()
		w.pulse.Add(1)

		if after >= l.warm {
			w.timed += w.ops - opsBefore
			w.finished = after
			if w.err == nil {
				_ = w.latency.RecordValue(int64(min(max(after-before-clockCost, 1), longestLatency))) // in range
			}
		}
		if w.err != nil && w.err != errScriptOver {
			l.halted.Store(true)
		}
		if w.err != nil || after >= l.deadline || l.halted.Load() || l.cutShort.Load() {
			return
		}
		if after < l.warm || samples < tuningSamples {
			ideal := int(samplePeriod * time.Duration(gap+1) / max(after-last, 1))
			meanGap = min((3*meanGap+ideal+3)/4, longestGap)
		}
		last = after
		l.memory.sampleIfDue(after)
	}
}

// operation returns the function that does the next n operations. Each kind has a
// loop of its own, so that one indirect call is all that an operation pays.
func (w *worker) operation() func(n int) error {
	switch s := w.lap.subject; {
	case s.queue != nil:
		return w.onQueue
	case s.stack != nil:
		return w.onStack
	case s.table != nil:
		return w.onMap
	case s.cache != nil:
		return w.onCache
	case w.lap.Script != NoScript:
		return w.followScript
	}
	return w.onSet
}

func (w *worker) onQueue(n int) error {
	queue, otherWork := w.lap.subject.queue, w.lap.OtherWork
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		if w.ops&1 != 0 {
			queue.Dequeue()
		} else if err := queue.Enqueue(uint64(w.ops)); err != nil {
			return err
		}
		if otherWork > 0 {
			w.scratch = spin(w.scratch, otherWork)
		}
	}
	return nil
}

// spin is a chain of steps that cannot overlap.
//
//go:noinline
func spin(x uint64, steps int) uint64 {
	for range steps {
		x = x*x + 1
	}
	return x
}

func (w *worker) onStack(n int) error {
	stack := w.lap.subject.stack
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		if w.ops&1 != 0 {
			stack.Pop()
		} else if err := stack.Push(uint64(w.ops)); err != nil {
			return err
		}
	}
	return nil
}

// readShare returns what the low 16 bits of a random number are below for a read.
func (w Workload) readShare() uint64 { return uint64(w.Reads) << 16 / 100 }

func (w *worker) onSet(n int) error {
	set, keys, reads := w.lap.subject.set, w.lap.keys, w.lap.readShare()
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		r := w.random.next()
		if key := keyOf(keys.rank(r)); r&0xffff < reads {
			set.Contains(key)
		} else if r&1 != 0 {
			set.Remove(key)
		} else if _, err := set.Add(key); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) onMap(n int) error {
	table, keys, reads := w.lap.subject.table, w.lap.keys, w.lap.readShare()
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		r := w.random.next()
		if key := keyOf(keys.rank(r)); r&0xffff < reads {
			table.Load(key)
		} else if r&1 != 0 {
			table.LoadAndDelete(key)
		} else if err := table.Store(key, r); err != nil {
			return err
		}
	}
	return nil
}

func (w *worker) onCache(n int) error {
	cache, keys, reads := w.lap.subject.cache, w.lap.keys, w.lap.readShare()
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		r := w.random.next()
		if key := keyOf(keys.rank(r)); r&0xffff < reads {
			cache.Load(key)
		} else if r&1 != 0 {
			cache.Delete(key)
		} else if err := cache.Store(key, r); err != nil {
			return err
		}
	}
	return nil
}

// followScript deals the script's steps out among the workers like cards. Even
// ranks are in the set at the start, and odd ones are not.
func (w *worker) followScript(n int) error {
	l := w.lap
	for end := w.ops + int64(n); w.ops < end; w.ops++ {
		step := int(w.ops)*l.Goroutines + w.id
		if step >= l.Ops {
			return errScriptOver
		}
		if l.Sliced && l.domain != nil {
			l.domain.Intercept(sometimesYield)
		}
		rank := 2 * ((uint64(step) + l.seed*uint64(l.Ops)) % uint64(l.Size))
		if l.Script == Deletes || l.Script == InsertsAndDeletes && (int(w.ops)+w.id)&1 != 0 {
			l.subject.set.Remove(keyOf(rank))
		} else if _, err := l.subject.set.Add(keyOf(rank + 1)); err != nil {
			return err
		}
	}
	return nil
}

func sometimesYield(tagged.Word) {
	if rand.IntN(MeanSlice) == 0 {
		runtime.Gosched()
	}
}
