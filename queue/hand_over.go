package queue

import (
	"context"

	"github.com/offheap/offheap/internal/machine/step"
)

// A handOver holds an item on its way to the first waiting consumer. The item comes in one of two ways.
//
// From another consumer, so that the waiter does not starve. A consumer that is running gets to an item sooner than one that
// has to be woken, and letting it do so is what makes a stream fast. But once the first waiter has been woken in vain, it
// sets itemWanted. Every dequeue then begins by taking an item out for that waiter. Such a dequeue need not wake the waiter,
// since the item's producer does. It only tries the lock, and so never waits.
//
// Or straight from a producer, as in a channel, which saves an enqueue and a dequeue. That is for a pointer-free item, an
// empty queue, and a waiter that is alone and has not set itemWanted.
type handOver[T any] struct {
	lock     step.Mutex
	answered uint64 // set by a producer that has claimed the waiter, once it has given an item or decided not to
	item     T
	hasItem  bool
}

func (h *handOver[T]) take() (v T, ok bool) {
	v, ok, h.item, h.hasItem = h.item, h.hasItem, v, false
	return v, ok
}

// serveWaiter is called while itemWanted is set.
func (q *typed[T]) serveWaiter() {
	h := q.handOver
	if !h.lock.TryLock() { // which also stops the Dequeue below from coming back here
		return
	}
	defer h.lock.Unlock()
	if q.itemWanted.Load() != 0 {
		if h.item, h.hasItem = q.algorithm.Dequeue(); h.hasItem {
			q.itemWanted.Store(0)
		}
	}
}

// stopAsking returns the item that has been handed over, if there is one.
func (q *typed[T]) stopAsking() (v T, ok bool) {
	h := q.handOver
	h.lock.Lock()
	defer h.lock.Unlock()
	q.itemWanted.Store(0)
	return h.take()
}

// giveDirectly reports whether the waiting consumer gets v. The enqueue and the dequeue then both take effect at the
// moment when the queue is seen to be empty.
func (q *typed[T]) giveDirectly(v T) (given bool) {
	line, h := &q.consumers.line, q.handOver
	if !line.claim() {
		return false
	}
	if g := q.domain.Enter(); g != nil {
		given = q.ends.isEmpty(g) && q.sending.Load() == sendOpen
		g.Leave()
	}
	h.item, h.hasItem = v, given
	step.StoreLight(&h.answered, 1)
	line.first.Send()
	return given
}

// awaitAnswer is for a waiter that has been claimed. The waiter's context may have ended before the producer's signal.
func (q *typed[T]) awaitAnswer() (T, bool) {
	h := q.handOver
	for step.Load(&h.answered) == 0 {
		q.consumers.line.first.Receive(context.Background(), 0)
	}
	step.StoreLight(&h.answered, 0)
	return h.take()
}
