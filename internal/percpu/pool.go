package percpu

import (
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// Hooks are what a pool asks of the code that uses it.
type Hooks[T any] struct {
	// New returns a new owner, and the Local inside it. It may also return one that
	// [Local.RemoveUnused] removed as a spare.
	New func() (*T, *Local[T])
	// Notified runs as a local is acquired for the first time, or the first since
	// [Pool.NotifyAll]. It may be nil.
	Notified func(*T)
	// Shrink should call [Local.RemoveUnused]. It runs when that is worth the time,
	// in a Release, while the local is still active.
	Shrink func(*T)
	// Destroy runs once, when the pool is closed and every local is idle.
	Destroy func()
}

// A Pool is a set of locals that grows and shrinks with the number of running
// operations. Call [Pool.Init] before anything else.
type Pool[T any] struct {
	processors step.Pointer[[]processor[T]]
	registry   step.Pointer[registry[T]]
	state      tagged.Counter // see Close
	hooks      Hooks[T]

	_      cacheline.Pad // what follows is written often
	shrink shrinkTrigger
}

// A processor has the locals that are attached to one of Go's processors. Only a
// goroutine that is pinned to it reads or writes them. The second one serves nested
// operations and long ones, so that those touch nothing shared either.
type processor[T any] struct {
	first, second step.Pointer[Local[T]]
	_             [cacheline.Size - 16]byte
}

// Init prepares an empty pool. An eager one keeps no idle spares, which is slow, and
// good at exposing races.
func (p *Pool[T]) Init(hooks Hooks[T], eager bool) {
	p.hooks, p.shrink.eager = hooks, eager
	p.processors.Store(new([]processor[T]))
	p.registry.Store(new(registry[T]))
}

// MustBeMade panics, saying why, if Init has not been called. Users get there by declaring a variable.
func (p *Pool[T]) MustBeMade() {
	if p.hooks.New == nil {
		panic(ZeroValue)
	}
}

// ZeroValue is the text of that panic.
const ZeroValue = "offheap: the zero value of this type cannot be used; make one with its package's New function"

// Acquire makes a local active and returns its owner, or nil once the pool is closed.
func (p *Pool[T]) Acquire() *T {
	return inline.Value(func() *T {
		id := step.Pin()
		// The runtime cannot recover from a fault while the goroutine is pinned, so nil is tested for.
		if processors := p.processors.Load(); processors != nil && uint(id) < uint(len(*processors)) {
			if l := (*processors)[id].first.Load(); l != nil {
				if sequence := l.Sequence(); !sequence.Active() {
					l.setSequence(sequence + 1)
					step.Unpin()
					if l.flags.Load()&^hooked == 0 {
						return l.owner()
					}
					return p.acquireFlagged(l)
				}
			}
		}
		step.Unpin()
		return p.acquireSlow(true)
	})
}

// AcquireLong is Acquire for an operation that may last. It leaves the processor its
// first local, with whatever has gathered there.
func (p *Pool[T]) AcquireLong() *T { return p.acquireSlow(false) }

func (p *Pool[T]) acquireFlagged(l *Local[T]) *T {
	if p.admit(l) {
		return l.owner()
	}
	return p.acquireSlow(true)
}

// acquireSlow acquires a local other than the processor's first, which it replaces if
// makeFirst is set.
func (p *Pool[T]) acquireSlow(makeFirst bool) *T {
	p.MustBeMade()
	for !p.Closed() {
		l := p.activateSecond(makeFirst)
		if l == nil {
			if l = p.activateSpare(); l == nil {
				l = p.register()
			}
			p.attach(l, makeFirst)
		}
		if p.admit(l) {
			return l.owner()
		}
	}
	p.finishClosing() // Close may have seen a local that was active only to back out
	return nil
}

// admit checks the flags of a local that the caller has just made active. If it may
// not be used, admit makes it idle again and reports false.
func (p *Pool[T]) admit(l *Local[T]) bool {
	flags := l.orderedFlags()
	if flags&(borrowed|closed) != 0 {
		l.setSequence(l.OwnSequence() + 1)
		l.orderedFlags() // orders that store before the caller's check of Closed
		return false
	}
	if flags&notified != 0 {
		l.clearFlags(notified)
		if p.hooks.Notified != nil {
			p.hooks.Notified(l.owner())
		}
	}
	return true
}

// activateSecond returns the processor's second local, if that was idle.
func (p *Pool[T]) activateSecond(makeFirst bool) *Local[T] {
	cpu := p.pin()
	defer step.Unpin()
	l := cpu.second.Load()
	if l == nil {
		return nil
	}
	sequence := l.Sequence()
	if sequence.Active() || l.flags.Load()&borrowed != 0 {
		return nil
	}
	l.setSequence(sequence + 1)
	if makeFirst {
		cpu.second.Store(cpu.first.Swap(l))
	}
	return l
}

// attach gives l to the processor, which detaches its second local to make room.
func (p *Pool[T]) attach(l *Local[T], makeFirst bool) {
	cpu := p.pin()
	if makeFirst {
		l = cpu.first.Swap(l)
	}
	if l != nil {
		l = cpu.second.Swap(l)
	}
	step.Unpin()
	if l != nil {
		l.setFlags(spare)
	}
}

// pin pins the goroutine, and returns the processor that it is on.
func (p *Pool[T]) pin() *processor[T] {
	for {
		id, processors := step.Pin(), p.processors.Load()
		if id < len(*processors) {
			return &(*processors)[id]
		}
		step.Unpin()
		// A copy of the old table could name a local that is detached meanwhile. So
		// every processor starts anew, and its old locals are removed as unused.
		longer := make([]processor[T], max(id+1, 2*len(*processors), step.Processors()))
		p.processors.CompareAndSwap(processors, &longer)
	}
}
