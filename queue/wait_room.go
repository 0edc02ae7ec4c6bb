package queue

import (
	"cmp"
	"context"
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/internal/structure/full"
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
	err := q.mustAlgorithm().Enqueue(v)
	if full.Is(err) {
		err = q.awaitRoom(ctx, v, err)
	}
	return err
}

// awaitRoom follows an Enqueue that found the queue full.
func (q *base[T]) awaitRoom(ctx context.Context, v T, err error) error {
	if hopeless := q.checkItem(v); hopeless != nil {
		return hopeless
	}
	enqueue := func() error { return q.algorithm.Enqueue(v) }
	if err == q.bound.Err() {
		err = q.awaitPlace(ctx, enqueue)
	}
	if full.Is(err) {
		err = q.awaitMemory(ctx, enqueue)
	}
	return err
}

// checkItem returns an error that waiting cannot cure: the item is too large, or its marshaller fails.
func (q *base[T]) checkItem(v T) error {
	if q.lender == nil {
		return nil
	}
	draft, err := codec.Measure(q.coder, v)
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

// awaitMemory returns the first result of enqueue that is not a lack of room. It waits here for a place too, should
// another producer have taken that: departures wake both gates, and going back would start the naps anew. A
// place that is withdrawn is found after the nap, since a wake-up for it would let a failing enqueue wake itself.
//
// An enqueue that fails between two idle moments, with no departure, has had nearly all the memory to itself. Another
// that failed beside it could have held some, so it takes a few in a row to show that the item can never fit.
func (q *base[T]) awaitMemory(ctx context.Context, enqueue func() error) (err error) {
	const proof = 3
	try := func() verdict {
		for range proof {
			departures, wasIdle := q.departures.Load(), q.isIdle()
			if err = enqueue(); !full.Is(err) {
				return leave
			}
			if err == q.bound.Err() || !wasIdle || !q.isIdle() || q.departures.Load() != departures || q.Stats().Unreclaimed > 0 {
				return nap // memory also comes free as other operations end, and they wake nobody
			}
		}
		err = fmt.Errorf("%w for the empty queue: %w", offheap.ErrTooLarge, err)
		return leave
	}
	ended := q.memory.await(ctx, try, func() bool { return true })
	return cmp.Or(ended, err)
}

// isIdle reports whether the queue was empty both before and after the running operations ended. It gives those
// some milliseconds.
func (q *base[T]) isIdle() bool {
	if q.isReady() {
		return false
	}
	var grace percpu.GracePeriod[*reclaim.Guard]
	grace.Begin(q.domain.Guards())
	return new(patience.Deadline).Await(grace.IsOver) && !q.isReady()
}
