package queue

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
)

// EnqueueWait is Enqueue that parks while the queue is at its bound of items or its cap of bytes. If it returns
// an error, the context's among them, it has added nothing. An item for which even the empty queue has no room
// gets ErrTooLarge.
func (q *base[T]) EnqueueWait(ctx context.Context, v T) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if q.bound.IsDue() {
		q.letConsumersLead()
	}
	err := q.made().Enqueue(v)
	if isFull(err) {
		err = q.awaitRoom(ctx, func() error { return q.algorithm.Enqueue(v) })
	}
	return err
}

func isFull(err error) bool {
	return err != nil && errors.Is(err, offheap.ErrFull) && !errors.Is(err, offheap.ErrTooLarge)
}

// awaitRoom follows a call of enqueue that found the queue full.
func (q *base[T]) awaitRoom(ctx context.Context, enqueue func() error) (err error) {
	if q.bound != nil && q.room.yield() && ctx.Err() == nil {
		if err = enqueue(); !isFull(err) {
			return err
		}
	}
	try := func() verdict {
		departures, wasIdle := q.departures.Load(), q.isIdle()
		switch err = enqueue(); {
		case err != nil && err == q.bound.Err():
			return sleep
		case !isFull(err):
			return leave
		case wasIdle && q.isIdle() && q.departures.Load() == departures:
			err = q.refusal(fmt.Errorf("%w for the empty queue: %w", offheap.ErrTooLarge, err))
			return leave
		}
		return nap // memory also comes free as other operations end, and they wake nobody
	}
	if ended := q.room.await(ctx, try, func() bool { return q.isClosing() || !q.bound.IsReached() }); ended != nil {
		return ended
	}
	return err
}

// isIdle reports whether a capped queue is empty, and has been since the operations that were running ended.
// An enqueue that fails between two such moments, with no departure, had all the memory to itself.
func (q *base[T]) isIdle() bool {
	return q.capped && !q.bound.IsReached() && !q.isReady() && outwait(q.domain) && !q.isReady()
}

// outwait reports whether the operations that are running end within some milliseconds.
func outwait(d *reclaim.Domain) bool {
	type operation struct {
		guard  *reclaim.Guard
		number uint32
	}
	var running []operation
	asm.HeavyFence()
	for g := range d.Guards() {
		if number, ok := g.Running(); ok {
			running = append(running, operation{g, number})
		}
	}
	return step.Poll(func() bool {
		running = slices.DeleteFunc(running, func(o operation) bool {
			number, ok := o.guard.Running()
			return !ok || number != o.number
		})
		return len(running) == 0
	})
}
