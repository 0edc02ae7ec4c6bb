// Package spin is how the blocking classics wait: by burning processor time, as
// they do in their papers, so that a preempted lock holder costs what it cost there.
package spin

import (
	"runtime"
	"sync/atomic"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
)

// A Lock is a test-and-test-and-set lock with bounded exponential backoff. It
// holds no pointer, so it can lie in a node. The zero Lock is free.
type Lock struct {
	held uint64
}

// Init frees the lock of a node that is not yet published.
func (l *Lock) Init() { step.Publish(&l.held, 0) }

// Lock waits until it has the lock.
func (l *Lock) Lock() {
	if !l.try() {
		Until(l.try)
	}
}

func (l *Lock) try() bool { return step.Load(&l.held) == 0 && step.CompareAndSwap(&l.held, 0, 1) }

// Unlock frees the lock with one store, and does not touch it afterwards.
func (l *Lock) Unlock() { step.StoreLight(&l.held, 0) }

// shortWait is the number of backoffs, some tens of microseconds in all, after
// which whoever is awaited has probably been preempted.
const shortWait = 8

// longWaiters counts the goroutines of the process that are past shortWait.
var longWaiters atomic.Int64

// Until calls done, with backoff in between, until it reports true.
//
// It yields only when there are as many waiters as Go has processors, since the
// goroutine that they wait for may then have none to run on. With a processor for
// each goroutine it never yields, and only the kernel can end the wait.
func Until(done func() bool) {
	if step.Simulated && step.Current != nil {
		for !done() {
			step.Wait()
		}
		return
	}
	var backoff asm.Backoff
	for range shortWait {
		if done() {
			return
		}
		backoff.Wait()
	}
	longWaiters.Add(1)
	defer longWaiters.Add(-1)
	for processors := int64(runtime.GOMAXPROCS(0)); !done(); {
		if longWaiters.Load() >= processors {
			step.Wait()
		} else {
			backoff.Wait()
		}
	}
}
