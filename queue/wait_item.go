package queue

import (
	"context"
	"iter"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// DequeueWait is Dequeue that parks until there is an item. It returns the context's error without
// removing anything. It returns ErrClosed after Close, and after CloseSend once no item is left.
func (q *base[T]) DequeueWait(ctx context.Context) (v T, err error) {
	if err = ctx.Err(); err != nil {
		return v, err
	}
	v, ok := q.mustAlgorithm().Dequeue()
	if !ok {
		err = q.awaitItem(ctx, func() bool { v, ok = q.algorithm.Dequeue(); return ok })
	}
	return v, err
}

// awaitItem follows a call of take that found the queue empty.
func (q *base[T]) awaitItem(ctx context.Context, take func() bool) (err error) {
	if q.items.yield() && ctx.Err() == nil && take() {
		return nil
	}
	try := func() verdict {
		closing := q.isClosing() // first, so that an empty queue will stay so
		switch {
		case take():
			return leave
		case closing:
			err = offheap.ErrClosed
			return leave
		}
		return sleep
	}
	if ended := q.items.await(ctx, try, q.isReady); ended != nil {
		return ended
	}
	return err
}

// isReady reports whether there may be an item, or none can come.
func (q *base[T]) isReady() bool {
	g := q.domain.Enter()
	if g == nil {
		return true
	}
	defer g.Leave()
	return q.sendClosed.Load() != 0 || !q.algorithm.isEmpty(g)
}

// Items yields items as a range over a channel does. The loop ends once the queue is empty after CloseSend,
// on Close, or with the context. Breaking out of it loses no item.
func (q *base[T]) Items(ctx context.Context) iter.Seq[T] {
	return func(yield func(T) bool) {
		for {
			if v, err := q.DequeueWait(ctx); err != nil || !yield(v) {
				return
			}
		}
	}
}

// Ready returns a channel for a select. It can be received from once there may be an item, or none can come.
// Call it anew for each wait, and then Dequeue, which may find that another consumer was first, or that the
// queue is Drained. A wait that is abandoned takes nothing from the others.
//
// While the queue is empty, all callers share one channel, which the first of them allocates.
func (q *base[T]) Ready() <-chan struct{} {
	for !q.isReady() {
		ready := q.ready.Load()
		if ready == nil {
			if ready = new(make(chan struct{})); !q.ready.CompareAndSwap(nil, ready) {
				continue
			}
		}
		if !q.isReady() { // so whoever changes that will find the channel
			return *ready
		}
	}
	return readyNow
}

var readyNow = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// A lender is an algorithm that can hand out an item where it lies.
type lender[T any] interface {
	// borrow removes the item at the front, which stays protected.
	borrow(*reclaim.Guard) (loan, bool)
	view(*reclaim.Guard, loan) T
	release(*reclaim.Guard, loan)
}

// A loan says where a borrowed item is: in a node, or else in some bytes of a segment.
type loan struct {
	node  tagged.Word
	bytes []byte
}

// DequeueView is DequeueWait that passes the item to f. Its strings and slices are not copied: they point into
// the queue's memory, so f must neither change nor keep them. The item has left the queue by then, and f may
// use the queue. But until f returns the item's memory is not free, and under epochs nor is that of later items, so
// an EnqueueWait in f may wait for itself at the cap.
func (q *base[T]) DequeueView(ctx context.Context, f func(T)) error {
	if q.lender == nil {
		v, err := q.DequeueWait(ctx)
		if err == nil {
			f(v)
		}
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	g, l := q.enterAndBorrow()
	if g == nil {
		if err := q.awaitItem(ctx, func() bool { g, l = q.enterAndBorrow(); return g != nil }); err != nil {
			return err
		}
	}
	defer q.releaseAndLeave(g, l)
	g.Pause()
	f(q.lender.view(g, l))
	return nil
}

// enterAndBorrow returns no guard if there is no item.
func (q *base[T]) enterAndBorrow() (*reclaim.Guard, loan) {
	g := q.domain.Enter()
	if g == nil {
		return nil, loan{}
	}
	l, ok := q.lender.borrow(g)
	if !ok {
		g.Leave()
		return nil, loan{}
	}
	return g, l
}

func (q *base[T]) releaseAndLeave(g *reclaim.Guard, l loan) {
	if !l.node.IsNil() {
		q.lender.release(g, l)
	}
	q.leaveFreed(g)
}
