package queues

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A TwoLock is Maged Michael and Michael Scott's two-lock queue (1996), in which
// one enqueue and one dequeue can run at once. It is blocking. Make one with
// [NewTwoLock].
//
// A dummy node at the front keeps enqueuers off the head and dequeuers off the
// tail. They meet only at the last node's link, which is therefore atomic.
type TwoLock[T any] struct {
	core[T]

	_        cacheline.Pad
	headLock spin.Lock
	head     tagged.Word
	_        cacheline.Pad
	tailLock spin.Lock
	tail     tagged.Word
	_        cacheline.Pad
}

// NewTwoLock returns an empty queue. It takes no scheme.
func NewTwoLock[T any](opts ...offheap.Option) (*TwoLock[T], error) {
	q := new(TwoLock[T])
	if err := q.openWithoutScheme(opts); err != nil {
		return nil, err
	}
	if err := q.addDummy(func(_ *reclaim.Guard, dummy tagged.Word) { q.head, q.tail = dummy, dummy }); err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge or ErrClosed.
func (q *TwoLock[T]) Enqueue(v T) error {
	g, added, err := q.beginEnqueue(v)
	if err != nil {
		return err
	}
	q.tailLock.Lock()
	// A dequeuer may free the old tail the moment this store lands.
	g.Store(nextOf(g, q.tail), added) // linearization point
	q.tail = added
	q.tailLock.Unlock()
	endEnqueue(g)
	return nil
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *TwoLock[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	q.headLock.Lock()
	dummy := q.head
	// With no scheme, Protect is a plain load, at which the lab can stall the holder.
	first := g.Protect(0, nextOf(g, dummy)) // linearization point
	if first.IsNil() {
		q.headLock.Unlock()
		return v, false
	}
	v = q.item.Take(g, g.Node(first)) // under the lock, since the next dequeuer frees first
	q.head = first
	q.headLock.Unlock()
	free(g, dummy)
	return v, true
}
