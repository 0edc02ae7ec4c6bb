package reclaim

// This file has all that a scheme's agent calls.

import (
	"iter"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// Layout returns the layout that the domain was made for.
func (d *Domain) Layout() Layout { return d.layout }

// Eager reports whether the domain is being explored or stressed. A scheme that acts only every so many
// operations or nodes should then do so every time, since a scenario has only a few.
func (d *Domain) Eager() bool { return d.eager }

// Guards yields every guard of the domain, active or idle, for a scheme's scan. Guards
// come and go: see [Holder].
func (d *Domain) Guards() iter.Seq[*Guard] { return d.guards.All() }

// Agent returns the scheme's agent in g.
func (g *Guard) Agent() Agent { return g.agent }

// Operation returns a number for g's running operation. It is never zero, and repeats only
// after 2³¹ operations of g. An agent that stamps its announcement with it need not clear that
// on leaving, provided that an old announcement which counts again only delays a free. Only
// the goroutine that holds g may call it.
func (g *Guard) Operation() uint32 { return uint32(g.local.OwnSequence()) }

// Running is [Guard.Operation] for other goroutines, and reports whether there is one.
// It is stored lightly, so it is current as of the caller's last asm.HeavyFence.
func (g *Guard) Running() (operation uint32, ok bool) {
	sequence := g.local.Sequence()
	return uint32(sequence), sequence.Active()
}

// Announced yields the nodes that g's running operation protects, under a scheme
// whose reads are [Announced] or [AnnouncedFenced]. Any goroutine may call it.
func (g *Guard) Announced() iter.Seq[tagged.Index] {
	return func(yield func(tagged.Index) bool) {
		// A later operation may begin during this loop and be missed, but it
		// cannot reach a node that was unlinked before the loop began.
		sequence := g.local.Sequence()
		if !sequence.Active() {
			return
		}
		for slot := range g.domain.layout.Slots {
			announcement := step.Load(&g.slots[slot])
			node := tagged.Index(announcement)
			if announcement == stamp(sequence, node) && node != tagged.Nil && !yield(node) {
				return
			}
		}
	}
}

// Free makes retired nodes, and their blocks, reusable at once. An agent calls it on its
// own guard, whichever guard retired the nodes.
func (g *Guard) Free(nodes ...tagged.Index) {
	inline.Outer(func() {
		if step.Debug {
			g.checkFree(nodes)
		}
		g.count(freed, len(nodes))
		g.free(nodes...)
	})
}

// Defer is for a [LinkCounter] that puts off work on an allocated node. The node goes in the guard's bag, and
// comes back in a later Collect, of this agent or another, once for each call. That may be before Defer returns.
// Collect itself must not call it.
func (g *Guard) Defer(node tagged.Index) {
	g.markDirty()
	g.bag = append(g.bag, node)
	g.room -= max(g.nodeShare/deferralsPerNode, 1)
	if g.room <= 0 && len(g.bag) > deferralsPerNode { // an eager bag is always full, and scans multiply schedules
		g.collectOrPassOn()
	}
}

// deferralsPerNode is about how many links change for each node that is retired.
const deferralsPerNode = 4

// Header returns the bytes that the scheme keeps in front of a node, as an H. The
// node may have been freed during the operation: see [Traits]. A header starts as zeros, and
// only the scheme writes to it.
func Header[H any](g *Guard, node tagged.Index) *H {
	if step.Debug && g.domain.hasScheme() {
		checkFits[H](uintptr(g.domain.traits.Header), "header")
	}
	return (*H)(g.slab.Header(node))
}

// LinksOf yields every link of an allocated node, for a [LinkCounter].
func (g *Guard) LinksOf(node tagged.Index) iter.Seq[*tagged.Cell] {
	return func(yield func(*tagged.Cell) bool) {
		p := g.slab.Pointer(node)
		for _, offset := range g.classOf(node).links {
			if !yield((*tagged.Cell)(unsafe.Add(p, offset))) {
				return
			}
		}
	}
}
