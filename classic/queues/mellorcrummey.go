package queues

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/tagged"
)

// A MellorCrummey is John Mellor-Crummey's queue ("Concurrent Queues: Practical
// Fetch-and-Φ Algorithms", 1987). Make one with [NewMellorCrummey].
//
// It has no lock, and an enqueue never waits or retries. Yet it is blocking: a
// goroutine that stops between its swap and its store has broken the list, and
// dequeuers wait until it is mended.
//
//	head ─► a ─► nil    b ◄─ tail      b's enqueuer has yet to link a to it
//
// A dequeuer swaps the first node out of the head, and so has it to itself. The
// node cannot be reused before that dequeuer's compare-and-swap, so there is no
// ABA problem and no need of counts.
type MellorCrummey[T any] struct {
	core[T]

	_    cacheline.Pad
	head tagged.Cell // nil if the queue is empty, or a dequeuer has the first node
	_    cacheline.Pad
	tail tagged.Cell // nil only if the queue is empty
	_    cacheline.Pad
}

// NewMellorCrummey returns an empty queue. It takes no scheme.
func NewMellorCrummey[T any](opts ...offheap.Option) (*MellorCrummey[T], error) {
	q := new(MellorCrummey[T])
	if err := q.openWithoutScheme(opts); err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge or ErrClosed.
func (q *MellorCrummey[T]) Enqueue(v T) error {
	g, added, err := q.beginEnqueue(v)
	if err != nil {
		return err
	}
	if last := q.tail.Swap(added); last.IsNil() { // linearization point
		q.head.Store(added)
	} else {
		g.Store(nextOf(g, last), added) // whoever dequeues last waits for this
	}
	endEnqueue(g)
	return nil
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *MellorCrummey[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	first := q.head.Swap(0)
	if first.IsNil() {
		if first = q.awaitFirst(); first.IsNil() {
			return v, false
		}
	}
	link := nextOf(g, first)
	second := g.Protect(0, link)                            // a plain load, at which the lab can stall a dequeuer
	if second.IsNil() && !q.tail.CompareAndSwap(first, 0) { // linearization point, for the only item
		spin.Until(func() bool {
			second = link.Load()
			return !second.IsNil()
		})
	}
	if !second.IsNil() {
		q.head.Store(second) // linearization point, for any other
	}
	v = q.item.Take(g, g.Node(first))
	free(g, first)
	return v, true
}

// awaitFirst takes the first node out of the head once it is there. It returns nil
// if the queue is empty.
func (q *MellorCrummey[T]) awaitFirst() (first tagged.Word) {
	spin.Until(func() bool {
		if q.tail.Load().IsNil() { // linearization point, if empty
			return true
		}
		if !q.head.Load().IsNil() { // a waiter that only reads leaves the line shared
			first = q.head.Swap(0)
		}
		return !first.IsNil()
	})
	return first
}
