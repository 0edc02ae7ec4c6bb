package list

import (
	"iter"
	"sync/atomic"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
)

// A List is a lock-free singly linked list in which a [Cursor] can insert and
// delete at any position: John Valois's ("Lock-Free Linked Lists Using
// Compare-and-Swap", 1995). Make one with [New].
//
// Each item takes two nodes: a cell and an auxiliary node. An empty list has one node.
//
// A cursor pins the nodes at its position. So does a loop over [List.All], or a goroutine that is stopped inside a method. Under the default
// scheme the cursor also pins up to two nodes for every later deletion at that position, until it moves on. If your cursors may rest for long,
// choose refcount.Deferred(). Under that scheme a cursor pins only a bounded number of nodes, and it also walks several times as fast.
//
// In the terms of the Go memory model, the call that inserts an item synchronizes before each call that returns or deletes that item.
type List[T any] struct {
	domain     *reclaim.Domain
	value      reclaim.Field[T]
	processors int
	ends       valoislist.List
	residents  atomic.Int64 // the cursors that keep a guard
}

// New returns an empty list. Its default scheme is refcount. The list retires nodes while dead nodes still link to them, which
// takes a scheme that counts links: hazard and epoch get ErrScheme.
func New[T any](opts ...offheap.Option) (*List[T], error) {
	domain, value, err := valoislist.Open[valoislist.Cell, T](valoislist.ListPlan, opts)
	if err != nil {
		return nil, err
	}
	l := &List[T]{domain: domain, value: value, processors: step.Processors()}
	if err := l.ends.Init(domain); err != nil {
		return nil, err
	}
	return l, nil
}

// Instantiating here lets importers inline the fast paths: see package inline.
var _ = New[string]

// PushFront inserts v before the first item. It fails with ErrFull, ErrTooLarge,
// ErrClosed or a marshaller's error.
func (l *List[T]) PushFront(v T) error { return l.push(v, (*valoislist.List).PushFront) }

// PushBack inserts v after the last item, without walking the list. It fails as [List.PushFront] does.
func (l *List[T]) PushBack(v T) error { return l.push(v, (*valoislist.List).PushBack) }

func (l *List[T]) push(v T, by func(*valoislist.List, *reclaim.Guard, valoislist.Pair)) error {
	g := l.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	pair, err := valoislist.AllocPairMakingRoom(g, l.value, v)
	if err != nil {
		return err
	}
	by(&l.ends, g, pair) // linearization point
	g.Count(1)
	return nil
}

// DeleteFunc deletes each item for which del returns true, and returns how many it deleted. It asks once about each item that is
// present throughout. It lends del the items as [Cursor.View] does, and del may use the list.
func (l *List[T]) DeleteFunc(del func(T) bool) (deleted int) {
	g := l.domain.EnterLong()
	if g == nil {
		return 0
	}
	defer g.Leave()
	var at valoislist.Editor
	for at.First(g, &l.ends); !at.Target().IsNil(); at.Next() {
		g.Rest()
		var doomed bool
		l.value.Lend(g, g.Node(at.Target()), func(v T) { doomed = del(v) })
		if g.Wake(); g.Closed() {
			break
		}
		if doomed && at.Delete() {
			g.Count(-1)
			deleted++
		}
	}
	return deleted
}

// All yields the items from first to last. An item that is present throughout is
// seen exactly once, and the loop body may use the list.
func (l *List[T]) All() iter.Seq[T] {
	return func(yield func(T) bool) { l.each(yield) }
}

func (l *List[T]) each(yield func(T) bool) {
	g := l.domain.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	var at valoislist.Editor
	for at.First(g, &l.ends); !at.Target().IsNil(); at.Next() {
		g.Rest()
		more := yield(l.value.Load(g, g.Node(at.Target())))
		if g.Wake(); !more || g.Closed() {
			return
		}
	}
}

// Len returns the number of items. It is exact when no operation is running.
func (l *List[T]) Len() int { return l.domain.Len() }

// Stats reports the list's memory.
func (l *List[T]) Stats() offheap.Stats { return l.domain.Stats() }

// Reclaim frees every deleted node that can be freed now.
func (l *List[T]) Reclaim() { l.domain.Reclaim() }

// Trim reclaims, then gives the kernel the pages that hold nothing.
func (l *List[T]) Trim() { l.domain.Trim() }

// Close drops the items. The list is unmapped once running operations finish and
// each open cursor has been closed, used again or collected. It always returns nil.
func (l *List[T]) Close() error {
	l.domain.Close()
	return nil
}
