package queue

// This file has the methods that the three queues share. Each queue declares them itself, because go doc garbles the methods
// of an embedded generic type.

import (
	"context"
	"iter"
	"time"

	"github.com/offheap/offheap"
)

// EnqueueWait is Enqueue that waits while the queue is at its bound of items or its cap of bytes. If it returns an error,
// the context's among them, it has added nothing.
func (q *Segmented[T]) EnqueueWait(ctx context.Context, v T) error {
	// This is typed.enqueueWait with a direct call, and with pacing.
	if err := ctx.Err(); err != nil {
		return err
	}
	if q.bound.IsDue() {
		q.letConsumersLead()
	}
	if err := q.enqueue(v, outOfTurn); err != nil {
		return q.typed.awaitRoom(ctx, v, err)
	}
	return nil
}

// DequeueWait is Dequeue that waits until there is an item. If it returns the context's error, it has removed nothing.
// It returns ErrClosed after Close, and after CloseSend once no item is left.
func (q *Segmented[T]) DequeueWait(ctx context.Context) (none T, err error) {
	// This is typed.dequeueWait with a direct call.
	if err = ctx.Err(); err != nil {
		return none, err
	}
	q.typed.mustAlgorithm()
	if v, ok := q.Dequeue(); ok {
		return v, nil
	}
	v, _, err := q.typed.awaitItem(ctx, nil)
	return v, err
}

// DequeueBatchWait is for batches that are flushed by size or by time. It waits for one item, as DequeueWait does. Then it
// goes on filling items until they are full, linger has passed, the context ends, or no more can come. If linger is zero or
// less, it adds only the items that are there already.
//
// It returns how many it removed. It never returns both items and an error. If items is empty, it does not wait.
func (q *Segmented[T]) DequeueBatchWait(ctx context.Context, items []T, linger time.Duration) (int, error) {
	return q.typed.dequeueBatchWait(ctx, items, linger)
}

// DequeueView is DequeueWait that passes the item to f. The item's strings and slices are not copied. They point into the
// queue's memory, so f must neither change nor keep them.
//
// The item has left the queue by then, and f may use the queue. But the item's memory is not free until f returns, and under
// epochs nor is that of later items. So at the cap, an EnqueueWait in f may wait for itself.
func (q *Segmented[T]) DequeueView(ctx context.Context, f func(T)) error {
	return q.typed.dequeueView(ctx, f)
}

// Items yields items as a range over a channel does. The loop ends once the queue is empty after CloseSend,
// on Close, or with the context. Breaking out of it loses no item.
func (q *Segmented[T]) Items(ctx context.Context) iter.Seq[T] { return q.typed.items(ctx) }

// Ready returns a channel for a select. It can be received from once there may be an item, or none can come.
// Call Ready anew for each wait, and then Dequeue. That may find that another consumer was first, or that the
// queue is Drained. A wait that is abandoned takes nothing from the others.
//
// An item wakes all the goroutines that select on Ready, and they are served in no order. So use DequeueWait for a pool of
// workers: it wakes one. While the queue is empty, all callers share one channel, which the first of them allocates.
func (q *Segmented[T]) Ready() <-chan struct{} { return q.ready() }

// Drained reports whether no item will ever come out: after Close, or after CloseSend once the queue is empty. It
// is how a loop over Ready and Dequeue knows to end.
func (q *Segmented[T]) Drained() bool { return q.drained() }

// Len returns the number of items. It is exact when no operation is running, and never above the bound.
func (q *Segmented[T]) Len() int { return q.len() }

// Stats reports the queue's memory.
func (q *Segmented[T]) Stats() offheap.Stats { return q.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (q *Segmented[T]) Reclaim() { q.domain.Reclaim() }

// Trim reclaims, then gives the kernel the pages that hold nothing.
func (q *Segmented[T]) Trim() { q.domain.Trim() }

// CloseSend is close for a channel, except that it may be called twice, and beside enqueues. Each enqueue either comes
// before it and succeeds, or gets ErrClosed. Consumers get the items that are left, and then ErrClosed. CloseSend waits for
// nobody. The memory stays until Close.
func (q *Segmented[T]) CloseSend() { q.closeSend() }

// Close drops the items, wakes every waiter with ErrClosed, and unmaps the queue once running operations finish.
// It always returns nil.
func (q *Segmented[T]) Close() error { return q.close() }

// EnqueueWait is as [Segmented.EnqueueWait].
func (q *Queue[T]) EnqueueWait(ctx context.Context, v T) error { return q.typed.enqueueWait(ctx, v) }

// DequeueWait is as [Segmented.DequeueWait].
func (q *Queue[T]) DequeueWait(ctx context.Context) (T, error) { return q.typed.dequeueWait(ctx) }

// DequeueBatchWait is as [Segmented.DequeueBatchWait].
func (q *Queue[T]) DequeueBatchWait(ctx context.Context, items []T, linger time.Duration) (int, error) {
	return q.typed.dequeueBatchWait(ctx, items, linger)
}

// DequeueView is as [Segmented.DequeueView].
func (q *Queue[T]) DequeueView(ctx context.Context, f func(T)) error {
	return q.typed.dequeueView(ctx, f)
}

// Items is as [Segmented.Items].
func (q *Queue[T]) Items(ctx context.Context) iter.Seq[T] { return q.typed.items(ctx) }

// Ready is as [Segmented.Ready].
func (q *Queue[T]) Ready() <-chan struct{} { return q.ready() }

// Drained is as [Segmented.Drained].
func (q *Queue[T]) Drained() bool { return q.drained() }

// Len is as [Segmented.Len].
func (q *Queue[T]) Len() int { return q.len() }

// Stats is as [Segmented.Stats].
func (q *Queue[T]) Stats() offheap.Stats { return q.domain.Stats() }

// Reclaim is as [Segmented.Reclaim].
func (q *Queue[T]) Reclaim() { q.domain.Reclaim() }

// Trim is as [Segmented.Trim].
func (q *Queue[T]) Trim() { q.domain.Trim() }

// CloseSend is as [Segmented.CloseSend].
func (q *Queue[T]) CloseSend() { q.closeSend() }

// Close is as [Segmented.Close].
func (q *Queue[T]) Close() error { return q.close() }

// EnqueueWait is as [Segmented.EnqueueWait].
func (q *Counted[T]) EnqueueWait(ctx context.Context, v T) error { return q.typed.enqueueWait(ctx, v) }

// DequeueWait is as [Segmented.DequeueWait].
func (q *Counted[T]) DequeueWait(ctx context.Context) (T, error) { return q.typed.dequeueWait(ctx) }

// DequeueBatchWait is as [Segmented.DequeueBatchWait].
func (q *Counted[T]) DequeueBatchWait(ctx context.Context, items []T, linger time.Duration) (int, error) {
	return q.typed.dequeueBatchWait(ctx, items, linger)
}

// DequeueView is as [Segmented.DequeueView].
func (q *Counted[T]) DequeueView(ctx context.Context, f func(T)) error {
	return q.typed.dequeueView(ctx, f)
}

// Items is as [Segmented.Items].
func (q *Counted[T]) Items(ctx context.Context) iter.Seq[T] { return q.typed.items(ctx) }

// Ready is as [Segmented.Ready].
func (q *Counted[T]) Ready() <-chan struct{} { return q.ready() }

// Drained is as [Segmented.Drained].
func (q *Counted[T]) Drained() bool { return q.drained() }

// Len is as [Segmented.Len].
func (q *Counted[T]) Len() int { return q.len() }

// Stats is as [Segmented.Stats].
func (q *Counted[T]) Stats() offheap.Stats { return q.domain.Stats() }

// Reclaim is as [Segmented.Reclaim].
func (q *Counted[T]) Reclaim() { q.domain.Reclaim() }

// Trim is as [Segmented.Trim].
func (q *Counted[T]) Trim() { q.domain.Trim() }

// CloseSend is as [Segmented.CloseSend].
func (q *Counted[T]) CloseSend() { q.closeSend() }

// Close is as [Segmented.Close].
func (q *Counted[T]) Close() error { return q.close() }
