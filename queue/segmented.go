package queue

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Segmented is a Michael-Scott queue of arrays, whose cells are handed out by
// fetch-and-add: the FAAArrayQueue of Pedro Ramalhete and Andreia Correia (2016).
// Make one with [NewSegmented].
//
//	          dequeued     enqueued
//	              ▼           ▼
//	head ─► [ · · a b c ] ─► [ d e _ _ _ ] ◄─ tail
//
// Producers and consumers each draw the number of a cell, and so producer i meets consumer i at cell i. A consumer that gets there
// first does not wait. It abandons the cell, and both draw again. That cannot go on for ever, because a new segment is linked with
// its first item already in it. Items are ordered by their cells, so an enqueue takes effect at its last draw.
//
// Memory is taken and given back a segment at a time. Stats counts each segment as one node. A segment has 4 KiB while consumers keep up,
// and otherwise 16 KiB. It is larger for large pointer-free items, and smaller under a small cap. An item's strings and slices lie in
// the segment too, unless they take more than about 2 KiB.
//
// In the terms of the Go memory model, the call that enqueues an item synchronizes before the call that dequeues that item. CloseSend
// synchronizes before each call that returns ErrClosed because of it.
type Segmented[T any] struct {
	shared
	typed       typed[T]
	plain       bool // T is pointer-free
	short, long format
	large       reclaim.Field[[]byte] // of a node that one item has to itself
	// contested is what a new segment has for that word. Under a scheme that avoids heavy fences every cell is contested
	// from the start, so that the queue needs none either.
	contested uint64

	_    cacheline.Pad
	head reclaim.Link
	_    cacheline.Pad
	tail reclaim.Link
	_    cacheline.Pad
}

// A largeItem is followed in memory by its bytes. Only its producer and then its consumer know of it, so it
// needs no scheme.
type largeItem struct {
	self reclaim.Link // keeps a counting scheme from freeing it meanwhile
}

// The slots of a segmented queue.
const (
	endSlot, addedSlot, largeSlot = 0, 1, 2
)

// NewSegmented returns an empty segmented queue.
func NewSegmented[T any](opts ...offheap.Option) (*Segmented[T], error) {
	q := new(Segmented[T])
	layout, err := q.plan(options.Of(opts))
	if err == nil {
		err = q.typed.open(&q.shared, q, layout, opts, func(g *reclaim.Guard, first tagged.Word) {
			q.reset(reclaim.At[segment](g, first), q.short, 0)
			g.Init(&q.head, first)
			g.Init(&q.tail, first)
		})
	}
	if err != nil {
		return nil, err
	}
	return q, nil
}
