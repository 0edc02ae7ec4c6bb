package percpu

import (
	"iter"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
)

// A registry is a snapshot of a pool's locals. It is replaced, never changed, so a
// sum over it counts each local once, whichever are being removed meanwhile.
type registry[T any] struct {
	head   *entry[T]
	len    int
	totals [NumCounters]int64 // of the locals that are no longer listed

	nextProbe step.Pointer[entry[T]] // where activateSpare goes on; only a hint
}

type entry[T any] struct {
	local *Local[T]
	next  *entry[T]
}

func (r *registry[T]) locals() iter.Seq[*Local[T]] {
	return func(yield func(*Local[T]) bool) {
		for e := r.head; e != nil && yield(e.local); e = e.next {
		}
	}
}

// All yields the owner of every local, active or idle.
func (p *Pool[T]) All() iter.Seq[*T] {
	return func(yield func(*T) bool) {
		for l := range p.registry.Load().locals() {
			if !yield(l.owner()) {
				return
			}
		}
	}
}

// NotifyAll makes the next operation on each local run [Hooks.Notified].
func (p *Pool[T]) NotifyAll() {
	for l := range p.registry.Load().locals() {
		l.setFlags(notified)
	}
}

// Len returns the number of locals.
func (p *Pool[T]) Len() int { return p.registry.Load().len }

// register returns a new local, which is active.
func (p *Pool[T]) register() *Local[T] {
	owner, l := p.hooks.New()
	if l.owner() != owner {
		panic("percpu: a Local must be the first field of its owner")
	}
	if l.pool == nil {
		l.pool = p
	}
	l.setSequence(l.Sequence() + 1)
	flags := uint64(notified)
	if !asm.EnableLightFence() && step.StoresAreWeak() {
		flags |= unfenced
	}
	l.changeFlags(flags, spare|borrowed|removed)
	for {
		old := p.registry.Load()
		next := &registry[T]{head: &entry[T]{l, old.head}, len: old.len + 1, totals: old.totals}
		for i := range l.Counters { // zero, unless it was removed before
			next.totals[i] -= l.Counters[i].Load()
		}
		next.nextProbe.Store(old.nextProbe.Load())
		if p.registry.CompareAndSwap(old, next) {
			break
		}
	}
	if p.Closed() { // Close may have gone through the old registry
		l.setFlags(closed)
	}
	return l
}

// unregisterRemoved takes the removed locals out of the registry.
func (p *Pool[T]) unregisterRemoved() {
	for {
		old := p.registry.Load()
		next := &registry[T]{totals: old.totals}
		end := &next.head
		for l := range old.locals() {
			if l.flags.Load()&removed == 0 {
				*end = &entry[T]{local: l}
				end = &(*end).next
				next.len++
				continue
			}
			for i := range l.Counters {
				next.totals[i] += l.Counters[i].Load()
			}
		}
		if p.registry.CompareAndSwap(old, next) {
			return
		}
	}
}
