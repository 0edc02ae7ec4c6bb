package reclaim

import (
	"fmt"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// This file checks that a structure protects the nodes that it touches.

// protects reports whether a slot, other than the given one, protects a node that is allocated.
func (g *Guard) protects(node tagged.Index, except int) bool {
	for slot, h := range g.rules.slots {
		if h.node == node && slot != except && h.how == sound && h.life == g.slab.Note(node).Lives.Load() {
			return true
		}
	}
	return false
}

// checkTouch checks rule 2. It leaves a node that is free to the arena's own check.
func (g *Guard) checkTouch(node tagged.Index, verb string) {
	r := g.running()
	if r == nil || !g.slab.IsAllocated(node) || g.protects(node, -1) {
		return
	}
	i := slices.IndexFunc(r.slots, func(h holding) bool { return h.node == node })
	switch {
	case i >= 0 && r.slots[i].how == sound: // the structure did its part, and the scheme did not
		panic(memory.Misuse("use after free", uint64(node)))
	case g.stageOf(node) == unpublished || g.domain.layout.keepsWhatItReaches() && g.protectsLinkTo(node):
	case slices.ContainsFunc(r.restarted, func(h holding) bool { return h.node == node && h.how == sound }):
		contract.Protect.Breach(node, verb+" %s after Restart, which ends every protection; search again")
	case i < 0:
		g.suspect(contract.Protect, node, verb, " %s, which no slot protects")
	case r.slots[i].how == whileNew:
		g.suspect(contract.Protect, node, verb, " %s after publishing it, which ends the protection of Alloc; Hold it first")
	default:
		g.suspect(contract.Protect, node, verb, " %s, but reached it through a link of a retired node, and the layout does not say WalksRemoved")
	}
}

// checkRestart remembers what the slots protect. Restart calls the result when it has done.
func (g *Guard) checkRestart() (done func()) {
	r := g.running()
	if r == nil {
		return func() {}
	}
	before := slices.Clone(r.slots)
	return func() { g.running().restarted = before }
}

// suspect keeps a breach until its node is retired, and reports whether it is the first. A node that never is
// retired, such as the first of a list, needs no protection.
func (g *Guard) suspect(rule contract.Rule, node tagged.Index, what, more string) (first bool) {
	note := g.slab.Note(node)
	if g.stageOf(node) == gone {
		rule.Breach(node, what+more)
	}
	if first = note.Failure.Load() == nil; first {
		note.Failure.Store(new(error(rule.Broken(node, what+more))))
	}
	return first
}

// protectsLinkTo reports whether a protected node links to a node. Any scheme that lets a structure walk removed
// nodes then keeps that one too.
func (g *Guard) protectsLinkTo(node tagged.Index) bool {
	for _, h := range g.rules.slots {
		if !g.slab.IsAllocated(h.node) || !g.protects(h.node, -1) {
			continue
		}
		for _, offset := range g.classOf(h.node).links {
			if g.peekLink(h.node, offset) == node {
				return true
			}
		}
	}
	return false
}

// checkNode is for a structure that asks for the node of a word.
func (g *Guard) checkNode(w tagged.Word) {
	if w.IsNil() && w.Marked() {
		contract.RetiredLink.Breach(tagged.Nil, "it takes a marked nil for a node")
	}
	g.checkTouch(w.Index(), "it touches")
}

// ownerOf returns the node that a link lies in, or nil for a root.
func (g *Guard) ownerOf(link *Link) tagged.Index {
	owner, offset := g.slab.SlotAt(unsafe.Pointer(link))
	if owner != tagged.Nil && g.slab.IsAllocated(owner) {
		g.checkTouch(owner, "it uses a link of")
		if !slices.Contains(g.classOf(owner).links, offset) {
			contract.Shape.Breach(owner, fmt.Sprintf("the shape of %%s has no link at offset %d", offset))
		}
	}
	return owner
}

func (g *Guard) checkedProtect(slot int, link *Link) tagged.Word {
	g.checkSlot(slot)
	r := g.running()
	if r == nil {
		return g.protect(slot, link)
	}
	how, owner := sound, g.ownerOf(link)
	if g.slab.IsAllocated(owner) && !g.domain.layout.mayWalkRemoved() {
		if stage := g.stageOf(owner); stage != unpublished && !g.protects(owner, slot) {
			g.suspect(contract.Protect, owner, "it reads a link of %s into the only slot that protects %s", ", which may be freed in mid-read; use another slot")
		} else if stage == gone {
			how = fromRetired
		}
	}
	w := g.protect(slot, link)
	if r.slots[slot] = g.holdingOf(w.Index(), how); owner == tagged.Nil {
		r.slots[slot].root = link
	}
	return w
}

func (g *Guard) holdingOf(node tagged.Index, how protection) holding {
	if !g.slab.IsAllocated(node) {
		return holding{node: node, how: how}
	}
	return holding{node: node, life: g.slab.Note(node).Lives.Load(), how: how}
}

// checkSlot catches a slot that scans would not read.
func (g *Guard) checkSlot(slot int) {
	if slot < 0 || slot >= g.domain.layout.Slots {
		panic(fmt.Sprintf("reclaim: slot %d in a layout of %d slots", slot, g.domain.layout.Slots))
	}
}

// checkHold takes a node that another slot protects to be one that could have been retired, unless the operation
// has claimed it. It has if it has changed a link of the node, or if it goes on to retire the node itself.
func (g *Guard) checkHold(slot int, w tagged.Word) {
	g.checkSlot(slot)
	r, node := g.running(), w.Index()
	if r == nil {
		return
	}
	if g.slab.IsAllocated(node) && g.stageOf(node) != unpublished {
		switch walks := g.domain.layout.keepsWhatItReaches(); {
		case walks && g.protects(node, -1):
		case g.stageOf(node) == gone:
			contract.Hold.Breach(node, "it holds %s, which is retired")
		case g.protects(node, slot) && !slices.Contains(r.written, node):
			if g.suspect(contract.Hold, node, "it copies the protection of %s to another slot", ", which a scan can miss; let the two slots trade roles instead") {
				r.copied = remember(r.copied, node)
			}
		}
	}
	r.slots[slot] = g.holdingOf(node, sound)
}

func (g *Guard) checkAlloc(slot int, node tagged.Index) {
	g.checkSlot(slot)
	note := g.slab.Note(node)
	note.Stage.Store(unpublished)
	note.LinkSum.Store(0)
	note.Failure.Store(nil)
	if r := g.running(); r != nil {
		r.slots[slot], r.unpublished = g.holdingOf(node, whileNew), remember(r.unpublished, node)
	}
}
