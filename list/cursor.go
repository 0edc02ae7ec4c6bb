package list

import (
	"errors"
	"reflect"
	"runtime"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
)

// A Cursor visits one item of a [List], or the end, which follows the last item.
// Get one from [List.First], and close it when done. A walk looks like this:
//
//	c := l.First()
//	defer c.Close()
//	for v, ok := c.Value(); ok; v, ok = c.Value() {
//		// c.Delete and c.InsertAfter act on v
//		c.Next()
//	}
//
// [Cursor.Delete] and [Cursor.InsertAfter] act on the very item that the cursor visits, whatever has happened around it. Most programs
// need no other edits. If items have been inserted directly before that one since the cursor came to it, the first such call steps over them.
//
// [Cursor.TryInsert], [Cursor.TryDelete] and [Cursor.Update] are the calls of Valois's paper. They serve a list that is kept in
// order, where an edit must fail if the neighbours have changed. A cursor goes stale when its item is deleted or another is inserted directly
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
// A list may have any number of open cursors. A cursor may pass between goroutines, but only Close may overlap another call:
// other overlaps panic when detected. A copy of a Cursor is the same cursor. One
// that is closed, or whose list is, stays at the end and refuses changes, as does
// the zero Cursor. One that is dropped without Close is closed after a later
// collection, and until then pins nodes as [List] describes.
type Cursor[T any] struct {
	state *cursorState[T]
}

// First returns a cursor that visits the first item, or the end if there is none.
// Unlike the list's other methods, it allocates on the Go heap.
func (l *List[T]) First() *Cursor[T] {
	s := &cursorState[T]{cursorCore: &cursorCore[T]{list: l}}
	if !s.enter() {
		s.giveUpGuard()
		return new(Cursor[T])
	}
	s.guard.Wake()
	s.at.First(s.guard, &l.ends)
	if !step.Simulated || step.Current == nil { // the explorer closes all that it opens
		s.cleanup = runtime.AddCleanup(s, (*cursorCore[T]).release, s.cursorCore)
	}
	if l.value.Inline() && reflect.TypeFor[T]().Size() <= largestCopied {
		s.item = new(T)
	}
	s.copyItem()
	s.guard.Rest()
	s.end()
	return &Cursor[T]{s}
}

// largestCopied is the size of an item that costs a step next to nothing to copy.
const largestCopied = 64

// Value returns a copy of the item that c visits, or false at the end.
func (c *Cursor[T]) Value() (v T, ok bool) {
	if s := c.state; s != nil && s.item != nil && s.closed.Load() == 0 && !s.list.domain.Closed() {
		return *s.item, s.hasItem
	}
	return c.load()
}

func (c *Cursor[T]) load() (v T, ok bool) {
	s := c.begin()
	if s == nil {
		return v, false
	}
	defer s.end()
	if s.at.Target().IsNil() {
		return v, false
	}
	return s.list.value.Load(s.guard, s.guard.Node(s.at.Target())), true
}

// View is [Cursor.Value] without the copy. It calls f with the item, or reports false at the end. As with Value, the item may have been
// deleted. Its strings and slices are valid only until f returns, and must not be changed. f may use the list and the cursor.
func (c *Cursor[T]) View(f func(T)) bool {
	s := c.begin()
	if s == nil {
		return false
	}
	g, target := s.guard, s.at.Target()
	if target.IsNil() {
		s.end()
		return false
	}
	g.Rest()
	s.views++
	loan := lending + s.views*oneView
	s.use.StoreLight(loan)
	defer s.endView(g, loan)
	s.list.value.Lend(g, g.Node(target), f)
	return true
}

func (s *cursorState[T]) endView(g *reclaim.Guard, loan uint64) {
	if s.use.CompareAndSwap(loan, busy) {
		s.end()
		return
	}
	// The cursor has been used meanwhile, and has left this guard to the View.
	if s.use.Load() == busy && s.closed.Load() == 0 {
		panic(overlapping)
	}
	g.Wake()
	g.Leave()
}

// Next moves c to the following item, or from the last item to the end. It reports
// false, and does nothing, if c was at the end already.
//
// So its result does not say that there is an item, and a loop "for c.Next()" would miss the first one.
// Loop over [Cursor.Value] or [Cursor.View].
func (c *Cursor[T]) Next() bool {
	s := c.begin()
	if s == nil {
		return false
	}
	s.guard.Wake()
	moved := s.at.Next()
	s.copyItem()
	s.guard.Rest()
	s.end()
	return moved
}

// Delete deletes the item that c visits, even if c is stale. It reports false if that item is gone or c is at the end, and never
// for want of memory. It does not move c: Next then goes to the item's successor.
func (c *Cursor[T]) Delete() bool { return c.delete((*valoislist.Editor).Delete) }

// TryDelete is [Cursor.Delete], but also reports false if c is stale. Success leaves c stale.
// After a failure Update may go to another item, so look at its value before you try again.
func (c *Cursor[T]) TryDelete() bool { return c.delete((*valoislist.Editor).TryDelete) }

func (c *Cursor[T]) delete(by func(*valoislist.Editor) bool) bool {
	s := c.begin()
	if s == nil {
		return false
	}
	s.guard.Wake()
	deleted := by(&s.at) // linearization point
	if deleted {
		s.guard.Count(-1)
	}
	s.guard.Rest()
	s.end()
	return deleted
}

// InsertAfter inserts v directly after the item that c visits, even if c is stale. It reports false if that item is gone or c is at
// the end, and fails as [List.PushFront] does. It does not move c: Next then goes to v.
func (c *Cursor[T]) InsertAfter(v T) (bool, error) {
	return c.insert(v, (*valoislist.Editor).IsPresent, (*valoislist.Editor).InsertAfter)
}

// TryInsert inserts v before the item that c visits, or last if c is at the end. It
// reports false if c is stale, and fails as [List.PushFront] does.
//
// Success leaves c stale, and Next does not refresh a cursor that is at the end. To append, use [List.PushBack].
func (c *Cursor[T]) TryInsert(v T) (bool, error) {
	return c.insert(v, (*valoislist.Editor).Valid, (*valoislist.Editor).TryInsert)
}

func (c *Cursor[T]) insert(v T, isPossible func(*valoislist.Editor) bool, by func(*valoislist.Editor, valoislist.Pair) bool) (bool, error) {
	s := c.begin()
	if s == nil {
		return false, offheap.ErrClosed
	}
	defer s.end()
	defer s.guard.Rest()
	if s.guard.Wake(); !isPossible(&s.at) {
		return false, nil
	}
	pair, err := s.allocPair(v)
	if err != nil {
		return false, codec.Resumed(err) // or a panic would wait for the cursor to close
	}
	inserted := by(&s.at, pair) // linearization point
	if inserted {
		s.guard.Count(1)
	}
	return inserted, nil
}

// allocPair makes room if it must. That ends the guard's protections, so the bookmark keeps the position meanwhile.
func (p *cursorCore[T]) allocPair(v T) (valoislist.Pair, error) {
	g := p.guard
	pair, err := valoislist.AllocPair(g, p.list.value, v)
	if !errors.Is(err, offheap.ErrFull) {
		return pair, err
	}
	p.bookmark.Save(&p.at)
	g.Renew()         // a guard restarts only so often in one operation
	defer p.restore() // a marshaller may end the goroutine
	return valoislist.AllocPairMakingRoom(g, p.list.value, v)
}

// Update refreshes a stale cursor: it then visits whatever now follows the item
// that it came from. A cursor that is not stale stays where it is.
func (c *Cursor[T]) Update() {
	if s := c.begin(); s != nil {
		s.guard.Wake()
		s.at.Update()
		s.copyItem()
		s.guard.Rest()
		s.end()
	}
}

// Close lets go of the nodes that c holds. It is safe at any moment, and twice.
func (c *Cursor[T]) Close() {
	if s := c.state; s != nil {
		s.close()
	}
}
