package asm

import "github.com/offheap/offheap/internal/machine/step"

// Spin issues the CPU's spin-wait hint the given number of times. One hint
// lasts some tens of nanoseconds.
func Spin(times int) {
	if times <= 0 || step.Simulated && step.Current != nil {
		return
	}
	// Assembly cannot be preempted, so a long wait returns to Go between bursts.
	const burst = 64
	for ; times > burst; times -= burst {
		pause(burst)
	}
	pause(times)
}

// Yield lets other goroutines run. A loop that waits for another goroutine, as a lock
// does, must call it for the explorer to know that the loop is waiting.
func Yield() { step.Yield() }

// A Backoff spaces out the retries of one operation. It waits for a bounded
// time and for nobody in particular, so the operation stays lock-free. The zero
// Backoff is ready to use.
type Backoff struct {
	spins int
}

// The loser of a race stays away long enough for the winner to run many
// operations out of its own cache; a shorter wait only moves the contended line
// back and forth. The bound keeps one wait to some ten microseconds.
const (
	firstSpins = 128
	mostSpins  = 512
)

// Wait spins, twice as long as last time, up to the bound.
func (b *Backoff) Wait() {
	b.spins = min(max(2*b.spins, firstSpins), mostSpins)
	Spin(b.spins)
}
