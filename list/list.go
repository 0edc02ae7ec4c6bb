package list

import (
	"iter"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/structure/auxnode"
	"github.com/offheap/offheap/reclaim"
)

// A List is a lock-free singly linked list in which a [Cursor] can insert and
// delete at any position: John Valois's ("Lock-Free Linked Lists Using
// Compare-and-Swap", 1995). Make one with [New].
//
// Each item takes two nodes, a cell and an auxiliary node, and an empty list one.
//
// Unlike the other containers, a list does not bound what a stall can pin. An open
// cursor, a loop over [List.All] or a stopped goroutine keeps the nodes at its
// position, and through them up to two nodes for every later deletion there, until
// it moves on.
type List[T any] struct {
	domain *reclaim.Domain
	value  reclaim.Field[T]
	head   [1]reclaim.Link
}

// New returns an empty list. Its default scheme is refcount. Cursors walk through
// deleted nodes, which takes a scheme that counts links: hazard and epoch get
// ErrScheme.
func New[T any](opts ...offheap.Option) (*List[T], error) {
	domain, value, err := auxnode.Open[auxnode.Cell, T](auxnode.Plan{Cells: 1, Auxes: 1}, opts)
	if err != nil {
		return nil, err
	}
	l := &List[T]{domain: domain, value: value}
	if err := auxnode.InitHeads(domain, l.head[:]); err != nil {
		return nil, err
	}
	return l, nil
}

// Instantiating here lets importers inline the fast paths: see package inline.
var _ = New[string]

// PushFront inserts v before the first item. It fails with ErrFull, ErrTooLarge,
// ErrClosed or a marshaller's error.
func (l *List[T]) PushFront(v T) error {
	g := l.domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	pair, err := auxnode.AllocPair(g, l.value, v)
	for err != nil && g.Restart() {
		pair, err = auxnode.AllocPair(g, l.value, v)
	}
	if err != nil {
		return err
	}
	var at auxnode.Cursor
	var backoff asm.Backoff
	for ; ; backoff.Wait() {
		at.First(g, &l.head[0])
		if at.TryInsert(pair) { // linearization point
			g.Count(1)
			return nil
		}
	}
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
	var at auxnode.Cursor
	for at.First(g, &l.head[0]); !at.Target().IsNil(); at.Next() {
		if !yield(l.value.Load(g, g.Node(at.Target()))) || g.Closed() {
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
