package queue

import (
	"context"
	"iter"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func (q *typed[T]) dequeueWait(ctx context.Context) (none T, err error) {
	if err = ctx.Err(); err != nil {
		return none, err
	}
	if v, ok := q.mustAlgorithm().Dequeue(); ok {
		return v, nil
	}
	v, _, err := q.awaitItem(ctx, nil)
	return v, err
}

// awaitItem follows a call of take that found the queue empty, and calls it until it reports true. It returns a copy of an
// item instead if take is nil, or if one is handed over.
func (q *typed[T]) awaitItem(ctx context.Context, take func() bool) (v T, isCopy bool, err error) {
	try := func() bool {
		if take != nil {
			return take()
		}
		v, isCopy = q.algorithm.Dequeue()
		return isCopy
	}
	if !q.consumers.hasWaiters() && q.spinner.spinUntil(try) {
		return v, isCopy, nil
	}
	w, hasAsked := waiter{gate: &q.consumers}, false
	defer func() { // an unmarshaller may panic
		if w.leave() && q.isReady() {
			q.consumers.wake()
		}
	}()
	for {
		w.offers = !hasAsked && q.lender == nil && q.hopeless == nil
		goesOn := w.next(ctx, false)
		if w.isClaimed {
			if v, isCopy = q.awaitAnswer(); isCopy {
				return v, true, nil
			}
			w.isClaimed, w.isAwake = false, true
		}
		closing := q.isClosing() // before the try, so that an empty queue will stay so
		if hasAsked {
			v, isCopy = q.stopAsking()
		}
		switch hasAsked = false; {
		case isCopy || goesOn && try():
			return v, isCopy, nil
		case !goesOn:
			return v, false, ctx.Err()
		case closing:
			return v, false, offheap.ErrClosed
		case w.wasOvertaken:
			hasAsked = true
			q.itemWanted.Store(1)
		}
	}
}

func (q *typed[T]) dequeueBatchWait(ctx context.Context, items []T, linger time.Duration) (n int, err error) {
	a := q.mustAlgorithm()
	if err = ctx.Err(); err != nil || len(items) == 0 {
		return 0, err
	}
	take := func() bool {
		taken := a.DequeueBatch(items[n:])
		n += taken
		return taken > 0
	}
	takeOrWait := func(ctx context.Context) error {
		if take() {
			return nil
		}
		v, isCopy, err := q.awaitItem(ctx, take)
		if isCopy {
			items[n], n = v, n+1
		}
		return err
	}
	if err = takeOrWait(ctx); err != nil {
		return 0, err
	}
	if n == len(items) {
		return n, nil
	} else if linger <= 0 {
		take()
		return n, nil
	}
	ctx, cancel := context.WithTimeout(ctx, linger)
	defer cancel()
	for n < len(items) && ctx.Err() == nil && takeOrWait(ctx) == nil {
	}
	return n, nil
}

func (q *typed[T]) items(ctx context.Context) iter.Seq[T] {
	return func(yield func(T) bool) {
		for {
			if v, err := q.dequeueWait(ctx); err != nil || !yield(v) {
				return
			}
		}
	}
}

// A lender is an algorithm that can hand out an item where it lies.
type lender[T any] interface {
	// borrow removes the item at the front, which stays protected.
	borrow(*reclaim.Guard) (loan, bool)
	view(*reclaim.Guard, loan) T
	// lend is for the builds that check loans. In others, a function that went through this interface would escape.
	lend(*reclaim.Guard, loan, func(T))
	release(*reclaim.Guard, loan)
}

// A loan says where a borrowed item is: in a node, or else in some bytes of a segment.
type loan struct {
	node  tagged.Word
	bytes []byte
}

func (q *typed[T]) dequeueView(ctx context.Context, f func(T)) error {
	if q.lender == nil {
		v, err := q.dequeueWait(ctx)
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
		if v, isCopy, err := q.awaitItem(ctx, func() bool { g, l = q.enterAndBorrow(); return g != nil }); err != nil {
			return err
		} else if isCopy {
			f(v)
			return nil
		}
	}
	defer q.releaseAndLeave(g, l)
	g.Pause()
	if codec.MayCheckLoans && codec.ChecksLoans() {
		q.lender.lend(g, l, f)
	} else {
		f(q.lender.view(g, l))
	}
	return nil
}

// enterAndBorrow returns no guard if there is no item.
func (q *typed[T]) enterAndBorrow() (*reclaim.Guard, loan) {
	if q.itemWanted.Load() != 0 {
		q.serveWaiter()
	}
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

func (q *typed[T]) releaseAndLeave(g *reclaim.Guard, l loan) {
	if !l.node.IsNil() {
		q.lender.release(g, l)
	}
	q.leaveFreed(g)
}
