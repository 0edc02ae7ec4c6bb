package valoislist

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A List is a list that also knows its end. As in Michael and Scott's queue, the tail may lag, and anyone may move it on.
// Each insertion at the end does so before it returns, and no deletion kills the last gap. So the tail pins no dead node
// once the operations have finished.
type List struct {
	head [1]reclaim.Link
	_    cacheline.Pad
	tail reclaim.Link // the last auxiliary node, or one that leads to it
	_    cacheline.Pad
}

// ListPlan is the plan of a [List].
var ListPlan = Plan{Cells: 1, Auxes: 1, OwnSlots: editorSlots - Slots, SkippingLinks: CellLinks}

// Init makes l an empty list. If it fails, it closes the domain.
func (l *List) Init(domain *reclaim.Domain) error {
	if err := InitHeads(domain, l.head[:]); err != nil {
		return err
	}
	g := domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	g.Init(&l.tail, g.Protect(Scratch, &l.head[0]))
	return nil
}

// PushFront puts p before the first cell.
func (l *List) PushFront(g *reclaim.Guard, p Pair) {
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		var at Cursor
		if at.First(g, &l.head[0]); l.tryInsert(&at, p) {
			return
		}
	}
}

// PushBack puts p after the last cell.
func (l *List) PushBack(g *reclaim.Guard, p Pair) {
	for backoff := (asm.Backoff{}); ; backoff.Wait() {
		if last, end := l.lastGap(g); l.insert(g, last, end, p) {
			return
		}
	}
}

func (l *List) tryInsert(at *Cursor, p Pair) bool {
	if !at.target.IsNil() {
		return at.TryInsert(p)
	}
	at.g.Hold(pairAuxSlot, p.Aux)
	if !at.TryInsert(p) {
		return false
	}
	l.moveTail(at.g, at.preAux, p.Aux)
	return true
}

// insert puts p in a gap, if the gap's link is still old. The link of p must name old's node already.
func (l *List) insert(g *reclaim.Guard, gap, old tagged.Word, p Pair) bool {
	if !old.IsNil() {
		return g.CompareAndSwap(Link(g, gap), old, p.Cell) // linearization point
	}
	g.Hold(pairAuxSlot, p.Aux)
	if !g.CompareAndSwap(Link(g, gap), old, p.Cell) { // linearization point
		return false
	}
	l.moveTail(g, gap, p.Aux)
	return true
}

// moveTail follows an insertion into the last gap, which has made another one the last.
func (l *List) moveTail(g *reclaim.Guard, from, to tagged.Word) {
	if !g.CompareAndSwap(&l.tail, from, to) {
		l.lastGap(g)
	}
}

// lastGap moves the tail to the last auxiliary node. It returns that node and the nil in its link.
func (l *List) lastGap(g *reclaim.Guard) (last, end tagged.Word) {
	for {
		last = g.Protect(behindSlot, &l.tail)
		next := g.Protect(aheadSlot, Link(g, last))
		if next.IsNil() {
			return last, next
		}
		if !IsAux(next) {
			next = g.Protect(aheadSlot, &reclaim.At[Cell](g, next).next)
		}
		g.CompareAndSwap(&l.tail, last, next)
	}
}
