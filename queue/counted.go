package queue

import (
	"fmt"
	"reflect"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Counted is Michael and Scott's queue as published in 1996. Make one with
// [NewCounted].
//
// Nothing protects a node. A dequeued node is reused at once, even while slower goroutines still read it. Two things make that safe.
// The memory remains a node for as long as those goroutines run. And every link carries a 64-bit count of its changes, so a slow
// goroutine's next comparison fails. The comments E1 to D19 are the paper's line numbers.
//
// It departs from the paper in three places. E3 clears the link with a swap that also raises its count, where the
// paper stores only the pointer. D7 comes before D6: a nil link means empty, whatever the tail is. And the paper has
// no CloseSend.
//
// In the terms of the Go memory model, the call that enqueues an item synchronizes before the call that dequeues that item. CloseSend
// synchronizes before each call that returns ErrClosed because of it.
type Counted[T any] struct {
	shared
	typed      typed[T]
	head, tail *tagged.WideCell
}

// A countedNode lies over a node's header, which survives reuse, and its body.
type countedNode[T any] struct {
	next  tagged.WideCell
	value T
}

// NewCounted returns an empty counted queue. It takes no scheme, and gets
// ErrScheme if given one. T must be pointer-free: one that holds a
// string or a slice gets ErrPointerType. Items are stored as they are, whatever codecs are given.
func NewCounted[T any](opts ...offheap.Option) (*Counted[T], error) {
	opts, err := options.NoScheme(int(unsafe.Sizeof(tagged.WideCell{})), opts)
	if err != nil {
		return nil, err
	}
	shape := reclaim.Shape{PerItem: 1}
	item, err := reclaim.AddField[T](&shape)
	if err != nil {
		return nil, err
	}
	if !item.Inline() {
		return nil, fmt.Errorf("%w; the counted queue reads an item while its node may be reused, so it takes only pointer-free types; use queue.New", codec.CheckPointerFree(reflect.TypeFor[T]()))
	}
	q := &Counted[T]{head: tagged.NewWideCell(), tail: tagged.NewWideCell()}
	err = q.typed.open(&q.shared, q, reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 1}, opts, func(_ *reclaim.Guard, dummy tagged.Word) {
		q.head.CompareAndSwap(tagged.Wide{}, tagged.Wide{Word: dummy})
		q.tail.CompareAndSwap(tagged.Wide{}, tagged.Wide{Word: dummy})
	})
	if err != nil {
		return nil, err
	}
	return q, nil
}

// Enqueue adds v at the back. It fails with ErrFull or ErrClosed.
func (q *Counted[T]) Enqueue(v T) error { return q.enqueue(v, outOfTurn) }

func (q *Counted[T]) enqueue(v T, turn turn) error {
	if q.consumers.line.isClaimable() && q.typed.giveDirectly(v) {
		return nil
	}
	if !q.isUnchecked() {
		_, err := q.enqueueBatch([]T{v}, turn)
		return err
	}
	g := q.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	err := q.add(g, v)
	g.Leave()
	return q.refusal(err)
}

// EnqueueBatch adds items in order and returns how many it added, which is all of
// them unless it also returns an error. Other producers' items may come between.
func (q *Counted[T]) EnqueueBatch(items []T) (int, error) { return q.enqueueBatch(items, outOfTurn) }

func (q *Counted[T]) enqueueBatch(items []T, turn turn) (int, error) {
	return q.admit(len(items), turn, func(g *reclaim.Guard, admitted int) (int, error) {
		for n, v := range items[:admitted] {
			if err := q.add(g, v); err != nil {
				return n, err
			}
		}
		return admitted, nil
	})
}

func (q *Counted[T]) add(g *reclaim.Guard, v T) error {
	word, _, err := g.Alloc(0, 0) // E1
	for err != nil && g.Restart() {
		word, _, err = g.Alloc(0, 0)
	}
	if err != nil {
		return err
	}
	n := reclaim.Header[countedNode[T]](g, word.Index())
	n.value = v // E2
	// E3. No stale swap can be racing this one: the link has changed since the node was last the tail.
	stale := n.next.Load()
	n.next.CompareAndSwap(stale, stale.Next(tagged.Nil))

	if !q.link(g, word) {
		g.Discard(0, word)
		return offheap.ErrClosed
	}
	q.arrived(g, 1)
	return nil
}

func (q *Counted[T]) seal(g *reclaim.Guard) { q.link(g, sealed) }

// link appends a node, or the seal. It reports false if the queue is sealed already.
func (q *Counted[T]) link(g *reclaim.Guard, added tagged.Word) bool {
	var backoff asm.Backoff
	for {
		tail := q.tail.Load() // E5
		end := reclaim.Header[tagged.WideCell](g, tail.Index())
		next := end.Load() // E6
		switch {
		case tail != q.tail.Load(): // E7
			backoff.Wait()
		case next.Index() != tagged.Nil: // E8
			q.tail.CompareAndSwap(tail, tail.Next(next.Index())) // E13
		case next.Word == sealed:
			return false
		case end.CompareAndSwap(next, tagged.Wide{Word: added, Tag: next.Tag + 1}): // E9: linearization point
			if added != sealed {
				q.tail.CompareAndSwap(tail, tail.Next(added.Index())) // E17
			}
			return true
		default:
			backoff.Wait()
		}
	}
}

// Dequeue removes the item at the front. It reports false if there is none.
func (q *Counted[T]) Dequeue() (v T, ok bool) {
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
	if g := q.domain.Enter(); g != nil {
		v, ok = q.dequeue(g)
		g.Leave()
	}
	return v, ok
}

// DequeueBatch is as [Queue.DequeueBatch].
func (q *Counted[T]) DequeueBatch(items []T) int {
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
	return q.typed.dequeueEach(items, q.dequeue)
}

func (q *Counted[T]) dequeue(g *reclaim.Guard) (none T, ok bool) {
	var backoff asm.Backoff
	for {
		head := q.head.Load()                                           // D2
		tail := q.tail.Load()                                           // D3
		next := reclaim.Header[tagged.WideCell](g, head.Index()).Load() // D4: linearization point, if empty
		switch {
		case head != q.head.Load(): // D5
			backoff.Wait()
		case next.Index() == tagged.Nil: // D7
			return none, false
		case head.Index() == tail.Index(): // D6
			q.tail.CompareAndSwap(tail, tail.Next(next.Index())) // D10
		default:
			v := reclaim.Header[countedNode[T]](g, next.Index()).peek() // D12
			if q.head.CompareAndSwap(head, head.Next(next.Index())) {   // D13: linearization point
				g.Discard(0, head.Word) // D19
				q.departed(g, 1)
				return v, true
			}
			backoff.Wait()
		}
	}
}

// peek reads a value that may be being overwritten. If it is, the swap at D13
// fails and the copy is dropped, so there is no race to report.
//
//go:norace
func (n *countedNode[T]) peek() T { return n.value }

func (q *Counted[T]) isEmpty(g *reclaim.Guard) bool {
	head := q.head.Load()
	return reclaim.Header[tagged.WideCell](g, head.Index()).Load().Word.IsNil() && head == q.head.Load()
}
