package valoislist

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Cursor is a position in a list, valid while preAux still names target. Each of
// its three nodes is protected in a slot; the slots trade roles as it moves.
type Cursor struct {
	g    *reclaim.Guard
	head *reclaim.Link
	from *reclaim.Link // the link that led to preAux: in preCell, or the head

	preCell, preAux, target       tagged.Word
	cellSlot, auxSlot, targetSlot int

	// mayRest says that many cursors may come to stand on one long chain of dead nodes. Each then shortens it for the others.
	mayRest bool

	// Visited counts the nodes reached, and Retries the swaps to be made again.
	Visited, Retries int
}

// Target returns the cell that c visits, or nil at the end of the list.
func (c *Cursor) Target() tagged.Word { return c.target }

// PreCell returns the cell that c came from, or nil if that was the head.
func (c *Cursor) PreCell() tagged.Word { return c.preCell }

// PreAux returns the auxiliary node that named the target.
func (c *Cursor) PreAux() tagged.Word { return c.preAux }

// Valid reports whether the gap before the target is as c last saw it.
func (c *Cursor) Valid() bool { return Link(c.g, c.preAux).Load().Index() == c.target.Index() }

// First visits the first cell of the list at head.
func (c *Cursor) First(g *reclaim.Guard, head *reclaim.Link) { c.After(g, head, 0) }

// After visits the cell that follows cell, in the list at head. The cell may have
// been deleted, and must be nil, for the head, or protected.
func (c *Cursor) After(g *reclaim.Guard, head *reclaim.Link, cell tagged.Word) {
	if c.g == nil {
		c.g, c.cellSlot, c.auxSlot, c.targetSlot = g, 0, 1, 2
	}
	if cell != c.preCell {
		g.Hold(c.cellSlot, cell)
	}
	c.head, c.preCell = head, cell
	c.enter(c.linkOf(cell))
}

// Next moves on by one cell, unless c is at the end.
func (c *Cursor) Next() bool {
	if c.target.IsNil() {
		return false
	}
	c.Follow(&reclaim.At[Cell](c.g, c.target).next)
	return true
}

// Follow is Next through any link of the target, for cells that have several.
func (c *Cursor) Follow(link *reclaim.Link) {
	c.preCell, c.cellSlot, c.targetSlot = c.target, c.targetSlot, c.cellSlot
	c.enter(link)
}

func (c *Cursor) enter(link *reclaim.Link) {
	c.from, c.preAux = link, c.g.Protect(c.auxSlot, link).WithoutMark()
	c.Visited++
	c.Update()
}

// Update makes c valid: it visits the cell that now follows c's gap, as of the last
// read of a link. It removes the dead auxiliary nodes that it passes.
func (c *Cursor) Update() {
	n := c.g.Protect(c.targetSlot, Link(c.g, c.preAux))
	c.Visited++
	if n != bare(n) {
		n = c.settle(n)
	}
	c.target = n
}

// settle is the rest of Update, after it has read n. It returns the new target.
func (c *Cursor) settle(n tagged.Word) tagged.Word {
	for g := c.g; ; c.Visited++ {
		link := Link(g, c.preAux)
		switch {
		case IsAux(n):
			if c.mayRest {
				c.backUp()
				c.splitPath(link, n)
			}
			g.CompareAndSwap(c.from, c.preAux, n)
			c.preAux, c.auxSlot, c.targetSlot = n, c.targetSlot, c.auxSlot
			link = Link(g, n)
		case !isArmed(n) || g.CompareAndSwap(link, n, disarmed(n)):
			return bare(n)
		}
		n = g.Protect(c.targetSlot, link)
	}
}

// splitPath makes the link of a dead auxiliary node skip n, if n is dead too. That is the path splitting of Tarjan and
// van Leeuwen ("Worst-case Analysis of Set Union Algorithms", 1984).
func (c *Cursor) splitPath(link *reclaim.Link, n tagged.Word) {
	if g := c.g; IsAux(Link(g, n).Load()) {
		g.CompareAndSwap(link, n, g.Protect(aheadSlot, Link(g, n)))
		g.Hold(aheadSlot, 0)
	}
}

// backUp replaces a preCell that has been deleted with the nearest of its predecessors that remains. It splits the
// path of back links as it goes.
func (c *Cursor) backUp() {
	if !c.deleted(c.preCell) {
		return
	}
	g := c.g
	for deleted := true; deleted; c.Visited++ {
		g.Hold(behindSlot, c.preCell)
		back := &reclaim.At[Cell](g, c.preCell).back
		p := g.Protect(c.cellSlot, back)
		if deleted = c.deleted(p); deleted {
			g.CompareAndSwap(back, p, g.Protect(aheadSlot, &reclaim.At[Cell](g, p).back))
			g.Hold(aheadSlot, 0)
		}
		c.preCell = p.WithoutMark()
	}
	c.from = c.linkOf(c.preCell)
	g.Hold(behindSlot, 0)
}

// Swing makes preAux name next in place of the target, if c is valid.
func (c *Cursor) Swing(next tagged.Word) bool {
	link := Link(c.g, c.preAux)
	for old := c.target; old.Index() == c.target.Index(); old = link.Load() { // the link may be armed, or have a tag
		if c.g.CompareAndSwap(link, old, next) {
			return true
		}
	}
	c.Retries++
	return false
}

// TryInsert puts p before the target, if c is valid.
func (c *Cursor) TryInsert(p Pair) bool {
	c.g.Init(Link(c.g, p.Aux), c.target)
	return c.Swing(p.Cell) // linearization point
}

// TryDelete deletes the target, which must be a cell, if c is valid.
func (c *Cursor) TryDelete() bool {
	g := c.g
	d := reclaim.At[Cell](g, c.target)
	c.backUp() // or a run of deletions would make a chain of back links, and walk it each time
	n := g.Protect(Scratch, &d.next)
	if !c.Swing(n) { // linearization point
		return false
	}
	g.Store(&d.back, c.preCell.WithMark())
	// That swap killed exactly these two, and the cursor protects both.
	g.Retire(c.target)
	g.Retire(c.preAux)
	c.removeChain(n)
	return true
}

// removeChain is the rest of the paper's TryDelete: it makes the nearest cell that
// is still in the list name the end of the chain that n, protected in Scratch, is
// part of. It may leave that to a deletion that has since lengthened the chain at
// either end, so the last of them to finish leaves no chain behind.
func (c *Cursor) removeChain(n tagged.Word) {
	g := c.g
	c.backUp()
	s := g.Protect(behindSlot, c.from)
	for slot := Scratch; IsAux(Link(g, n).Load()); c.Visited++ {
		slot = otherScratch(slot)
		n = g.Protect(slot, Link(g, n))
	}
	// n was live after s was read, so the swap never moves the link backwards.
	for !g.CompareAndSwap(c.from, s, n) {
		s = g.Protect(behindSlot, c.from)
		if c.deleted(c.preCell) || IsAux(Link(g, n).Load()) {
			return
		}
		c.Retries++
	}
}

// otherScratch pairs off the scratch slots, for walks that go hand over hand.
func otherScratch(slot int) int { return Scratch + ((slot - Scratch) ^ 1) }

func (c *Cursor) deleted(cell tagged.Word) bool {
	return !cell.IsNil() && reclaim.At[Cell](c.g, cell).Deleted()
}

func (c *Cursor) linkOf(cell tagged.Word) *reclaim.Link {
	if cell.IsNil() {
		return c.head
	}
	return &reclaim.At[Cell](c.g, cell).next
}
