package list

import (
	"math/bits"
	"runtime"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A cursor keeps its position in one of two ways.
//
//   - A resident cursor keeps a guard between its calls, whose slots protect its nodes. That makes a step cheap. But
//     every scan reads every guard, so a list has only a few residents.
//   - Any other is parked. A bookmark holds its nodes, and each call takes a guard of its own.

// A cursorState is what the copies of a cursor share, and what its cleanup watches.
type cursorState[T any] struct {
	*cursorCore[T]
	cleanup runtime.Cleanup
}

// A cursorCore is the part of a cursor that its cleanup releases.
type cursorCore[T any] struct {
	use    tagged.Counter // see below
	closed tagged.Counter // 1 once it is

	list       *List[T]
	guard      *reclaim.Guard // nil between the calls of a parked cursor
	isResident bool
	calls      uint   // made while parked
	views      uint64 // the calls of View
	at         valoislist.Editor
	bookmark   valoislist.Bookmark // empty while the cursor is resident

	// item is a copy of the item that the cursor visits, or nil unless T is small and pointer-free. Value then touches no
	// node, and so need not shut out Close with an atomic write.
	item    *T
	hasItem bool
}

// The values of cursorCore.use. They keep a misused cursor from touching a guard that has gone on to serve someone else.
const (
	parked   = iota // between two calls
	resident        // between two calls
	busy
	lending // View is running its callback
	released

	// While it is lending, the word also has the number of the View, so that one View cannot end another.
	oneView = 8
)

const overlapping = "offheap: list cursor used by two goroutines at once"

// admit reports whether a cursor that has made so many calls may become resident. The allowance grows with the calls, so
// that cursors which were left idle do not shut out one that is hard at work.
func (l *List[T]) admit(calls uint) bool {
	if allowed := int64(2 * (l.processors + bits.Len(calls))); l.residents.Load() >= allowed {
		return false
	}
	l.residents.Add(1)
	return true
}

// enter gives a parked cursor a guard, and reports false if the list is closed.
func (p *cursorCore[T]) enter() bool {
	if p.isResident = p.list.admit(p.calls); p.isResident {
		p.guard = p.list.domain.EnterLong()
	} else {
		p.guard = p.list.domain.Enter()
	}
	p.calls++
	return p.guard != nil
}

// begin starts a call, or returns nil if the cursor or its list is closed.
func (c *Cursor[T]) begin() (s *cursorState[T]) {
	inline.Outer(func() {
		if s = c.state; s == nil {
			return
		}
		if wasResident := s.use.CompareAndSwap(resident, busy); !wasResident || s.guard.Closed() {
			s = s.beginSlowly(wasResident)
		}
	})
	return s
}

func (s *cursorState[T]) beginSlowly(wasResident bool) *cursorState[T] {
	if !wasResident && !s.use.CompareAndSwap(parked, busy) && !s.takeFromView() {
		return nil
	}
	if wasResident || s.closed.Load() != 0 || !s.enter() {
		s.closed.Store(1)
		s.release()
		return nil
	}
	if s.restore(); s.isResident {
		s.guard.Rest()
	}
	return s
}

func (p *cursorCore[T]) restore() {
	if p.bookmark.Restore(p.guard, &p.at); p.isResident {
		p.bookmark.Clear(p.guard)
	}
}

// takeFromView lets the callback of View use the cursor. The cursor is parked, and View keeps the guard, which protects
// what it has lent. It reports false if the cursor is closed.
func (p *cursorCore[T]) takeFromView() bool {
	if use := p.use.Load(); use%oneView != lending || !p.use.CompareAndSwap(use, busy) {
		if p.closed.Load() == 0 {
			panic(overlapping)
		}
		return false
	}
	p.guard.Wake()
	p.bookmark.Save(&p.at)
	p.guard.Rest()
	p.giveUpGuard()
	return true
}

func (p *cursorCore[T]) giveUpGuard() {
	if p.isResident {
		p.list.residents.Add(-1)
	}
	p.guard, p.isResident = nil, false
}

// end finishes a call, and a Close that came during it. Since it uses s, the cleanup cannot run earlier.
func (s *cursorState[T]) end() {
	inline.Outer(func() {
		if s.isResident {
			s.use.StoreLight(resident)
		} else {
			s.park()
		}
		if s.closed.Load() != 0 {
			s.releaseIfIdle()
		}
	})
}

// copyItem follows a move.
func (p *cursorCore[T]) copyItem() {
	inline.Outer(func() {
		if p.item == nil {
			return
		}
		var v T
		if p.hasItem = !p.at.Target().IsNil(); p.hasItem {
			v = p.list.value.Load(p.guard, p.guard.Node(p.at.Target()))
		}
		*p.item = v
	})
}

func (p *cursorCore[T]) park() {
	g := p.guard
	g.Wake()
	p.bookmark.Save(&p.at)
	p.guard = nil
	g.Leave()
	p.use.StoreLight(parked)
}

// close releases the cursor, or leaves that to the call that is running. Either that call sees closed as it ends, or the
// look after the heavy fence sees that it has ended.
func (s *cursorState[T]) close() {
	if s.closed.Swap(1) == 0 && !s.releaseIfIdle() {
		asm.HeavyFence()
		s.releaseIfIdle()
	}
}

func (s *cursorState[T]) releaseIfIdle() bool {
	wasIdle := s.use.CompareAndSwap(resident, busy) || s.use.CompareAndSwap(parked, busy)
	if wasIdle {
		s.release()
	}
	return wasIdle
}

func (s *cursorState[T]) release() {
	s.cleanup.Stop()
	s.cursorCore.release()
	runtime.KeepAlive(s) // or Stop could come too late
}

func (p *cursorCore[T]) release() {
	g := p.guard
	if !p.isResident {
		if g = p.list.domain.Enter(); g != nil {
			p.bookmark.Clear(g)
		}
	}
	p.giveUpGuard()
	p.at = valoislist.Editor{}
	p.use.StoreLight(released)
	if g != nil {
		g.Wake()
		g.Leave()
	}
}
