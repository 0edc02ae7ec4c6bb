package step

import "unsafe"

// Current is the scheduler in charge of an offheap_sim build, or nil when
// accesses go straight to memory. Other builds never read it.
var Current Scheduler

// A Scheduler performs shared accesses on behalf of the running thread, and
// may run other threads first.
type Scheduler interface {
	Load(p *uint64) uint64
	Peek(p *uint64) uint64
	Swap(p *uint64, v uint64) uint64
	Add(p *uint64, delta uint64) uint64
	CompareAndSwap(p *uint64, old, next uint64) bool

	// Load128 and CompareAndSwap128 act on two adjacent words. The latter
	// returns what it found there.
	Load128(p *[2]uint64) [2]uint64
	CompareAndSwap128(p *[2]uint64, old, next [2]uint64) (found [2]uint64, swapped bool)

	// StoreLight becomes visible to other threads at any moment, after the thread's earlier ones. At the
	// latest, that is when the thread makes an atomic write or any thread calls HeavyFence.
	StoreLight(p *uint64, v uint64)
	HeavyFence()
	// HasMembarrier reports whether the simulated system has a heavy fence.
	HasMembarrier() bool

	// Publish and Observe are part of the step before them: no other thread
	// runs first.
	Publish(p *uint64, v uint64)
	Observe(p *uint64) uint64
	// Init is a Publish that must not race with any use of its word.
	Init(p *uint64, v uint64)

	// Reference reports that the caller is about to read or write the Go pointer
	// at p, which it does itself for the collector's sake.
	Reference(p unsafe.Pointer, write bool)
	// Touch reports a plain access to a node.
	Touch(p unsafe.Pointer)
	// Read is Touch for a read of so many bytes, which must not race with a write.
	Read(p unsafe.Pointer, size uintptr)
	// Hint reports that the caller is about to write a word that only guides choices.
	Hint()
	// Wait reports that the thread cannot go on until another has moved, unless its loop gives up.
	Wait(mayGiveUp bool)
	// Suspect reports a failure that counts only if the run has no other.
	Suspect(failure error)
	// Opened reports a new container or arena, with the way to unmap it if nobody closes it.
	Opened(unmap func())

	// Allocated and Freed report that size bytes at p, known to their arena as
	// id, changed hands. A node's header lies outside that range.
	Allocated(id uint64, p unsafe.Pointer, size uintptr)
	Freed(id uint64, p unsafe.Pointer, size uintptr)
	// Released and Recycled report that whole pages are about to be zeroed, or have a new use.
	Released(p unsafe.Pointer, size uintptr)
	Recycled(p unsafe.Pointer, size uintptr)

	// Pin returns the thread's processor, on which no other thread runs until Unpin.
	Pin() int
	Unpin()
	// Random stands in for every source of randomness.
	Random() uint64
}

// Heedless is the part of a [Scheduler] that is no step, for one that has a single goroutine and checks nothing.
type Heedless struct{}

func (Heedless) Publish(p *uint64, v uint64)               { *p = v }
func (Heedless) Observe(p *uint64) uint64                  { return *p }
func (Heedless) Init(p *uint64, v uint64)                  { *p = v }
func (Heedless) Allocated(uint64, unsafe.Pointer, uintptr) {}
func (Heedless) Freed(uint64, unsafe.Pointer, uintptr)     {}
func (Heedless) Recycled(unsafe.Pointer, uintptr)          {}
func (Heedless) HasMembarrier() bool                       { return true }
func (Heedless) Suspect(failure error)                     { panic(failure) }
func (Heedless) Opened(func())                             {}
