package reclaim

import (
	"iter"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/percpu"
)

// Pause says that the operation is about to run its user's code, such as a callback or the body of a loop. That may take
// any time, and may be the very code that next finds memory full. So nobody waits for the operation until Resume or
// Renew is called. [Domain.EnterLong] implies it.
func (g *Guard) Pause() { step.Publish(&g.paused, uint64(g.Operation())) }

// Resume says that the user's code has returned.
func (g *Guard) Resume() { step.Publish(&g.paused, 0) }

// Rest is Pause for an operation that remembers no word but those that its slots protect, such as a cursor between
// two calls. Empty pages then need not wait for the operation before they serve another size. Until Wake it may read the
// nodes that it protects, but must not read or write a link.
func (g *Guard) Rest() { step.StoreLight(&g.paused, uint64(g.Operation())|resting) }

// Wake ends a Rest.
func (g *Guard) Wake() { asm.StoreLight(&g.paused, 0) }

const resting = 1 << 32

// isRestingIn can be trusted after a heavy fence.
func (g *Guard) isRestingIn(operation uint32) bool {
	return step.Load(&g.paused) == uint64(operation)|resting
}

// isPausedIn reports whether waiting for one of the guard's operations would be in vain.
func (g *Guard) isPausedIn(operation uint32) bool {
	return g.isInUsersCode(operation) || g.isStalledIn(operation)
}

func (g *Guard) isInUsersCode(operation uint32) bool {
	return uint32(step.Observe(&g.paused)) == operation
}

func (g *Guard) isStalledIn(operation uint32) bool { return g.stalled.Load() == operation }

// hasEnded reports whether each operation of a grace period has ended, or has come to rest.
func hasEnded(period *percpu.GracePeriod[*Guard]) bool {
	period.Excuse((*Guard).isRestingIn)
	return period.IsOver()
}

// await reports whether a grace period ends before a deadline. The guard protects nothing.
func (g *Guard) await(period *percpu.GracePeriod[*Guard], deadline *patience.Deadline) bool {
	isOver := func() bool {
		g.Renew() // so that neither this period nor another goroutine's waits for g
		return hasEnded(period)
	}
	isHopeless := func() bool {
		for other, operation := range period.Awaited() {
			if other.isPausedIn(operation) {
				return true
			}
		}
		return false
	}
	if over := patience.Spin(isOver); over || deadline.HasPassed() {
		return over
	}
	if !deadline.Await(func() bool { return isOver() || isHopeless() }) {
		markStalled(period)
	}
	return isOver()
}

// markStalled follows a wait that was in vain, so that one stalled operation does not delay every refusal.
func markStalled(period *percpu.GracePeriod[*Guard]) {
	for other, operation := range period.Awaited() {
		other.stalled.Store(operation)
	}
}

// awaitOthers waits for the operations that are running and not paused. It reports false if there are none, or if they
// do not end in time.
func (g *Guard) awaitOthers(deadline *patience.Deadline) bool {
	if deadline.HasPassed() {
		return false
	}
	var period percpu.GracePeriod[*Guard]
	if period.Begin(g.othersAtWork()); period.IsOver() {
		return g.isAnotherDirty()
	}
	return g.await(&period, deadline)
}

func (g *Guard) othersAtWork() iter.Seq[*Guard] {
	return g.othersExcept((*Guard).isPausedIn)
}

// othersExcept yields the guards of the other operations that are running.
func (g *Guard) othersExcept(skip func(other *Guard, operation uint32) bool) iter.Seq[*Guard] {
	return func(yield func(*Guard) bool) {
		for other := range g.domain.Guards() {
			if operation, running := other.Running(); running && other != g && !skip(other, operation) && !yield(other) {
				return
			}
		}
	}
}

// isAnotherDirty reports whether a later flush may find something in another guard. That guard may be running again
// already: a busy goroutine is between two operations only for an instant.
func (g *Guard) isAnotherDirty() bool {
	for other := range g.domain.Guards() {
		if operation, running := other.Running(); other != g && other.isDirty() && !(running && other.isPausedIn(operation)) {
			return true
		}
	}
	return false
}
