package queue

import (
	"context"

	"github.com/offheap/offheap/internal/structure/full"
)

func (q *typed[T]) enqueueWait(ctx context.Context, v T) error {
	a := q.mustAlgorithm()
	if err := ctx.Err(); err != nil {
		return err
	}
	return q.awaitRoom(ctx, v, a.enqueue(v, outOfTurn))
}

// awaitRoom follows an enqueue that returned err, and waits if that found the queue full.
func (q *typed[T]) awaitRoom(ctx context.Context, v T, err error) error {
	if !q.lacksRoom(err) {
		return err
	}
	if hopeless := q.checkItem(v); hopeless != nil {
		return hopeless
	}
	w, wanted := waiter{gate: &q.producers}, nothing
	want := func(l lack) {
		if l != wanted {
			wanted = l
			q.roomWanted.Store(uint64(l))
		}
	}
	defer func() { // a marshaller may panic
		if want(nothing); w.leave() && (q.isClosing() || !q.bound.IsReached()) {
			q.producers.wake()
		}
	}()
	// Memory also comes free as readers leave, and they wake nobody. So a waiter that lacks memory naps.
	for w.next(ctx, err != q.bound.Err()) {
		switch err = q.algorithm.enqueue(v, turn(w.isFirst())); {
		case !q.lacksRoom(err):
			return err
		case w.isFirst() && err != q.bound.Err():
			want(memory)
		case w.wasOvertaken:
			want(max(wanted, place))
		}
	}
	return ctx.Err()
}

func (q *shared) lacksRoom(err error) bool {
	return err != nil && (err == q.bound.Err() || full.Is(err))
}
