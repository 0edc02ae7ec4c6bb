package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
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
		err = q.awaitRoom(ctx, v, err)
	}
	return err
}

func isFull(err error) bool {
	return err != nil && errors.Is(err, offheap.ErrFull) && !errors.Is(err, offheap.ErrTooLarge)
}

// awaitRoom follows an Enqueue that found the queue full.
func (q *base[T]) awaitRoom(ctx context.Context, v T, err error) error {
	if hopeless := q.checkItem(v); hopeless != nil {
		return hopeless
	}
	enqueue := func() error { return q.algorithm.Enqueue(v) }
	for isFull(err) {
		if err == q.bound.Err() {
			err = q.awaitPlace(ctx, enqueue)
		} else {
			err = q.awaitMemory(ctx, enqueue)
		}
	}
	return err
}

// checkItem finds what a full queue has hidden, or a marshaller's error that passes for ErrFull.
func (q *base[T]) checkItem(v T) error {
	if q.lender == nil {
		return nil
	}
	draft, err := q.coder.Measure(v)
	draft.Release()
	if limit := min(cmp.Or(q.maxBytes, offheap.MaxValueSize), offheap.MaxValueSize); int64(draft.Size) > limit {
		return fmt.Errorf("%w: an item of %d bytes, where the queue takes %d", offheap.ErrTooLarge, draft.Size, limit)
	}
	return codec.Resumed(err)
}

// awaitPlace returns the first result of enqueue that is not the bound's error.
func (q *base[T]) awaitPlace(ctx context.Context, enqueue func() error) (err error) {
	try := func() verdict {
		if err = enqueue(); err == q.bound.Err() {
			return sleep
		}
		return leave
	}
	if q.places.yield() && ctx.Err() == nil && try() == leave {
		return err
	}
	ended := q.places.await(ctx, try, func() bool { return q.isClosing() || !q.bound.IsReached() })
	return cmp.Or(ended, err)
}

// awaitMemory returns the first result of enqueue that is not a lack of memory.
//
// An enqueue that fails between two idle moments, with no departure, has had nearly all the memory to itself. Another
// that failed beside it could have held some, so it takes a few in a row to show that the item can never fit.
func (q *base[T]) awaitMemory(ctx context.Context, enqueue func() error) (err error) {
	const proof = 3
	try := func() verdict {
		for range proof {
			departures, wasIdle := q.departures.Load(), q.isIdle()
			if err = enqueue(); !isFull(err) || err == q.bound.Err() {
				return leave
			}
			if !wasIdle || !q.isIdle() || q.departures.Load() != departures || q.Stats().Unreclaimed > 0 {
				return nap // memory also comes free as other operations end, and they wake nobody
			}
		}
		err = fmt.Errorf("%w for the empty queue: %w", offheap.ErrTooLarge, err)
		return leave
	}
	ended := q.memory.await(ctx, try, func() bool { return true })
	return cmp.Or(ended, err)
}

// isIdle reports whether the queue is empty, and was before the operations that were running ended.
func (q *base[T]) isIdle() bool { return !q.isReady() && outwait(q.domain) && !q.isReady() }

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
