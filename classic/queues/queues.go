// Package queues holds the five queues that Maged Michael and Michael Scott
// measured their lock-free one against ("Simple, Fast, and Practical Non-Blocking
// and Blocking Concurrent Queue Algorithms", 1996). Theirs is in package queue.
//
// All are linearizable, and hold the item types that the containers do. [Valois]
// needs reference counts. The others free a node as soon as it is dequeued, as
// they do in the paper, and get ErrScheme if given a scheme.
//
// The blocking ones wait by spinning. They yield to the Go scheduler only when
// waiters could be occupying every one of its processors.
package queues

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// core is what the queues have in common.
type core[T any] struct {
	base.Container
	domain *reclaim.Domain
	item   reclaim.Field[T]
}

// A node is followed in memory by its item.
type node struct {
	next reclaim.Link
}

func nextOf(g *reclaim.Guard, w tagged.Word) *reclaim.Link { return &reclaim.At[node](g, w).next }

func (q *core[T]) open(layout reclaim.Layout, opts []offheap.Option) (err error) {
	q.domain, q.item, err = base.Open[node, T](layout, opts)
	q.Container = base.Over(q.domain)
	return err
}

// openWithoutScheme is open for the queues that free their own nodes.
func (q *core[T]) openWithoutScheme(opts []offheap.Option) error {
	opts, err := options.NoScheme(0, opts)
	if err != nil {
		return err
	}
	return q.open(reclaim.Layout{Slots: 1}, opts)
}

// addDummy passes install the node that an empty queue has, or closes the queue.
func (q *core[T]) addDummy(install func(g *reclaim.Guard, dummy tagged.Word)) error {
	g := q.domain.Enter()
	defer g.Leave()
	dummy, _, err := g.Alloc(0, 0)
	if err != nil {
		q.domain.Close()
		return err
	}
	install(g, dummy)
	return nil
}

// beginEnqueue enters the domain and makes a node for v, in slot 0. Unless it
// fails, the caller links the node and calls endEnqueue.
func (q *core[T]) beginEnqueue(v T) (*reclaim.Guard, tagged.Word, error) {
	g := q.domain.Enter()
	if g == nil {
		return nil, 0, offheap.ErrClosed
	}
	added, _, err := q.item.Alloc(g, 0, 0, v)
	if err != nil {
		added, _, err = full.AllocAgain(g, q.item, 0, v, err)
	}
	if err != nil {
		g.Leave()
	}
	return g, added, err
}

func endEnqueue(g *reclaim.Guard) {
	g.Count(1)
	g.Leave()
}

// free frees the node that a dequeue removed, which nobody else will touch.
func free(g *reclaim.Guard, removed tagged.Word) {
	g.Count(-1)
	g.Discard(0, removed)
}

// Instantiating here lets importers inline the core's methods: see package inline.
var _, _, _, _, _ = NewSingleLock[string], NewTwoLock[string], NewMellorCrummey[string], NewPrakashLeeJohnson[string], NewValois[string]
