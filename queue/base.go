package queue

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/bound"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An algorithm is the lock-free part of a queue. All that waits is written once, on top of it.
type algorithm[T any] interface {
	Enqueue(T) error
	Dequeue() (T, bool)
	// isEmpty may report false in vain, but only beside another operation.
	isEmpty(*reclaim.Guard) bool
	// seal puts sealed in the last link, so that every enqueue comes before that or fails.
	seal(*reclaim.Guard)
}

// sealed is the link that ends a queue after CloseSend.
var sealed = tagged.To(tagged.Nil).WithFlag()

// base is what the three queues have in common.
type base[T any] struct {
	shared
	algorithm algorithm[T]
	// These two are not set if T is pointer-free.
	lender lender[T]
	coder  codec.Coder[T]
}

// shared is the part of that which does not depend on the type.
type shared struct {
	domain   *reclaim.Domain
	bound    *bound.Bound
	maxBytes int64

	sendClosed tagged.Counter // set once the queue is sealed
	items      gate           // for consumers
	places     gate           // for producers at the bound
	memory     gate           // for producers at the cap
	ready      step.Pointer[chan struct{}]
	departures tagged.Counter // counts dequeues while a producer waits for memory
}

// open makes the domain, and passes install the node that an empty queue has.
func (q *base[T]) open(a algorithm[T], layout reclaim.Layout, opts []offheap.Option, install func(*reclaim.Guard, tagged.Word)) (err error) {
	if q.bound, opts, err = bound.Take(opts); err != nil {
		return err
	}
	if q.domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return err
	}
	q.algorithm, q.maxBytes = a, options.Of(opts).MaxBytes
	q.items.signal, q.places.signal, q.memory.signal = step.NewSignal(), step.NewSignal(), step.NewSignal()
	g := q.domain.Enter()
	defer g.Leave()
	first, _, err := g.Alloc(0, 0)
	if err != nil {
		q.domain.Close()
		return err
	}
	install(g, first)
	return nil
}

// mustAlgorithm returns the algorithm, or panics for a zero queue.
func (q *base[T]) mustAlgorithm() algorithm[T] {
	if q.algorithm == nil {
		panic("queue: the zero value of a queue cannot be used; make one with New, NewSegmented or NewCounted")
	}
	return q.algorithm
}

// arrived follows the linking of n items.
func (q *shared) arrived(g *reclaim.Guard, n int) {
	inline.Outer(func() {
		g.Count(n)
		if q.items.hasSleepers() || q.ready.Load() != nil {
			q.wakeConsumers()
		}
	})
}

// departed follows the removal of n items.
func (q *shared) departed(g *reclaim.Guard, n int) {
	inline.Outer(func() {
		g.Count(-n)
		q.bound.Release(n)
		if q.places.hasSleepers() || q.memory.hasSleepers() {
			q.wakeProducers()
		}
	})
}

func (q *shared) wakeConsumers() {
	q.items.wake()
	if q.ready.Load() != nil {
		if ready := q.ready.Swap(nil); ready != nil {
			close(*ready)
		}
	}
}

func (q *shared) wakeProducers() {
	q.places.wake()
	if q.memory.hasSleepers() {
		q.departures.Add(1)
		q.memory.wakeOne()
	}
}

// admit runs add for as many of n items as the bound has places for. It returns how many that added, and why
// not the rest.
func (q *shared) admit(n int, add func(g *reclaim.Guard, n int) (int, error)) (added int, err error) {
	g := q.domain.Enter()
	if g == nil {
		return 0, offheap.ErrClosed
	}
	defer g.Leave()
	admitted := q.bound.Admit(n)
	defer func() { q.withdraw(admitted - added) }() // a marshaller may not return
	if admitted > 0 {
		added, err = add(g, admitted)
	}
	if err == nil && added < n {
		err = q.bound.Err()
	}
	return added, q.refusal(err)
}

// withdraw gives back places that were not used.
func (q *shared) withdraw(places int) {
	if q.bound != nil && places > 0 {
		q.bound.Release(places)
		q.places.wake()
	}
}

// refusal says ErrClosed for any error once the queue takes no more items, so that nobody waits for room.
func (q *shared) refusal(err error) error {
	if err != nil && q.isClosing() {
		return offheap.ErrClosed
	}
	return err
}

// isClosing reports whether no more items can come.
func (q *shared) isClosing() bool { return q.domain.Closed() || q.sendClosed.Load() != 0 }

// leaveFreed ends an operation that took out items with bytes of their own, which are free only now.
func (q *shared) leaveFreed(g *reclaim.Guard) {
	g.Leave()
	q.memory.wake()
}

// dequeueEach is DequeueBatch for a queue that removes one item at a time.
func dequeueEach[T any](q *shared, items []T, dequeue func(*reclaim.Guard) (T, bool)) (n int) {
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

// Len returns the number of items. It is exact when no operation is running.
func (q *base[T]) Len() int { return q.domain.Len() }

// Stats reports the queue's memory.
func (q *base[T]) Stats() offheap.Stats { return q.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (q *base[T]) Reclaim() { q.domain.Reclaim() }

// Trim reclaims, then gives the kernel the pages that hold nothing.
func (q *base[T]) Trim() { q.domain.Trim() }

// CloseSend is close for a channel, except that it may be called twice, and beside enqueues. Those that it
// does not precede succeed, and the others get ErrClosed. Consumers get the items that are left, and
// then ErrClosed. It waits for nobody. The memory stays until Close.
func (q *base[T]) CloseSend() {
	g := q.domain.Enter()
	if g == nil {
		return
	}
	q.algorithm.seal(g)
	g.Leave()
	q.sendClosed.Store(1)
	q.wakeConsumers()
	q.wakeProducers()
}

// Drained reports whether no item will ever come out: after Close, or after CloseSend once the queue is empty. It
// is how a loop over Ready and Dequeue knows to end.
func (q *base[T]) Drained() bool {
	g := q.domain.Enter()
	if g == nil {
		return true
	}
	defer g.Leave()
	return q.sendClosed.Load() != 0 && q.algorithm.isEmpty(g)
}

// Close drops the items, wakes every waiter with ErrClosed, and unmaps the
// queue once running operations finish. It always returns nil.
func (q *base[T]) Close() error {
	q.domain.Close()
	q.wakeConsumers()
	q.wakeProducers()
	return nil
}
