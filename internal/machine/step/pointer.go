package step

import (
	"sync/atomic"
	"unsafe"
)

// A Pointer is like an [atomic.Pointer], but its methods are steps. It is built on unsafe.Pointer, as that type is.
// Wrapping one would double the code that each importer compiles.
type Pointer[T any] struct {
	_ [0]*T // keeps pointers to different types from converting
	p unsafe.Pointer
}

// Load returns the pointer in p.
func (p *Pointer[T]) Load() *T {
	if Simulated && Current != nil {
		Current.Reference(unsafe.Pointer(p), false)
	}
	return (*T)(atomic.LoadPointer(&p.p))
}

// Store puts v in p.
func (p *Pointer[T]) Store(v *T) {
	if Simulated && Current != nil {
		Current.Reference(unsafe.Pointer(p), true)
	}
	atomic.StorePointer(&p.p, unsafe.Pointer(v))
}

// CompareAndSwap puts next in p if p holds old, and reports whether it did.
func (p *Pointer[T]) CompareAndSwap(old, next *T) bool {
	if Simulated && Current != nil {
		Current.Reference(unsafe.Pointer(p), true)
	}
	return atomic.CompareAndSwapPointer(&p.p, unsafe.Pointer(old), unsafe.Pointer(next))
}

// Swap puts v in p and returns the pointer that it replaced.
func (p *Pointer[T]) Swap(v *T) *T {
	if Simulated && Current != nil {
		Current.Reference(unsafe.Pointer(p), true)
	}
	return (*T)(atomic.SwapPointer(&p.p, unsafe.Pointer(v)))
}

// Peek is a Load that is not a step. It is for a pointer to a table that only grows, where any
// version that the caller can see has the entry that it wants.
func (p *Pointer[T]) Peek() *T { return (*T)(atomic.LoadPointer(&p.p)) }
