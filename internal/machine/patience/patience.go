// Package patience has the only way in which a lock-free operation waits for another: briefly, and under one deadline.
// The explorer never waits. It asks each question once.
package patience

import (
	"runtime"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap/internal/machine/step"
)

// usual is a few of the Go scheduler's time slices, so that a preempted goroutine gets its turn.
const usual = 40 * time.Millisecond

var extra atomic.Int64

// Add lengthens every deadline. It is for tests whose result must not depend on how soon the kernel runs a thread.
func Add(d time.Duration) { extra.Add(int64(d)) }

// Spin keeps the processor, and reports whether done reports true within some microseconds. That is enough for an
// operation that is running on another processor.
//
// The clock bounds it too, because one call of done may look at thousands of stalled operations.
func Spin(done func() bool) bool {
	const mostLooks, longest = 200, 100 * time.Microsecond
	if isDone := done(); isDone || step.Simulated && step.Current != nil {
		return isDone
	}
	began := time.Now()
	for look := 1; look < mostLooks; look++ {
		if done() {
			return true
		}
		if isPowerOfTwo := look&(look-1) == 0; isPowerOfTwo && time.Since(began) > longest {
			break
		}
	}
	return false
}

// A Deadline bounds all the waits of one call together. Its time begins with the first.
type Deadline struct {
	began        time.Time
	yields, naps int
	mostNaps     int
}

// Lengthen makes the deadline about a second, for a call that should not fail merely because the kernel has kept another
// thread off its processor. Yielding does not help such a thread, so the extra time is spent asleep.
func (d *Deadline) Lengthen() { d.mostNaps = int(time.Second / nap) }

const nap = time.Millisecond

// HasYielded reports whether any wait has given up the processor.
func (d *Deadline) HasYielded() bool { return d.yields > 0 }

// HasPassed reports whether the waits have used up their time.
func (d *Deadline) HasPassed() bool {
	return step.Simulated && step.Current != nil || d.naps >= d.mostNaps && d.hasYieldedEnough()
}

// hasYieldedEnough counts the yields too, which ends them in a synctest bubble, where the clock stands still.
func (d *Deadline) hasYieldedEnough() bool {
	const shortestYield = 100 * time.Nanosecond
	patience := usual + time.Duration(extra.Load())
	return d.yields > 0 && (time.Since(d.began) >= patience || d.yields >= int(patience/shortestYield))
}

// Yield lets other goroutines run, and reports true, unless the deadline has passed. It sleeps only after Lengthen, and as
// late as it can, because a sleep in a synctest bubble lasts for as long as any other goroutine is busy.
func (d *Deadline) Yield() bool {
	switch {
	case d.HasPassed():
		return false
	case d.naps < d.mostNaps && d.hasYieldedEnough():
		d.naps++
		time.Sleep(nap)
		return true
	}
	if d.yields++; d.yields == 1 {
		d.began = time.Now()
	}
	runtime.Gosched()
	return true
}

// Await yields until done reports true, and reports whether it did before the deadline.
func (d *Deadline) Await(done func() bool) bool {
	for !done() {
		if !d.Yield() {
			return false
		}
	}
	return true
}
