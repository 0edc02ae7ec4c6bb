package queue

import (
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Dequeue removes the item at the front. It reports false if there is none.
func (q *Segmented[T]) Dequeue() (v T, ok bool) {
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
	g := q.domain.Enter()
	if g == nil {
		return v, false
	}
	if !q.plain {
		return q.dequeueBytesAndLeave(g)
	}
	s, i, crowded := q.claim(g)
	if ok = s != nil; ok {
		v = itemsOf[T](s)[i]
		q.departed(g, 1)
	}
	g.Leave()
	q.standBackIf(crowded)
	return v, ok
}

// front protects the first segment that has cells for which there is a producer but no consumer, and returns
// the first of them. It returns nil if the queue is empty.
func (q *Segmented[T]) front(g *reclaim.Guard) (*segment, int) {
	for {
		head := g.Protect(endSlot, &q.head)
		s := reclaim.At[segment](g, head)
		// Looking at the cell first keeps a consumer that lags off the producers' cache line.
		i := int(s.dequeued.Load())
		if i < s.cells && s.hasItem(i) {
			return s, i
		}
		t := s.ticket() // linearization point, if empty
		if i < min(t.cells(), s.cells) {
			return s, i
		}
		if i < s.cells && t&closed == 0 || !q.advanceHead(g, head) {
			return nil, 0
		}
	}
}

// claim returns the cell of the item at the front, which is now the caller's, or nil if there is none. It also
// reports whether the caller should stand back.
func (q *Segmented[T]) claim(g *reclaim.Guard) (s *segment, i int, crowded bool) {
	inline.Outer(func() {
		for {
			s = reclaim.At[segment](g, g.Protect(endSlot, &q.head))
			expected := int(s.dequeued.Load())
			if expected >= s.cells || !s.isFilled(expected) {
				if s, expected = q.front(g); s == nil {
					return
				}
			}
			i = int(s.dequeued.Add(1) - 1)
			if i < s.cells && (s.isFilled(i) || s.awaitOrAbandon(i)) {
				crowded = i != expected || uint(i)%looksEvery == 0 && s.isOnProducersHeels(i)
				return
			}
		}
	})
	return s, i, crowded
}

func (q *Segmented[T]) isEmpty(g *reclaim.Guard) bool {
	s, _ := q.front(g)
	return s == nil
}

// advanceHead moves on from a protected segment whose cells all have a consumer. It
// reports false if there is no other, so that the queue is empty.
func (q *Segmented[T]) advanceHead(g *reclaim.Guard, head tagged.Word) bool {
	next := reclaim.At[segment](g, head).next.Load() // linearization point, if empty
	if next == 0 || next == sealed {
		return false
	}
	if q.tail.Load() == head { // the tail must move first, or it would name a retired segment
		g.CompareAndSwap(&q.tail, head, next)
	}
	if g.CompareAndSwap(&q.head, head, next) {
		g.Retire(head)
	}
	return true
}

// DequeueBatch fills items from the front and returns how many it removed, fewer
// than len(items) only if the queue ran empty. Other consumers may take items in
// between.
func (q *Segmented[T]) DequeueBatch(items []T) (done int) {
	if q.itemWanted.Load() != 0 {
		q.typed.serveWaiter()
	}
	if !q.plain {
		return q.typed.dequeueEach(items, q.dequeueBytes)
	}
	g := q.domain.Enter()
	if g == nil {
		return 0
	}
	crowded := false
	for done < len(items) {
		s, from := q.front(g)
		if s == nil {
			break
		}
		to := from + min(len(items)-done, s.cells-from)
		if !s.hasItem(to - 1) {
			to = min(to, s.ticket().cells())
		}
		count := max(to-from, 1)
		to = int(s.dequeued.Add(int64(count)))
		from, to = to-count, min(to, s.cells)
		done += takeCells(s, from, to, items[done:])
		crowded = done == len(items) && from/looksEvery < to/looksEvery && s.isOnProducersHeels(to-1)
	}
	if done > 0 {
		q.departed(g, done)
	}
	g.Leave()
	q.standBackIf(crowded)
	return done
}

// takeCells copies out the items of cells that the caller has drawn, and returns how many there were.
func takeCells[T any](s *segment, from, to int, items []T) (done int) {
	for i := from; i < to; {
		if n := min(s.runFrom(i), to-i); n > 0 {
			done, i = done+copy(items[done:], itemsOf[T](s)[i:i+n]), i+n
			continue
		}
		if s.isFilled(i) || s.awaitOrAbandon(i) {
			items[done] = itemsOf[T](s)[i]
			done++
		}
		i++
	}
	return done
}

// dequeueBytesAndLeave allows for an unmarshaller that does not return.
func (q *Segmented[T]) dequeueBytesAndLeave(g *reclaim.Guard) (T, bool) {
	defer q.leaveFreed(g)
	return q.dequeueBytes(g)
}

func (q *Segmented[T]) dequeueBytes(g *reclaim.Guard) (v T, ok bool) {
	l, ok := q.borrow(g)
	if !ok {
		return v, false
	}
	if !l.node.IsNil() {
		defer q.release(g, l)
	}
	return codec.Load(q.typed.coder, l.bytes), true
}

func (q *Segmented[T]) borrow(g *reclaim.Guard) (loan, bool) {
	s, i, crowded := q.claim(g)
	if s == nil {
		return loan{}, false
	}
	q.departed(g, 1)
	q.standBackIf(crowded)
	c := s.cell(i)
	if c&apart != 0 {
		return loan{c.node(), q.large.View(g, g.Node(c.node()))}, true
	}
	return loan{bytes: s.bytes(c)}, true
}

func (q *Segmented[T]) view(_ *reclaim.Guard, l loan) T { return codec.View(q.typed.coder, l.bytes) }

func (q *Segmented[T]) lend(_ *reclaim.Guard, l loan, f func(T)) {
	codec.Lend(q.typed.coder, l.bytes, f)
}

// release frees the node of a large item.
func (q *Segmented[T]) release(g *reclaim.Guard, l loan) {
	g.Hold(largeSlot, l.node)
	g.Discard(largeSlot, l.node)
}
