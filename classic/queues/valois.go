package queues

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// A Valois is John Valois's lock-free queue ("Implementing Lock-Free Queues",
// 1994), with his reference counts as Michael and Scott corrected them. Make one
// with [NewValois].
//
// A dequeue never looks at the tail, so the tail can fall behind the head and name
// a dequeued node. Enqueuers find their way back through that node's link, which
// must therefore stay:
//
//	tail ─► dequeued ─► dummy ─► first item ─► …
//	           head ────┘
//
// Each link holds a count on the next node. So a goroutine that stalls while it
// holds one node keeps every later one from being freed, and a queue that is never
// long can still use up any amount of memory. Under refcount.Deferred it cannot,
// because that scheme makes the link of a dequeued node skip other dequeued nodes.
type Valois[T any] struct {
	core[T]

	_    cacheline.Pad
	head reclaim.Link
	_    cacheline.Pad
	tail reclaim.Link
	_    cacheline.Pad
}

// endSlot protects the head or the tail. Slot 0 has an enqueue's new node.
const endSlot, afterEndSlot, valoisSlots = 1, 2, 3

// NewValois returns an empty queue. Its default scheme is refcount; one that does
// not count links gets ErrScheme.
func NewValois[T any](opts ...offheap.Option) (*Valois[T], error) {
	q := new(Valois[T])
	layout := reclaim.Layout{Slots: valoisSlots, WalksRemoved: true, RetiresLinked: true, SkippingLinks: 1}
	if err := q.open(layout, base.Prefer(refcount.Scheme(), opts)); err != nil {
		return nil, err
	}
	err := q.addDummy(func(g *reclaim.Guard, dummy tagged.Word) {
		g.Init(&q.head, dummy)
		g.Init(&q.tail, dummy)
	})
	if err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge or ErrClosed.
func (q *Valois[T]) Enqueue(v T) error {
	g, added, err := q.beginEnqueue(v)
	if err != nil {
		return err
	}
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		tail := g.Protect(endSlot, &q.tail)
		end := nextOf(g, tail)
		if g.CompareAndSwap(end, 0, added) { // linearization point
			g.CompareAndSwap(&q.tail, tail, added)
			endEnqueue(g)
			return nil
		}
		g.CompareAndSwap(&q.tail, tail, g.Protect(afterEndSlot, end))
	}
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *Valois[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		head := g.Protect(endSlot, &q.head)
		first := g.Protect(afterEndSlot, nextOf(g, head)) // linearization point, if empty
		if first.IsNil() {
			return v, false
		}
		if g.CompareAndSwap(&q.head, head, first) { // linearization point
			g.Count(-1)
			g.Retire(head)
			return q.item.Take(g, g.Node(first)), true
		}
	}
}
