package queue

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Enqueue adds v at the back. It fails with ErrFull, ErrTooLarge, ErrClosed or a marshaller's error.
func (q *Segmented[T]) Enqueue(v T) error { return q.enqueue(v, outOfTurn) }

func (q *Segmented[T]) enqueue(v T, turn turn) error {
	if q.consumers.line.isClaimable() && q.typed.giveDirectly(v) {
		return nil
	}
	if !q.plain {
		return q.enqueueBytes(v, turn)
	}
	if q.roomWanted.Load() != 0 || q.bound.Admit(1) == 0 {
		if _, err := q.takePlaces(1, turn); err != nil {
			return q.refusal(err)
		}
	}
	g := q.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	last := reclaim.At[segment](g, g.Protect(endSlot, &q.tail))
	if expected := last.enqueued.Load(); expected < uint64(last.cells) { // so the ticket is not closed either
		if i := last.enqueued.Add(1) - 1; i < uint64(last.cells) {
			itemsOf[T](last)[i] = v
			if last.fill(int(i), 0) {
				q.arrived(g, 1)
				g.Leave()
				q.standBackIf(lostDraw(int(expected), int(i)))
				return nil
			}
		}
	}
	return q.addAndLeave(g, run[T]{items: []T{v}}, turn)
}

func (q *Segmented[T]) enqueueBytes(v T, turn turn) error {
	q.typed.mustAlgorithm()
	draft, err := q.typed.measure(v)
	if err != nil {
		return codec.Resumed(err)
	}
	defer draft.Release()
	if _, err := q.takePlaces(1, turn); err != nil {
		return q.refusal(err)
	}
	g := q.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	return q.addAndLeave(g, run[T]{[]T{v}, []codec.Draft{draft}, 0}, turn)
}

// addAndLeave is for one item, which has its place under the bound.
func (q *Segmented[T]) addAndLeave(g *reclaim.Guard, r run[T], turn turn) error {
	_, err := q.add(g, r)
	if err == nil {
		g.Leave()
		return nil
	}
	q.withdraw(1, turn) // first, because Leave may wait after a refusal
	g.Leave()
	return q.refusal(err)
}

// EnqueueBatch adds items in order and returns how many it added, which is all of
// them unless it also returns an error. Other producers' items may come between.
func (q *Segmented[T]) EnqueueBatch(items []T) (added int, err error) {
	if q.plain || len(items) == 0 {
		return q.admitRun(run[T]{items: items})
	}
	q.typed.mustAlgorithm()
	for n := 0; added < len(items) && err == nil; added += n {
		n, err = q.enqueueSomeBytes(items[added:])
	}
	return added, err
}

// enqueueSomeBytes adds the first few items. Their marshallers run before the operation begins.
func (q *Segmented[T]) enqueueSomeBytes(items []T) (added int, err error) {
	var failure error
	drafts := make([]codec.Draft, 0, 64)
	defer func() { // a marshaller may not return
		added, err = q.admitRun(run[T]{items[:len(drafts)], drafts, 0})
		for _, draft := range drafts {
			draft.Release()
		}
		if err == nil {
			err = codec.Resumed(failure)
		}
	}()
	for _, v := range items[:min(len(items), cap(drafts))] {
		var draft codec.Draft
		if draft, failure = q.typed.measure(v); failure != nil {
			break
		}
		drafts = drafts[:len(drafts)+1]
		drafts[len(drafts)-1] = draft
	}
	return
}

func (q *Segmented[T]) admitRun(r run[T]) (int, error) {
	return q.admit(len(r.items), outOfTurn, func(g *reclaim.Guard, n int) (int, error) {
		return q.add(g, run[T]{r.items[:n], r.drafts, 0})
	})
}

// A run is items that are to go in neighbouring cells.
type run[T any] struct {
	items  []T
	drafts []codec.Draft // unless they are pointer-free
	large  tagged.Word   // the node of the first item, if that has been given one
}

// add adds a whole run, in as few parts as it can.
func (q *Segmented[T]) add(g *reclaim.Guard, r run[T]) (added int, err error) {
	for len(r.items) > 0 {
		n := 0
		if !q.plain && r.large.IsNil() && q.isLarge(r.drafts[0]) {
			r.large, err = q.newLargeItem(g, r.items[0], r.drafts[0])
		} else {
			n, err = q.addSome(g, &r)
		}
		if n > 0 {
			q.arrived(g, n)
			added, r = added+n, run[T]{r.items[n:], r.drafts[min(n, len(r.drafts)):], 0}
		}
		if err != nil && (!full.Is(err) || !g.Restart()) {
			if !r.large.IsNil() {
				q.release(g, loan{node: r.large})
			}
			return added, err
		}
	}
	return added, nil
}

func (q *Segmented[T]) newLargeItem(g *reclaim.Guard, v T, d codec.Draft) (tagged.Word, error) {
	w, n, err := reclaim.AllocTail(g, largeSlot, q.largeClass(), d.Size)
	if err == nil {
		codec.Write(q.typed.coder, q.large.View(g, n), v, d)
		g.Init(&reclaim.As[largeItem](n).self, w)
	}
	return w, err
}

// addSome adds at least the first item of a run, or fails.
func (q *Segmented[T]) addSome(g *reclaim.Guard, r *run[T]) (int, error) {
	for backoff := (asm.Backoff{}); ; {
		tail := g.Protect(endSlot, &q.tail)
		last := reclaim.At[segment](g, tail)
		if t := last.ticket(); !last.isSpent(t) {
			n, after := q.fit(last, t, r)
			if !last.enqueued.CompareAndSwap(uint64(t), uint64(after)) {
				backoff.Wait()
			} else if n = q.publish(last, t, r, n); n > 0 {
				return n, nil
			}
			continue
		}
		switch next := last.next.Load(); next {
		case 0:
			if n, err := q.extend(g, tail, r); n > 0 || err != nil {
				return n, err
			}
		case sealed:
			return 0, offheap.ErrClosed
		default: // the tail lags: help it on
			g.CompareAndSwap(&q.tail, tail, next)
		}
	}
}

// fit returns how many items of a run a segment has room for, and the ticket that follows them. If none, that
// is closed, or a later item that is smaller could overtake these.
func (q *Segmented[T]) fit(s *segment, t ticket, r *run[T]) (n int, after ticket) {
	n, bytes := min(len(r.items), s.cells-t.cells()), 0
	if !r.large.IsNil() {
		n = 1
	} else if !q.plain {
		for i, d := range r.drafts[:n] {
			if q.isLarge(d) || t.bytes()+bytes+d.Size > s.room {
				n = i
				break
			}
			bytes += d.Size
		}
	}
	if n == 0 {
		return 0, t | closed
	}
	return n, t + ticket(n) + ticket(bytes)*oneByte
}

// publish writes the first n items of a run where a ticket says, and returns how many of them consumers
// will take. The others go to later cells, which keeps the order.
func (q *Segmented[T]) publish(s *segment, t ticket, r *run[T], n int) int {
	var c cell
	switch {
	case q.plain:
		copy(itemsOf[T](s)[t.cells():], r.items[:n])
	case !r.large.IsNil():
		c = cellOfNode(r.large)
	default:
		offset := t.bytes()
		for i, d := range r.drafts[:n] {
			c, offset = cellOfBytes(offset, d.Size), offset+d.Size
			codec.Write(q.typed.coder, s.bytes(c), r.items[i], d)
			if n > 1 {
				step.Publish(s.word(t.cells()+i), uint64(c))
			}
		}
	}
	switch {
	case n != 1:
		return s.decide(t.cells(), n)
	case s.fill(t.cells(), c):
		return 1
	}
	return 0
}

// extend tries to link a new segment, with the first items of a run in it, behind a protected one that is spent.
func (q *Segmented[T]) extend(g *reclaim.Guard, tail tagged.Word, r *run[T]) (int, error) {
	last := reclaim.At[segment](g, tail)
	f := q.formatAfter(last)
	added, node, err := g.Alloc(addedSlot, f.class)
	if err != nil {
		return 0, err
	}
	s, t := reclaim.As[segment](node), last.ticket()
	q.reset(s, f, t.bytes()/max(t.cells(), 1))
	n, after := q.fit(s, 0, r)
	s.enqueued.Init(uint64(after))
	q.publish(s, 0, r, n)
	if !g.CompareAndSwap(&last.next, 0, added) { // linearization point
		g.Discard(addedSlot, added)
		return 0, nil
	}
	g.CompareAndSwap(&q.tail, tail, added)
	return n, nil
}

func (q *Segmented[T]) seal(g *reclaim.Guard) {
	for {
		tail := g.Protect(endSlot, &q.tail)
		last := reclaim.At[segment](g, tail)
		switch t, next := last.ticket(), last.next.Load(); {
		case !last.isSpent(t):
			last.enqueued.CompareAndSwap(uint64(t), uint64(t|closed))
		case next == sealed:
			return
		case next == 0:
			g.CompareAndSwap(&last.next, 0, sealed) // linearization point
		default:
			g.CompareAndSwap(&q.tail, tail, next)
		}
	}
}
