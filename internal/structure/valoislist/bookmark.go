package valoislist

import "github.com/offheap/offheap/reclaim"

// A Bookmark keeps an editor's position with no guard. Its links are counted, so their nodes stay.
type Bookmark struct {
	preCell, preAux, target reclaim.Link
}

// Save puts e's position in b.
func (b *Bookmark) Save(e *Editor) {
	g := e.at.g
	if b.preCell.Load() != e.at.preCell {
		g.Init(&b.preCell, e.at.preCell)
	}
	if b.preAux.Load() != e.at.preAux {
		g.Init(&b.preAux, e.at.preAux)
	}
	if b.target.Load() != e.at.target {
		g.Init(&b.target, e.at.target)
	}
}

// Restore puts e back at b's position, under a guard whose cursor slots are unused.
func (b *Bookmark) Restore(g *reclaim.Guard, e *Editor) {
	at := &e.at
	at.g, e.scout.g = g, nil
	at.preCell = g.Protect(at.cellSlot, &b.preCell)
	at.preAux = g.Protect(at.auxSlot, &b.preAux)
	at.target = g.Protect(at.targetSlot, &b.target)
}

// Clear lets go of b's nodes.
func (b *Bookmark) Clear(g *reclaim.Guard) {
	g.Init(&b.preCell, 0)
	g.Init(&b.preAux, 0)
	g.Init(&b.target, 0)
}
