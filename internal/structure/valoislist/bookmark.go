package valoislist

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Bookmark keeps an editor's position with no guard. Its links are counted, so their nodes stay.
type Bookmark struct {
	preCell, preAux, target reclaim.Link
	scoutCell, scoutAux     reclaim.Link
}

// Save puts e's position in b.
func (b *Bookmark) Save(e *Editor) {
	g := e.at.g
	keep(g, &b.preCell, e.at.preCell)
	keep(g, &b.preAux, e.at.preAux)
	keep(g, &b.target, e.at.target)
	var scoutCell, scoutAux tagged.Word
	if e.scout.g != nil {
		scoutCell, scoutAux = e.scout.preCell, e.scout.preAux
	}
	keep(g, &b.scoutCell, scoutCell)
	keep(g, &b.scoutAux, scoutAux)
}

func keep(g *reclaim.Guard, link *reclaim.Link, w tagged.Word) {
	if link.Load() != w {
		g.Init(link, w)
	}
}

// Restore puts e back at b's position, under a guard whose cursor slots are unused.
func (b *Bookmark) Restore(g *reclaim.Guard, e *Editor) {
	at := &e.at
	at.g = g
	at.preCell = g.Protect(at.cellSlot, &b.preCell)
	at.preAux = g.Protect(at.auxSlot, &b.preAux)
	at.target = g.Protect(at.targetSlot, &b.target)
	if scout := &e.scout; scout.g != nil { // it reads its target anew before each use
		scout.g = g
		g.Protect(scout.cellSlot, &b.scoutCell)
		g.Protect(scout.auxSlot, &b.scoutAux)
	}
}

// Clear lets go of b's nodes.
func (b *Bookmark) Clear(g *reclaim.Guard) {
	for _, link := range [...]*reclaim.Link{&b.preCell, &b.preAux, &b.target, &b.scoutCell, &b.scoutAux} {
		keep(g, link, 0)
	}
}
