package reclaim

import (
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/tagged"
)

// Protect returns the word in link, and protects its node in the given slot,
// instead of what the slot protected before.
func (g *Guard) Protect(slot int, link *Link) tagged.Word {
	if step.Debug {
		return g.checkedProtect(slot, link)
	}
	return g.protect(slot, link)
}

func (g *Guard) protect(slot int, link *Link) tagged.Word {
	return inline.Value(func() tagged.Word {
		if g.reads == Announced {
			if w := link.Load(); g.announce(slot, &link.cell, w, false) {
				return w
			}
		} else if g.reads == Unprotected {
			return link.Load()
		} else if g.reads == FirstRead {
			if g.hasRead == g.local.OwnSequence() {
				return link.Load()
			}
			g.hasRead = g.local.OwnSequence()
			return g.protector.Protect(slot, &link.cell)
		} else if g.reads == AnnouncedFenced {
			if w := link.Load(); g.announce(slot, &link.cell, w, true) {
				return w
			}
		} else if g.reads == EveryRead {
			return g.protector.Protect(slot, &link.cell)
		}
		return g.protectSlow(slot, &link.cell)
	})
}

// Hold protects the node that w names, which must be one that cannot have been
// retired yet, such as a new node. If the layout says WalksRemoved and not CutsRemoved, it may also
// be one that another slot protects. In any other layout a scan could miss both slots, so
// a walk must let its slots trade roles instead. Holding nil empties the slot.
func (g *Guard) Hold(slot int, w tagged.Word) {
	if step.Debug {
		g.checkHold(slot, w)
	}
	g.scratch.Init(w)
	g.protectSlow(slot, &g.scratch)
}

// protectSlow is Protect for every case.
func (g *Guard) protectSlow(slot int, link *tagged.Cell) (w tagged.Word) {
	switch reads := g.domain.reads; reads {
	case Announced, AnnouncedFenced:
		for w = link.Load(); !g.announce(slot, link, w, reads == AnnouncedFenced); {
			w = link.Load()
		}
	case EveryRead:
		w = g.protector.Protect(slot, link)
	case FirstRead:
		if g.hasRead == g.local.OwnSequence() {
			w = link.Load()
		} else {
			g.hasRead = g.local.OwnSequence()
			w = g.protector.Protect(slot, link)
		}
	default:
		w = link.Load()
	}
	if g.hook != nil {
		g.hook(w)
	}
	return w
}

// announce sets a hazard pointer to w, just read from link, and reports whether it
// holds.
func (g *Guard) announce(slot int, link *tagged.Cell, w tagged.Word, fenced bool) (holds bool) {
	inline.Do(func() {
		announcement := stamp(g.local.OwnSequence(), w.Index())
		if fenced {
			step.Store(&g.slots[slot], announcement)
		} else {
			step.StoreLight(&g.slots[slot], announcement)
		}
		// If the link is unchanged, the node was reachable after the
		// announcement, so any scan that could free it will see that.
		holds = link.Load() == w
	})
	return holds
}

// stamp returns what a slot holds: a node, and the low half of the operation's sequence,
// so that Leave need not clear it. When the sequence wraps, an old announcement can count
// for one more operation, which only delays a free.
func stamp(operation percpu.Sequence, node tagged.Index) uint64 {
	return uint64(operation)<<32 | uint64(node)
}
