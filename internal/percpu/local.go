package percpu

import (
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A Local lets one operation at a time hold a T, its owner, of which it is the first field.
// The goroutine that has acquired it is its holder.
type Local[T any] struct {
	sequence uint64         // written by whoever acquires or holds the local
	flags    tagged.Counter // written by anyone

	// Counters are written by the holder or borrower, and summed by [Pool.Sum].
	Counters [NumCounters]Counter

	onRelease    func()        // the holder's
	afterRelease func()        // likewise
	lastSeen     atomic.Uint64 // the sequence at the last RemoveUnused
	pool         *Pool[T]
}

// owner needs unsafe to save every operation a dependent load. Register checks that the
// cast is right.
func (l *Local[T]) owner() *T { return (*T)(unsafe.Pointer(l)) }

// The flags of a local. Any of them sends Release down its slow path.
const (
	spare    = 1 << iota // attached to no processor
	borrowed             // someone is about to use it without acquiring it; nobody may acquire it
	removed              // borrowed, and leaving the registry
	closed               // the pool is
	notified             // see NotifyAll
	hooked               // there is an onRelease or an afterRelease
	unfenced             // the kernel has no heavy fence, so the holder must fence for itself
)

// A Sequence counts the times that a local was acquired or released, so it is odd
// while the local is active, and differs for each operation.
type Sequence uint64

// Active reports whether an operation holds the local.
func (s Sequence) Active() bool { return s&1 != 0 }

// Sequence returns l's sequence to any goroutine. It is stored lightly, so an attached
// local can be trusted to be idle only after a heavy fence.
func (l *Local[T]) Sequence() Sequence { return Sequence(step.Load(&l.sequence)) }

// OwnSequence is Sequence for the holder.
func (l *Local[T]) OwnSequence() Sequence { return Sequence(step.Observe(&l.sequence)) }

func (l *Local[T]) setSequence(s Sequence) { step.StoreLight(&l.sequence, uint64(s)) }

// Renew gives the holder a new sequence, as releasing and acquiring would.
func (l *Local[T]) Renew() { l.setSequence(l.OwnSequence() + 2) }

// Release makes l idle. Only the holder may call it.
func (l *Local[T]) Release() {
	inline.Do(func() {
		next := l.OwnSequence() + 1
		if next.Active() || next.isTick() || l.flags.Load() != 0 {
			l.releaseSlow()
			return
		}
		l.setSequence(next)
		if l.flags.Load() != 0 {
			l.finishIfClosed()
		}
	})
}

func (l *Local[T]) releaseSlow() {
	next := l.OwnSequence() + 1
	if next.Active() {
		panic("offheap: guard left twice")
	}
	if l.onRelease != nil {
		l.onRelease()
	}
	if l.afterRelease != nil {
		defer l.afterRelease()
		l.afterRelease = nil
		l.OnRelease(l.onRelease) // clears the flag, unless that hook needs it
	}
	if l.flags.Load()&spare != 0 {
		l.countIdleSpare()
	}
	if next.isTick() {
		l.countTick()
	}
	l.setSequence(l.OwnSequence() + 1)
	if l.flags.Load()&(closed|unfenced) != 0 {
		l.finishIfClosed()
	}
}

// finishIfClosed follows a release, which may be the one that Close was waiting for.
func (l *Local[T]) finishIfClosed() {
	if l.orderedFlags()&closed != 0 {
		l.pool.finishClosing()
	}
}

// OnRelease makes Release begin with a call of f, or with none if f is nil. Only the
// holder may call it.
func (l *Local[T]) OnRelease(f func()) {
	l.onRelease = f
	if f == nil && l.afterRelease == nil {
		l.clearFlags(hooked)
	} else {
		l.setFlags(hooked)
	}
}

// AfterRelease makes the next Release end with a call of f. The local is idle by then, so f may take its time at no
// cost to others. Only the holder may call it.
func (l *Local[T]) AfterRelease(f func()) {
	l.afterRelease = f
	l.setFlags(hooked)
}

// orderedFlags returns the flags as they are after the holder's last setSequence.
func (l *Local[T]) orderedFlags() uint64 {
	flags := l.flags.Load()
	if flags&unfenced != 0 {
		return l.flags.Add(0)
	}
	return flags
}

// setFlags returns the flags as they were before.
func (l *Local[T]) setFlags(flags uint64) uint64 { return l.changeFlags(flags, 0) }

func (l *Local[T]) clearFlags(flags uint64) { l.changeFlags(0, flags) }

func (l *Local[T]) changeFlags(set, unset uint64) (before uint64) {
	for {
		before = l.flags.Load()
		if after := before&^unset | set; after == before || l.flags.CompareAndSwap(before, after) {
			return before
		}
	}
}
