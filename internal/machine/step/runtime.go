package step

import (
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"time"
	_ "unsafe" // for go:linkname
)

// The runtime keeps these two names linkable: see go.dev/issue/67401.

//go:linkname procPin runtime.procPin
func procPin() int

//go:linkname procUnpin runtime.procUnpin
func procUnpin()

// Pin keeps the goroutine on its processor, which it returns, until [Unpin].
// The collector cannot stop the world meanwhile, so only a few instructions
// may run in between, and none that allocates or waits.
func Pin() int {
	if Simulated && Current != nil {
		return Current.Pin()
	}
	return procPin()
}

// Unpin undoes [Pin].
func Unpin() {
	if Simulated && Current != nil {
		Current.Unpin()
		return
	}
	procUnpin()
}

// Processors returns GOMAXPROCS. Under the explorer it is one, so that a schedule replays on any machine.
func Processors() int {
	if Simulated && Current != nil {
		return 1
	}
	return runtime.GOMAXPROCS(0)
}

// Wait lets other goroutines run. Blocking algorithms call it in loops that wait for as long as it takes;
// lock-free ones never do.
func Wait() { wait(false) }

// Yield is Wait for a loop that may give up after some turns.
func Yield() { wait(true) }

func wait(mayGiveUp bool) {
	if Simulated && Current != nil {
		Current.Wait(mayGiveUp)
		return
	}
	runtime.Gosched()
}

var extraPatience atomic.Int64

// Patience returns how long a goroutine waits for a running operation before it takes that to be stalled.
func Patience() time.Duration { return 10*time.Millisecond + time.Duration(extraPatience.Load()) }

// AddPatience is for tests whose result must not depend on how soon the kernel runs a preempted thread.
func AddPatience(d time.Duration) { extraPatience.Add(int64(d)) }

// Poll lets other goroutines run until done reports true, and reports whether it did. It gives up
// after some milliseconds, so a lock-free algorithm may call it. The explorer asks only once.
func Poll(done func() bool) bool {
	if done() {
		return true
	}
	if Simulated && Current != nil {
		return false
	}
	// A few yields give every preempted goroutine its turn, however long those take. Counting
	// them also ends the loop in a synctest bubble, where time stands still.
	const leastYields, shortestYield = 4, 100 * time.Nanosecond
	patience := Patience()
	mostYields := int(patience / shortestYield)
	for began, yields := time.Now(), 0; yields < leastYields || yields < mostYields && time.Since(began) < patience; yields++ {
		runtime.Gosched()
		if done() {
			return true
		}
	}
	return false
}

// Random returns 64 random bits, which the explorer makes repeatable.
func Random() uint64 {
	if Simulated && Current != nil {
		return Current.Random()
	}
	return rand.Uint64()
}
