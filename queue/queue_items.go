package queue

// This file puts items in the nodes of a Queue, and takes them out again. The algorithm is in queue.go.

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// New returns an empty Michael-Scott queue.
func New[T any](opts ...offheap.Option) (*Queue[T], error) {
	shape, err := reclaim.ShapeOf[node]()
	if err != nil {
		return nil, err
	}
	q, config := new(Queue[T]), options.Of(opts)
	shape.UseCodecs(config.Codecs)
	if q.item, err = reclaim.AddTail[T](&shape); err != nil {
		return nil, err
	}
	if !q.item.Inline() {
		q.typed.lender, q.typed.largestItem = q, largestItemUnder(config.MaxBytes, noItem)
		q.typed.coder, _ = codec.NewCoder[T](config.Codecs) // the field has one too
	}
	err = q.typed.open(&q.shared, q, reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: slots, KeepsReserve: true}, opts, func(g *reclaim.Guard, dummy tagged.Word) {
		g.Init(&q.head, dummy)
		g.Init(&q.tail, dummy)
	})
	if err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue is as [Segmented.Enqueue].
func (q *Queue[T]) Enqueue(v T) error { return q.enqueue(v, outOfTurn) }

func (q *Queue[T]) enqueue(v T, turn turn) error {
	if q.consumers.line.isClaimable() && q.typed.giveDirectly(v) {
		return nil
	}
	if !q.item.Inline() || !q.isUnchecked() {
		_, err := q.enqueueBatch([]T{v}, turn)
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
func (q *Queue[T]) EnqueueBatch(items []T) (int, error) { return q.enqueueBatch(items, outOfTurn) }

func (q *Queue[T]) enqueueBatch(items []T, turn turn) (n int, err error) {
	g := q.domain.Enter()
	if g == nil {
		return 0, offheap.ErrClosed
	}
	defer g.Leave()
	var first, last tagged.Word
	places, err := q.takePlaces(len(items), turn)
	defer func() { // a marshaller may not return
		if n > 0 && q.link(g, first, last) {
			q.arrived(g, n)
		} else if n > 0 {
			discardChain(g, first)
			n, err = 0, offheap.ErrClosed
		}
		q.withdraw(places-n, turn)
		err = q.refusal(err)
	}()
	for ; n < places; n++ {
		added, err := q.newNode(g, items[n], n == 0)
		if err != nil {
			return n, err
		}
		if n == 0 {
			first = added
		} else {
			g.Init(&reclaim.At[node](g, last).next, added)
		}
		last = added
	}
	return n, err
}

// newNode makes one node of a chain. The first node keeps its slot, and its link keeps the rest alive. Making room would end
// that protection, so only the first node does so.
func (q *Queue[T]) newNode(g *reclaim.Guard, v T, isFirst bool) (w tagged.Word, err error) {
	if q.typed.isCapped() {
		if err := q.typed.checkItem(v); err != nil {
			return 0, err
		}
	}
	if !isFirst {
		w, _, err = q.item.Alloc(g, lastSlot, 0, v)
	} else if w, _, err = q.item.Alloc(g, firstSlot, 0, v); err != nil {
		w, _, err = full.AllocAgain(g, q.item, firstSlot, v, err)
	}
	return w, err
}

// discardChain frees unpublished nodes, of which the first is in its slot.
func discardChain(g *reclaim.Guard, w tagged.Word) {
	for slot := firstSlot; !w.IsNil(); slot ^= lastSlot {
		next := g.Protect(slot^lastSlot, &reclaim.At[node](g, w).next)
		g.Discard(slot, w)
		w = next
	}
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *Queue[T]) Dequeue() (v T, ok bool) {
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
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
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
	if !q.item.Inline() {
		return q.typed.dequeueEach(items, q.dequeue)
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

func (q *Queue[T]) borrow(g *reclaim.Guard) (loan, bool) {
	first := q.unlink(g)
	if first.IsNil() {
		return loan{}, false
	}
	q.departed(g, 1)
	return loan{node: first}, true
}

func (q *Queue[T]) view(g *reclaim.Guard, l loan) T          { return q.item.View(g, g.Node(l.node)) }
func (q *Queue[T]) lend(g *reclaim.Guard, l loan, f func(T)) { q.item.Lend(g, g.Node(l.node), f) }
func (q *Queue[T]) release(g *reclaim.Guard, l loan)         { q.item.Drop(g, g.Node(l.node)) }
