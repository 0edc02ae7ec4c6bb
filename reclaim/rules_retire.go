package reclaim

import (
	"slices"

	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/tagged"
)

// This file checks how nodes are discarded, retired and freed.

func (g *Guard) checkDiscard(slot int, w tagged.Word) {
	g.checkSlot(slot)
	r, node := g.running(), w.Index()
	if r == nil || !g.slab.IsAllocated(node) {
		return
	}
	switch g.slab.Note(node).Stage.Swap(gone) {
	case published:
		contract.RetireOnce.Breach(node, "it discards %s, which it has published; only Retire is safe for that")
	case gone:
		contract.RetireOnce.Breach(node, "it discards %s, which is retired or discarded already")
	}
	if held := r.slots[slot].node; held != node && slices.ContainsFunc(r.slots, func(h holding) bool { return h.node == node && h.how == whileNew }) {
		contract.RetireOnce.Breach(node, "it discards %s with another slot than the one that it was allocated in")
	}
	r.unpublished = slices.DeleteFunc(r.unpublished, func(each tagged.Index) bool { return each == node })
	r.slots[slot] = holding{}
}

func (g *Guard) checkRetire(w tagged.Word) {
	node := w.Index()
	r := g.running()
	if r == nil {
		return
	}
	if w.IsNil() {
		contract.RetireOnce.Breach(node, "it retires nil")
	}
	if !g.slab.IsAllocated(node) {
		return
	}
	note := g.slab.Note(node)
	if g.stageOf(node) != gone {
		g.checkTouch(node, "it retires")
	}
	if note.Stage.Swap(gone) == gone {
		contract.RetireOnce.Breach(node, "it retires %s, which is retired or discarded already")
	} else if failure := note.Failure.Load(); failure != nil && !slices.Contains(r.copied, node) {
		panic(*failure)
	}
	for _, h := range r.slots {
		if h.node == node && h.root != nil && !g.domain.layout.RetiresLinked && h.root.peek().WithTag(0) == tagged.To(node) {
			contract.RetireOnce.Breach(node, "it retires %s, which is still linked, and the layout does not say RetiresLinked")
		}
	}
}

// checkFree is for nodes that an agent frees. One that counts links can do so with no call of Retire, which hides the
// omission until the structure runs under another scheme.
func (g *Guard) checkFree(nodes []tagged.Index) {
	for _, node := range nodes {
		switch {
		case !g.domain.hasScheme() || !g.slab.IsAllocated(node):
		case g.stageOf(node) == gone && g.counter == nil && !g.linkSumMatches(node):
			contract.WriteLinks.Breach(node, linkAssigned)
		case g.stageOf(node) != gone && g.counter != nil:
			contract.RetireOnce.Suspect(node, "%s has lost its last reference, but was neither retired nor discarded; or else the scheme has freed it too early")
		}
	}
}
