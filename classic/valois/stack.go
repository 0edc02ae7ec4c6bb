package valois

import (
	"reflect"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Stack is the least structure that puts Valois's own memory management to work: his free list, with its Alloc
// and Reclaim, and SafeRead and Release as Michael and Scott corrected them. Make one with [NewStack].
//
// No word has a tag, and every swap is of one word. A cell that somebody has counted cannot go back on the free
// list, and that alone rules out ABA, there and on the stack.
//
// The paper has a fixed supply of cells. Here an empty free list takes another from the arena, and Reclaim gives
// them back.
type Stack[T any] struct {
	domain *reclaim.Domain
	item   reclaim.Field[T]
	top    tagged.Cell
	free   freeList
}

// NewStack returns an empty stack of a pointer-free T. It takes no scheme, and gets ErrScheme if given one.
func NewStack[T any](opts ...offheap.Option) (*Stack[T], error) {
	s := new(Stack[T])
	shape, err := reclaim.ShapeOf[pooledCell]()
	if err == nil {
		err = codec.CheckPointerFree(reflect.TypeFor[T]())
	}
	if err == nil {
		s.item, err = reclaim.AddField[T](&shape)
	}
	if err == nil {
		opts, err = options.NoScheme(countSize, opts)
	}
	if err == nil {
		s.domain, err = offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 1}, opts...)
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// Push adds v on top. It fails with ErrFull or ErrClosed.
func (s *Stack[T]) Push(v T) error {
	g := s.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	added, err := s.free.alloc(g)
	if err != nil {
		return err
	}
	_ = s.item.Store(g, g.Node(added), v) // cannot fail for a pointer-free item
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		// The swap hands the top's reference to the new cell, and ours to the top.
		top := s.top.Load()
		nextOf(g, added).Store(top)
		if s.top.CompareAndSwap(top, added) { // linearization point
			g.Count(1)
			return nil
		}
	}
}

// Pop removes the item on top. It reports false if there is none.
func (s *Stack[T]) Pop() (v T, ok bool) {
	g := s.domain.Enter()
	if g == nil {
		return v, false
	}
	defer g.Leave()
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		top := s.free.safeRead(g, &s.top) // linearization point, if empty
		if top.IsNil() {
			return v, false
		}
		// The swap hands the cell's reference to the top, and the top's to us.
		if ok = s.top.CompareAndSwap(top, nextOf(g, top).Load()); ok { // linearization point
			v = s.item.Load(g, g.Node(top))
			g.Count(-1)
			s.free.release(g, top)
		}
		s.free.release(g, top)
		if ok {
			return v, true
		}
	}
}

// Len returns the number of items. It is exact when no operation is running.
func (s *Stack[T]) Len() int { return s.domain.Len() }

// Stats reports the stack's memory. Cells on the free list count as in use.
func (s *Stack[T]) Stats() offheap.Stats { return s.domain.Stats() }

// Reclaim gives the arena the cells of the free list, up to one that another goroutine is looking at.
func (s *Stack[T]) Reclaim() {
	if g := s.domain.Enter(); g != nil {
		defer g.Leave()
		s.free.drain(g)
	}
}

// Close drops the items and unmaps the stack once running operations finish. It always returns nil.
func (s *Stack[T]) Close() error {
	s.domain.Close()
	return nil
}
