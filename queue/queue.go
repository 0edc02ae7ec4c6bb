package queue

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Queue is the lock-free queue of Maged Michael and Michael Scott ("Simple,
// Fast, and Practical Non-Blocking and Blocking Concurrent Queue Algorithms",
// 1996). Make one with [New].
//
//	head ─► dummy ─► first item ─► … ─► last item ─► nil
//	tail ─► the last item, or a node before it, but never one before head
type Queue[T any] struct {
	base[T]
	item reclaim.Field[T]

	_    cacheline.Pad
	head reclaim.Link
	_    cacheline.Pad
	tail reclaim.Link
	_    cacheline.Pad
}

// A node is followed in memory by its item.
type node struct {
	next reclaim.Link
}

// The slots of an enqueue, and of a dequeue.
const (
	firstSlot, lastSlot, tailSlot = 0, 1, 2
	headSlot, nextSlot            = 0, 1
	slots                         = 3
)

// New returns an empty Michael-Scott queue.
func New[T any](opts ...offheap.Option) (*Queue[T], error) {
	shape, err := reclaim.ShapeOf[node]()
	if err != nil {
		return nil, err
	}
	q := new(Queue[T])
	if q.item, err = reclaim.AddTail[T](&shape); err != nil {
		return nil, err
	}
	if !q.item.Inline() {
		q.lender = q
		q.coder, _ = codec.NewCoder[T]() // the field has one too
	}
	err = q.open(q, reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: slots, KeepsReserve: true}, opts, func(g *reclaim.Guard, dummy tagged.Word) {
		g.Init(&q.head, dummy)
		g.Init(&q.tail, dummy)
	})
	if err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge, ErrClosed or a marshaller's error.
func (q *Queue[T]) Enqueue(v T) error {
	if !q.item.Inline() || q.bound != nil {
		_, err := q.EnqueueBatch([]T{v})
		return err
	}
	g := q.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	added, _, err := q.item.Alloc(g, firstSlot, 0, v)
	if err != nil {
		added, _, err = full.AllocAgain(g, q.item, firstSlot, v, err)
	}
	if err == nil && q.link(g, added, added) {
		q.arrived(g, 1)
	} else if err == nil {
		g.Discard(firstSlot, added)
		err = offheap.ErrClosed
	}
	g.Leave()
	return q.refusal(err)
}

// EnqueueBatch adds items in order and returns how many it added, which is all of
// them unless it also returns an error. They join the queue together, in one step.
func (q *Queue[T]) EnqueueBatch(items []T) (int, error) {
	return q.admit(len(items), func(g *reclaim.Guard, admitted int) (n int, err error) {
		var first, last tagged.Word
		defer func() { discardChain(g, first) }() // a marshaller may not return
		for ; n < admitted; n++ {
			// The first node keeps its slot, and its link keeps the rest alive.
			added, _, failure := q.item.Alloc(g, min(firstSlot+n, lastSlot), 0, items[n])
			if failure != nil && n == 0 {
				added, _, failure = full.AllocAgain(g, q.item, firstSlot, items[n], failure)
			}
			if err = failure; err != nil {
				break
			}
			if n == 0 {
				first = added
			} else {
				g.Init(&reclaim.At[node](g, last).next, added)
			}
			last = added
		}
		if n > 0 && !q.link(g, first, last) {
			return 0, offheap.ErrClosed
		}
		first = 0 // the chain is the queue's now
		if n > 0 {
			q.arrived(g, n)
		}
		return n, err
	})
}

// discardChain frees unpublished nodes, of which the first is in its slot.
func discardChain(g *reclaim.Guard, w tagged.Word) {
	for slot := firstSlot; !w.IsNil(); slot ^= lastSlot {
		next := g.Protect(slot^lastSlot, &reclaim.At[node](g, w).next)
		g.Discard(slot, w)
		w = next
	}
}

// link appends an unpublished chain of nodes. It reports false if the queue is sealed.
func (q *Queue[T]) link(g *reclaim.Guard, first, last tagged.Word) (linked bool) {
	inline.Outer(func() {
		var backoff asm.Backoff
		for {
			tail := g.Protect(tailSlot, &q.tail)
			end := &reclaim.At[node](g, tail).next
			next := end.Load()
			if tail != q.tail.Load() {
				backoff.Wait()
				continue
			}
			if next != 0 {
				if next == sealed {
					return
				}
				g.CompareAndSwap(&q.tail, tail, next) // the tail lags: help it on
				continue
			}
			if linked = g.CompareAndSwap(end, next, first); linked { // linearization point
				if first != sealed {
					g.CompareAndSwap(&q.tail, tail, last)
				}
				return
			}
			backoff.Wait()
		}
	})
	return linked
}

func (q *Queue[T]) seal(g *reclaim.Guard) { q.link(g, sealed, sealed) }

// Dequeue removes the item at the front. It reports false if there is none.
func (q *Queue[T]) Dequeue() (v T, ok bool) {
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	if !q.item.Inline() {
		return q.dequeueAndLeave(g)
	}
	if first := q.unlink(g); !first.IsNil() {
		v, ok = q.item.Take(g, g.Node(first)), true
		q.departed(g, 1)
	}
	g.Leave()
	return v, ok
}

// dequeueAndLeave allows for an unmarshaller that does not return.
func (q *Queue[T]) dequeueAndLeave(g *reclaim.Guard) (T, bool) {
	defer q.leaveFreed(g)
	return q.dequeue(g)
}

// DequeueBatch fills items from the front and returns how many it removed, fewer
// than len(items) only if the queue ran empty. Each item is removed in a step of
// its own, so other consumers may take items in between.
func (q *Queue[T]) DequeueBatch(items []T) (n int) {
	if !q.item.Inline() {
		return dequeueEach(&q.shared, items, q.dequeue)
	}
	g := q.domain.Enter()
	if g == nil {
		return 0
	}
	for ; n < len(items); n++ {
		first := q.unlink(g)
		if first.IsNil() {
			break
		}
		items[n] = q.item.Take(g, g.Node(first))
	}
	if n > 0 {
		q.departed(g, n)
	}
	g.Leave()
	return n
}

func (q *Queue[T]) dequeue(g *reclaim.Guard) (v T, ok bool) {
	l, ok := q.borrow(g)
	if !ok {
		return v, false
	}
	defer q.release(g, l)
	return q.item.Load(g, g.Node(l.node)), true
}

// unlink makes the node of the first item the dummy, and returns it, or nil if there is none. The paper reads
// the item before the swap. Here nextSlot keeps the node alive, so only the winner has to.
func (q *Queue[T]) unlink(g *reclaim.Guard) (next tagged.Word) {
	inline.Outer(func() {
		var backoff asm.Backoff
		for {
			head := g.Protect(headSlot, &q.head)
			tail := q.tail.Load()
			next = g.Protect(nextSlot, &reclaim.At[node](g, head).next) // linearization point, if empty
			// While it is the head, the dummy is not retired, so its link is sound.
			if head != q.head.Load() {
				backoff.Wait()
				continue
			}
			if next.IsNil() {
				return
			}
			// The tail must move first, or it would name a retired node.
			if head == tail {
				g.CompareAndSwap(&q.tail, tail, next)
				continue
			}
			if g.CompareAndSwap(&q.head, head, next) { // linearization point
				g.Retire(head)
				return
			}
			backoff.Wait()
		}
	})
	return next
}

// isEmpty reports false in vain if the dummy has just been retired, and its link cut.
func (q *Queue[T]) isEmpty(g *reclaim.Guard) bool {
	next := reclaim.At[node](g, g.Protect(headSlot, &q.head)).next.Load()
	return next == 0 || next == sealed
}

func (q *Queue[T]) borrow(g *reclaim.Guard) (loan, bool) {
	first := q.unlink(g)
	if first.IsNil() {
		return loan{}, false
	}
	q.departed(g, 1)
	return loan{node: first}, true
}

func (q *Queue[T]) view(g *reclaim.Guard, l loan) T  { return q.item.View(g, g.Node(l.node)) }
func (q *Queue[T]) release(g *reclaim.Guard, l loan) { q.item.Drop(g, g.Node(l.node)) }
