package queues

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A SingleLock is a linked queue under one test-and-test-and-set lock with bounded
// exponential backoff: Michael and Scott's baseline. It is blocking. Make one with
// [NewSingleLock].
type SingleLock[T any] struct {
	core[T]

	_          cacheline.Pad
	lock       spin.Lock // guards head, tail and every linked node
	head, tail tagged.Word
	_          cacheline.Pad
}

// NewSingleLock returns an empty queue. It takes no scheme.
func NewSingleLock[T any](opts ...offheap.Option) (*SingleLock[T], error) {
	q := new(SingleLock[T])
	if err := q.openWithoutScheme(opts); err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge or ErrClosed.
func (q *SingleLock[T]) Enqueue(v T) error {
	g, added, err := q.beginEnqueue(v)
	if err != nil {
		return err
	}
	q.lock.Lock() // linearization point
	if q.head.IsNil() {
		q.head = added
	} else {
		g.Init(nextOf(g, q.tail), added) // nobody reads it without the lock
	}
	q.tail = added
	q.lock.Unlock()
	endEnqueue(g)
	return nil
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *SingleLock[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	q.lock.Lock() // linearization point
	first := q.head
	if first.IsNil() {
		q.lock.Unlock()
		return v, false
	}
	n := g.Node(first)
	q.head = g.Protect(0, &reclaim.As[node](n).next) // a plain load, at which the lab can stall the holder
	q.lock.Unlock()
	v = q.item.Take(g, n)
	free(g, first)
	return v, true
}
