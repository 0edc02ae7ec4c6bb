package step

import (
	"math/rand/v2"
	"runtime"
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

// Random returns 64 random bits, which the explorer makes repeatable.
func Random() uint64 {
	if Simulated && Current != nil {
		return Current.Random()
	}
	return rand.Uint64()
}
