// Package stack provides a last-in, first-out stack for any number of goroutines,
// stored outside the Go heap. It is R. Kent Treiber's ("Systems Programming:
// Coping with Parallelism", 1986).
//
// Items never move in memory. So Trim cannot give back a page that still holds one item.
// Package offheap lists what every container promises.
package stack

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/structure/bound"
	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Stack is a lock-free stack. Make one with [New].
//
// In the terms of the Go memory model, the Push of an item synchronizes before each call that returns that item.
type Stack[T any] struct {
	domain *reclaim.Domain
	item   reclaim.Field[T]
	bound  *bound.Bound

	_   cacheline.Pad
	top reclaim.Link
	_   cacheline.Pad
}

// A node is followed in memory by its item.
type node struct {
	next reclaim.Link
}

// An operation has only ever one node in hand.
const slot = 0

// New returns an empty stack.
func New[T any](opts ...offheap.Option) (*Stack[T], error) {
	s := new(Stack[T])
	shape, err := reclaim.ShapeOf[node]()
	if err == nil {
		shape.UseCodecs(options.Of(opts).Codecs)
		s.item, err = reclaim.AddTail[T](&shape)
	}
	if err == nil {
		s.bound, opts, err = bound.Take(opts)
	}
	if err == nil {
		s.domain, err = offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 1, KeepsReserve: true}, opts...)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Push adds v on top. It fails with ErrFull, ErrTooLarge, ErrClosed or a marshaller's error.
func (s *Stack[T]) Push(v T) error {
	if !s.item.Inline() || s.bound != nil {
		return s.pushSlowly(v)
	}
	g := s.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	added, n, err := s.item.Alloc(g, slot, 0, v)
	if err != nil {
		added, n, err = full.AllocAgain(g, s.item, slot, v, err)
	}
	if err == nil {
		s.link(g, added, n)
	}
	g.Leave()
	return err
}

// pushSlowly allows for a bound, and for a marshaller that does not return.
func (s *Stack[T]) pushSlowly(v T) error {
	g := s.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	unused := s.bound.Admit(1)
	if unused == 0 {
		return s.bound.Err()
	}
	defer func() { s.bound.Release(unused) }()
	added, n, err := s.item.Alloc(g, slot, 0, v)
	if err != nil {
		added, n, err = full.AllocAgain(g, s.item, slot, v, err)
	}
	if err == nil {
		s.link(g, added, n)
		unused = 0
	}
	return err
}

func (s *Stack[T]) link(g *reclaim.Guard, added tagged.Word, n reclaim.Node) {
	inline.Outer(func() {
		var backoff asm.Backoff
		for ; ; backoff.Wait() {
			// The top needs no protection: it is not touched, and whichever node has
			// that index when the swap succeeds is the right one to link to.
			top := s.top.Load()
			g.Init(&reclaim.As[node](n).next, top)
			if g.CompareAndSwap(&s.top, top, added) { // linearization point
				break
			}
		}
		g.Count(1)
	})
}

// Pop removes the item on top. It reports false if there is none.
func (s *Stack[T]) Pop() (v T, ok bool) {
	g := s.domain.Enter()
	if g == nil {
		return v, false
	}
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		top := g.Protect(slot, &s.top) // linearization point, if empty
		if top.IsNil() {
			break
		}
		// A protected node cannot be reused, so if it is still on top it was
		// never popped, and next is still its successor: no ABA.
		n := g.Node(top)
		next := reclaim.As[node](n).next.Load()
		if g.CompareAndSwap(&s.top, top, next) { // linearization point
			g.Count(-1)
			s.bound.Release(1)
			if !s.item.Inline() {
				return s.takeAndLeave(g, top), true
			}
			v, ok = s.item.Take(g, n), true
			g.Retire(top)
			break
		}
	}
	g.Leave()
	return v, ok
}

// takeAndLeave allows for an unmarshaller that does not return.
func (s *Stack[T]) takeAndLeave(g *reclaim.Guard, popped tagged.Word) T {
	defer g.Leave()
	defer g.Retire(popped)
	return s.item.Take(g, g.Node(popped))
}

// Len returns the number of items. It is exact when no operation is running.
func (s *Stack[T]) Len() int { return s.domain.Len() }

// Stats reports the stack's memory.
func (s *Stack[T]) Stats() offheap.Stats { return s.domain.Stats() }

// Reclaim frees every removed node that can be freed now.
func (s *Stack[T]) Reclaim() { s.domain.Reclaim() }

// Trim reclaims, then gives the kernel the pages that hold nothing.
func (s *Stack[T]) Trim() { s.domain.Trim() }

// Close drops the items and unmaps the stack once running operations finish. It
// always returns nil.
func (s *Stack[T]) Close() error {
	s.domain.Close()
	return nil
}

// Instantiating here lets importers inline the fast paths: see package inline.
var _ = New[string]
