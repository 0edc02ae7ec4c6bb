package valoislist

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An Editor is a cursor of a [List] that may rest between its calls, and that can act on its target while it is stale.
// Its calls leave the scratch slots empty.
type Editor struct {
	at   Cursor
	list *List

	// scout goes from a stale cursor's gap to its target. It stays there, so that it passes no cell twice. It is
	// unused while its guard is nil.
	scout Cursor
}

const (
	scoutSlots  = Slots
	editorSlots = scoutSlots + 3
)

// First visits the first cell of l.
func (e *Editor) First(g *reclaim.Guard, l *List) {
	*e = Editor{at: Cursor{mayRest: true}, list: l}
	e.at.First(g, &l.head[0])
}

// Target returns the cell that e visits, or nil at the end of the list.
func (e *Editor) Target() tagged.Word { return e.at.target }

// Valid is [Cursor.Valid].
func (e *Editor) Valid() bool { return e.at.Valid() }

// Next is [Cursor.Next].
func (e *Editor) Next() bool {
	return inline.Value(func() bool {
		if e.scout.g != nil {
			e.dropScout()
		}
		return e.at.Next()
	})
}

// Update is [Cursor.Update].
func (e *Editor) Update() {
	if e.scout.g != nil {
		e.dropScout()
	}
	e.at.Update()
}

func (e *Editor) dropScout() {
	e.scout.g = nil
	e.empty(scoutSlots, editorSlots)
}

func (e *Editor) empty(fromSlot, toSlot int) {
	for slot := fromSlot; slot < toSlot; slot++ {
		e.at.g.Hold(slot, 0)
	}
}

// TryInsert is [Cursor.TryInsert], but discards p if it fails.
func (e *Editor) TryInsert(p Pair) bool { return e.endInsert(p, e.list.tryInsert(&e.at, p)) }

func (e *Editor) endInsert(p Pair, inserted bool) bool {
	if !inserted {
		p.Discard(e.at.g)
	}
	e.empty(Scratch, Slots)
	return inserted
}

// TryDelete is [Cursor.TryDelete], but reports false at the end.
func (e *Editor) TryDelete() bool {
	deleted := !e.at.target.IsNil() && e.at.TryDelete()
	e.empty(Scratch, Slots)
	return deleted
}

// Delete deletes the target, unless that is gone.
func (e *Editor) Delete() (deleted bool) {
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		at := e.locate()
		if deleted = at != nil && at.TryDelete(); deleted || at == nil {
			e.empty(Scratch, Slots)
			return deleted
		}
	}
}

// IsPresent reports whether the target is a cell that is still in the list.
func (e *Editor) IsPresent() bool { return e.locate() != nil }

// locate returns a cursor that was valid at the target a moment ago, or nil if the target is gone. A walk from e's gap meets
// every later cell that is present throughout, so reaching the end also proves that.
func (e *Editor) locate() *Cursor {
	at, scout := &e.at, &e.scout
	switch {
	case at.target.IsNil() || at.deleted(at.target):
		return nil
	case at.Valid():
		return at
	case scout.g == nil:
		*scout = *at
		scout.cellSlot, scout.auxSlot, scout.targetSlot = scoutSlots, scoutSlots+1, scoutSlots+2
		at.g.Hold(scout.cellSlot, at.preCell)
		at.g.Hold(scout.auxSlot, at.preAux)
	}
	for scout.Update(); scout.target != at.target; {
		if at.deleted(at.target) || !scout.Next() {
			return nil
		}
	}
	return scout
}

// InsertAfter puts p directly after the target. If the target is gone, it discards p and reports false.
//
// One swap cannot do that. The insertion swings the gap after the target and a deletion swings the gap before it, so both could
// succeed, and a reader between them would see neither cell. So the insertion takes three steps:
//
//  1. It arms the link of the gap after the target.
//  2. It checks that the target is present.
//  3. It swings the armed link.
//
// Whoever else reads an armed link disarms it, or swings it. So if step 3 succeeds, nobody has seen that gap since step 1,
// and the insertion takes effect at step 2. Insertions share an armed link rather than disarm it. Each failure is therefore
// another operation's progress.
func (e *Editor) InsertAfter(p Pair) bool {
	g := e.at.g
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		at := e.locate()
		if at == nil {
			return e.endInsert(p, false)
		}
		gap, next := e.gapAfterTarget()
		g.Init(Link(g, p.Aux), bare(next))
		if !isArmed(next) && !g.CompareAndSwap(Link(g, gap), next, armed(next)) {
			continue
		}
		if at.Valid() && e.list.insert(g, gap, armed(next), p) {
			return e.endInsert(p, true)
		}
	}
}

// gapAfterTarget returns a live auxiliary node, and the word in its link. It disarms nothing.
func (e *Editor) gapAfterTarget() (gap, next tagged.Word) {
	g, slot := e.at.g, behindSlot
	for next = g.Protect(slot, e.at.linkOf(e.at.target)); IsAux(next); {
		gap, slot = next, otherScratch(slot)
		next = g.Protect(slot, Link(g, gap))
	}
	return gap, next
}

// The mark of a live auxiliary node's link says that the link is armed. Its tag counts the times that it was disarmed. An
// insertion could be fooled only by stalling while that happened a billion times.

func isArmed(link tagged.Word) bool         { return link.Marked() }
func armed(link tagged.Word) tagged.Word    { return link.WithMark() }
func disarmed(link tagged.Word) tagged.Word { return link.Next(link.Index()) }
func bare(link tagged.Word) tagged.Word     { return tagged.To(link.Index()) }
