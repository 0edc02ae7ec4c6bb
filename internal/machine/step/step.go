// Package step is the thin layer that every shared-memory access goes through.
//
// In a normal build each function inlines to the bare instruction. Under the
// offheap_sim tag each one first asks the installed [Scheduler], which is how
// the explorer runs the shipped code rather than a model of it.
package step

import (
	"sync/atomic"
	"unsafe"
)

// Load reads *p, sequentially consistent.
func Load(p *uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Load(p)
	}
	return atomic.LoadUint64(p)
}

// Store writes *p, sequentially consistent.
func Store(p *uint64, v uint64) {
	if Simulated && Current != nil {
		Current.Swap(p, v)
		return
	}
	atomic.StoreUint64(p, v)
}

// Swap writes *p and returns what it held.
func Swap(p *uint64, v uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Swap(p, v)
	}
	return atomic.SwapUint64(p, v)
}

// Add adds delta to *p and returns the sum.
func Add(p *uint64, delta uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Add(p, delta)
	}
	return atomic.AddUint64(p, delta)
}

// CompareAndSwap writes next to *p if it holds old.
func CompareAndSwap(p *uint64, old, next uint64) bool {
	if Simulated && Current != nil {
		return Current.CompareAndSwap(p, old, next)
	}
	return atomic.CompareAndSwapUint64(p, old, next)
}

// Peek reads a word that another goroutine may be overwriting with plain
// stores, in memory that may be free. The caller must discard the result
// unless a later compare-and-swap shows that it was current. That race is
// intended, so the race detector is kept out of it.
//
//go:norace
func Peek(p *uint64) uint64 {
	if Simulated && Current != nil {
		return Current.Peek(p)
	}
	if Race {
		return *p
	}
	return atomic.LoadUint64(p)
}

// Touch declares a plain access to the node memory at p, so that the explorer
// can tell whether the node is still allocated.
func Touch(p unsafe.Pointer) {
	if Simulated && Current != nil {
		Current.Touch(p)
	}
}

// Read is [Touch] for a plain read of so many bytes, which the explorer checks for a race with a write.
func Read(p unsafe.Pointer, size uintptr) {
	if Simulated && Current != nil {
		Current.Read(p, size)
	}
}

// Hint comes before a write to a word that only guides choices. The explorer passes over it, to keep its schedules few. A test of
// such words can still interrupt an operation there.
func Hint() {
	if Simulated && Current != nil {
		Current.Hint()
	}
}

// Release declares that the kernel is about to zero some memory.
func Release(p unsafe.Pointer, size int) {
	if Simulated && Current != nil {
		Current.Released(p, uintptr(size))
	}
}

// Recycle declares that some memory has a new use, whatever nodes it held.
func Recycle(p unsafe.Pointer, size int) {
	if Simulated && Current != nil {
		Current.Recycled(p, uintptr(size))
	}
}
