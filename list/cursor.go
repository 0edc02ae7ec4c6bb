package list

import (
	"runtime"
	"sync/atomic"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/auxnode"
	"github.com/offheap/offheap/reclaim"
)

// A Cursor visits one item of a [List], or the end, which follows the last item.
// Get one from [List.First], and close it when done.
//
// A cursor goes stale when its item is deleted or another is inserted directly
// before it, by this cursor or any other. A stale cursor still has its item's value
// and can move on, but TryInsert and TryDelete fail until it calls Update or Next:
//
//	after               Value    Update goes to    Next goes to
//	inserting x before  as was   x                 the item's successor
//	deleting the item   as was   the successor     the successor
//
// Each call that moves the cursor or changes the list takes effect at one instant.
// A walk of several calls is not a snapshot: it meets every item that is present
// throughout, in order, and may or may not meet the others. Value does not say that
// the item is still in the list. The successor of a deleted item is whatever now
// follows the nearest of its predecessors that remains.
//
// A cursor may pass between goroutines, but only Close may overlap another call:
// other overlaps panic when detected. A copy of a Cursor is the same cursor. One
// that is closed, or whose list is, stays at the end and refuses changes, as does
// the zero Cursor. One that is dropped without Close is closed after a later
// collection, and until then pins nodes as [List] describes.
type Cursor[T any] struct {
	state *cursorState[T] // shared by copies, and what the cleanup watches
}

type cursorState[T any] struct {
	use     atomic.Uint32
	guard   *reclaim.Guard
	at      auxnode.Cursor
	value   reclaim.Field[T]
	cleanup runtime.Cleanup
}

// The bits of cursorState.use. They keep a misused cursor from touching a guard
// that has gone on to serve someone else.
const (
	cursorBusy = 1 << iota
	cursorClosed
)

// First returns a cursor that visits the first item, or the end if there is none.
// Unlike the list's other methods, it allocates on the Go heap.
func (l *List[T]) First() *Cursor[T] {
	g := l.domain.EnterLong()
	if g == nil {
		return new(Cursor[T])
	}
	s := &cursorState[T]{guard: g, value: l.value}
	s.at.First(g, &l.head[0])
	if !step.Simulated || step.Current == nil { // the explorer closes all that it opens
		s.cleanup = runtime.AddCleanup(s, (*reclaim.Guard).Leave, g)
	}
	return &Cursor[T]{s}
}

// begin starts a call, or returns nil if the cursor or its list is closed.
func (c *Cursor[T]) begin() *cursorState[T] {
	s := c.state
	if s == nil {
		return nil
	}
	if !s.use.CompareAndSwap(0, cursorBusy) {
		if s.use.Load()&cursorClosed == 0 {
			panic("offheap: list cursor used by two goroutines at once")
		}
		return nil
	}
	if s.guard.Closed() {
		s.use.Or(cursorClosed)
		s.end()
		return nil
	}
	return s
}

// end finishes a call, and a Close that came during it. Since it uses s, the
// cleanup cannot run earlier.
func (s *cursorState[T]) end() {
	if !s.use.CompareAndSwap(cursorBusy, 0) {
		s.release()
	}
}

func (s *cursorState[T]) release() {
	s.cleanup.Stop()
	s.guard.Leave()
	s.guard, s.at = nil, auxnode.Cursor{} // which also keeps s reachable across Stop
}

// Value returns a copy of the item that c visits, or false at the end.
func (c *Cursor[T]) Value() (v T, ok bool) {
	s := c.begin()
	if s == nil {
		return v, false
	}
	defer s.end()
	if s.at.Target().IsNil() {
		return v, false
	}
	return s.value.Load(s.guard, s.guard.Node(s.at.Target())), true
}

// Next moves c to the following item, or from the last item to the end. It reports
// false, and does nothing, if c was at the end already.
func (c *Cursor[T]) Next() bool {
	s := c.begin()
	if s == nil {
		return false
	}
	defer s.end()
	return s.at.Next()
}

// Update refreshes a stale cursor: it then visits whatever now follows the item
// that it came from. A cursor that is not stale stays where it is.
func (c *Cursor[T]) Update() {
	if s := c.begin(); s != nil {
		defer s.end()
		s.at.Update()
	}
}

// TryInsert inserts v before the item that c visits, or last if c is at the end. It
// reports false if c is stale, and fails as [List.PushFront] does.
// Success leaves c stale.
func (c *Cursor[T]) TryInsert(v T) (bool, error) {
	s := c.begin()
	if s == nil {
		return false, offheap.ErrClosed
	}
	defer s.end()
	if !s.at.Valid() {
		return false, nil
	}
	pair, err := auxnode.AllocPair(s.guard, s.value, v)
	if err != nil {
		return false, codec.Resumed(err) // or a panic would wait for the cursor to close
	}
	if !s.at.TryInsert(pair) { // linearization point
		pair.Discard(s.guard)
		return false, nil
	}
	s.guard.Count(1)
	s.at.DropScratch()
	return true, nil
}

// TryDelete deletes the item that c visits. It reports false if c is stale or at
// the end, and never for want of memory. Success leaves c stale.
func (c *Cursor[T]) TryDelete() bool {
	s := c.begin()
	if s == nil {
		return false
	}
	defer s.end()
	if s.at.Target().IsNil() {
		return false
	}
	deleted := s.at.TryDelete() // linearization point
	if deleted {
		s.guard.Count(-1)
	}
	s.at.DropScratch()
	return deleted
}

// Close lets go of the nodes that c holds. It is safe at any moment, and twice.
func (c *Cursor[T]) Close() {
	if s := c.state; s != nil && s.use.Or(cursorClosed) == 0 {
		s.release()
	}
}
