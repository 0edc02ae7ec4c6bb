package queue

import (
	"cmp"
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/structure/bound"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An algorithm is the lock-free part of a queue. All that waits is written once, on top of it.
type algorithm[T any] interface {
	ends
	// enqueue is Enqueue for a producer that may be the first in line.
	enqueue(v T, turn turn) error
	Dequeue() (T, bool)
	DequeueBatch([]T) int
}

// ends is the part of an algorithm that does not depend on the type of its items.
type ends interface {
	// isEmpty may report false in vain, but only beside another operation.
	isEmpty(*reclaim.Guard) bool
	// seal puts sealed in the last link, so that every enqueue comes before that or fails.
	seal(*reclaim.Guard)
}

// sealed is the link that ends a queue after CloseSend.
var sealed = tagged.To(tagged.Nil).WithFlag()

// shared is what the three queues have in common, whatever their items are.
type shared struct {
	domain *reclaim.Domain
	ends   ends
	bound  *bound.Bound
	// hopeless is the error for every item, under a cap that is too small for any.
	hopeless error

	sending    tagged.Counter // how far CloseSend has got
	consumers  gate
	producers  gate
	itemWanted tagged.Counter // see handOver
	roomWanted tagged.Counter // a lack
	selects    selects
	spinner    spinner
}

// The stages of CloseSend.
const (
	sendOpen = iota
	sendSealing
	sendClosed
)

// typed is the rest of what they have in common. It is not embedded, because go doc would show it.
type typed[T any] struct {
	*shared
	algorithm algorithm[T]
	handOver  *handOver[T] // a pointer keeps the queues comparable for any T
	// These three are not used if T is stored as it is.
	lender      lender[T]
	coder       codec.Coder[T]
	largestItem int
}

// open makes the domain, and passes install the node that an empty queue has.
func (q *typed[T]) open(s *shared, a algorithm[T], layout reclaim.Layout, opts []offheap.Option, install func(*reclaim.Guard, tagged.Word)) (err error) {
	q.shared, q.algorithm, s.ends = s, a, a
	if q.bound, opts, err = bound.Take(opts); err != nil {
		return err
	}
	if q.domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return err
	}
	q.handOver = new(handOver[T])
	q.consumers.init()
	q.producers.init()
	q.selects.init()
	g := q.domain.Enter()
	defer g.Leave()
	first, _, err := g.Alloc(0, 0)
	if err != nil {
		q.domain.Close()
		return err
	}
	install(g, first)
	if limit := int(q.domain.Stats().MaxBytes); q.largestItem == noItem || limit > 0 && layout.Shapes[0].Size() > limit/8 && !hasRoomForANode(g) {
		q.hopeless = fmt.Errorf("%w: %w: a cap of %d bytes holds the empty queue, but no item", offheap.ErrFull, offheap.ErrTooLarge, limit)
	}
	return nil
}

func hasRoomForANode(g *reclaim.Guard) bool {
	w, _, err := g.Alloc(0, 0)
	if err == nil {
		g.Discard(0, w)
	}
	return err == nil
}

// mustAlgorithm returns the algorithm, or panics for a zero queue.
func (q *typed[T]) mustAlgorithm() algorithm[T] {
	if q.algorithm == nil {
		panic("queue: the zero value of a queue cannot be used; make one with New, NewSegmented or NewCounted")
	}
	return q.algorithm
}

// arrived follows the linking of n items.
func (q *shared) arrived(g *reclaim.Guard, n int) {
	inline.Outer(func() {
		g.Count(n)
		if q.consumers.needsWaking() || q.selects.channel.Load() != nil {
			q.wakeConsumers()
		}
	})
}

// departed follows the removal of n items.
func (q *shared) departed(g *reclaim.Guard, n int) {
	inline.Outer(func() {
		g.Count(-n)
		q.bound.Release(n)
		if q.producers.needsWaking() {
			q.producers.wake()
		}
	})
}

func (q *shared) wakeConsumers() {
	q.consumers.wake()
	q.selects.wake()
}

// refusal says ErrClosed for any error once the queue takes no more items, so that nobody waits for room.
func (q *shared) refusal(err error) error {
	switch {
	case err == nil:
		return nil
	case q.isClosing():
		return offheap.ErrClosed
	}
	return cmp.Or(q.hopeless, err)
}

// isClosing reports whether no more items can come.
func (q *shared) isClosing() bool { return q.domain.Closed() || q.sending.Load() == sendClosed }

// leaveFreed ends an operation that took out items with bytes of their own, which are free only now.
func (q *shared) leaveFreed(g *reclaim.Guard) {
	if g.Leave(); q.producers.needsWaking() {
		q.producers.wake()
	}
}

// dequeueEach is DequeueBatch for a queue that removes one item at a time.
func (q *typed[T]) dequeueEach(items []T, dequeue func(*reclaim.Guard) (T, bool)) (n int) {
	g := q.domain.Enter()
	if g == nil {
		return 0
	}
	defer q.leaveFreed(g)
	for ; n < len(items); n++ {
		v, ok := dequeue(g)
		if !ok {
			break
		}
		items[n] = v
	}
	return n
}

// len is at most the bound, although the guards' counts are read one after another.
func (q *shared) len() int { return min(q.domain.Len(), q.bound.Places()) }

func (q *shared) closeSend() {
	g := q.domain.Enter()
	if g == nil {
		return
	}
	q.sending.CompareAndSwap(sendOpen, sendSealing)
	q.ends.seal(g)
	g.Leave()
	q.sending.Store(sendClosed)
	q.wakeConsumers()
	q.producers.wake()
}

func (q *shared) drained() bool {
	g := q.domain.Enter()
	if g == nil {
		return true
	}
	defer g.Leave()
	return q.sending.Load() == sendClosed && q.ends.isEmpty(g)
}

// isReady reports whether there may be an item, or none can come.
func (q *shared) isReady() bool {
	g := q.domain.Enter()
	if g == nil {
		return true
	}
	defer g.Leave()
	return q.sending.Load() == sendClosed || !q.ends.isEmpty(g)
}

func (q *shared) close() error {
	q.domain.Close()
	q.wakeConsumers()
	q.producers.wake()
	return nil
}
