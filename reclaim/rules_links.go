package reclaim

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/tagged"
)

// This file checks how a structure writes links, and notes which nodes a write publishes.

// checkedWrite makes a write to a link, which returns the word that it replaced.
func (g *Guard) checkedWrite(link *Link, next tagged.Word, isPlain bool, write func() (old tagged.Word, ok bool)) bool {
	r := g.running()
	if r == nil {
		_, ok := write()
		return ok
	}
	owner := g.ownerOf(link)
	inNode := g.slab.IsAllocated(owner)
	if isPlain && inNode && g.stageOf(owner) != unpublished {
		contract.WriteLinks.Breach(owner, "it writes a link of %s with Init, but has published that node; use Store")
	}
	if !isPlain && inNode && !slices.Contains(r.unpublished, owner) && g.protects(owner, -1) {
		// A helper may have published the node, unknown to the operation that made it.
		for stage := &g.slab.Note(owner).Stage; stage.Load() < published; {
			_ = stage.CompareAndSwap(unpublished, published) || stage.CompareAndSwap(onOffer, published)
		}
	}
	offered := r.offered[:0]
	if !inNode || !slices.Contains(r.unpublished, owner) {
		offered = g.offer(next.Index(), offered) // first, since a published node may be gone at once
		r.offered = offered
	}
	old, ok := write()
	for _, h := range offered {
		node, next := h.node, uint32(unpublished)
		if ok {
			next, r.unpublished = published, slices.DeleteFunc(r.unpublished, func(each tagged.Index) bool { return each == node })
		}
		if note := g.slab.Note(node); note.Lives.Load() == h.life { // or it has been reused already, and may be on offer again
			note.Stage.CompareAndSwap(onOffer, next)
		}
	}
	if ok && inNode {
		g.slab.Note(owner).LinkSum.Add(uint32(next.Index() - old.Index()))
		r.written = remember(r.written, owner)
	}
	return ok
}

// offer puts a node on offer, if it is one of the operation's new ones, and so those that it leads to. It
// appends them all.
func (g *Guard) offer(node tagged.Index, offered []holding) []holding {
	if !slices.Contains(g.rules.unpublished, node) || !g.slab.IsAllocated(node) {
		return offered
	}
	matches := g.linkSumMatches(node) // it counts only if nobody else has come to the node since
	if !g.slab.Note(node).Stage.CompareAndSwap(unpublished, onOffer) {
		return offered
	} else if !matches {
		contract.WriteLinks.Breach(node, linkAssigned)
	}
	offered = append(offered, g.holdingOf(node, whileNew))
	for _, offset := range g.classOf(node).links {
		offered = g.offer(g.peekLink(node, offset), offered)
	}
	return offered
}

// peek reads a link without taking a step.
func (l *Link) peek() tagged.Word {
	return tagged.Word(atomic.LoadUint64((*uint64)(unsafe.Pointer(l))))
}

func (g *Guard) peekLink(node tagged.Index, offset uintptr) tagged.Index {
	return (*Link)(unsafe.Add(g.slab.Body(node), offset)).peek().Index()
}

const linkAssigned = "a link of %s was written by assignment, or by copying a struct"

// linkSumMatches checks rule 3. A node's note has the sum of the indices that were written to its links through a guard.
func (g *Guard) linkSumMatches(node tagged.Index) bool {
	sum := g.slab.Note(node).LinkSum.Load()
	for _, offset := range g.classOf(node).links {
		sum -= uint32(g.peekLink(node, offset))
	}
	return sum == 0
}

func (g *Guard) checkedInit(link *Link, next tagged.Word) {
	g.checkedWrite(link, next, true, func() (tagged.Word, bool) {
		old := link.peek()
		g.init(link, next)
		return old, true
	})
}

func (g *Guard) checkedStore(link *Link, next tagged.Word) {
	g.checkedWrite(link, next, false, func() (tagged.Word, bool) {
		if owner, _ := g.slab.SlotAt(unsafe.Pointer(link)); owner != tagged.Nil && g.counter == nil {
			return link.cell.Swap(next), true
		}
		old := link.peek() // a root has no sum, and under counts the sum matters only until the node is published
		g.store(link, next)
		return old, true
	})
}

func (g *Guard) checkedCompareAndSwap(link *Link, old, next tagged.Word) bool {
	if old.Index() == next.Index() { // it publishes nothing, though a stale index may be that of a new node
		return g.checkedWrite(link, 0, false, func() (tagged.Word, bool) { return 0, g.compareAndSwap(link, old, next) })
	}
	return g.checkedWrite(link, next, false, func() (tagged.Word, bool) { return old, g.compareAndSwap(link, old, next) })
}
