// Package load has what the allocator's tests share. Package testkit imports the allocator, so they cannot
// use that.
package load

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/offheap/offheap/internal/machine/step"
)

// Scaled shrinks a count of rounds for the slow builds.
func Scaled(n int) int {
	if testing.Short() || step.Race || step.Debug {
		return max(n/10, 1)
	}
	return n
}

// Repeat calls f in a loop on another goroutine.
func Repeat(f func()) (stop func()) {
	var runner sync.WaitGroup
	var stopped atomic.Bool
	runner.Go(func() {
		for !stopped.Load() {
			f()
			runtime.Gosched()
		}
	})
	return func() {
		stopped.Store(true)
		runner.Wait()
	}
}
