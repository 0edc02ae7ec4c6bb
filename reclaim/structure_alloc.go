package reclaim

import (
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// Alloc returns a node of the given class, with nil links, empty blocks and other
// fields unspecified. The slot belongs to the node until it is published; to touch
// it after that, [Guard.Hold] it first.
//
// When memory is full, Alloc frees what garbage it can, if that is worth trying, and then returns ErrFull. It never waits.
// What the operation itself protects, or another holds, is beyond it: see [Guard.Restart].
func (g *Guard) Alloc(slot, class int) (w tagged.Word, n Node, err error) {
	inline.Do(func() {
		i := tagged.Nil
		if !g.slab.NearCap.Load() {
			i = g.nodes.TryAlloc(class)
		}
		if i == tagged.Nil {
			if i, err = g.allocSlow(class); err != nil {
				return
			}
		}
		c := &g.classes[class]
		w, n = tagged.To(i), g.node(i)
		if step.Debug {
			g.checkAlloc(slot, i)
		}
		n.clearWords(c.references)
		g.count(allocated, 1)
		if g.nodeSize == 0 {
			g.count(liveBytes, c.slotSize)
		}
		if g.initializer != nil {
			g.initializer.Allocated(slot, i)
		}
	})
	return w, n, err
}

// allocSlow takes a class of the slab's. It runs for one allocation in eight at least.
func (g *Guard) allocSlow(class int) (i tagged.Index, err error) {
	if i = g.allocFromPages(class); i != tagged.Nil {
		return i, nil
	}
	err = g.obtain(g.demandFor(class), func() (err error) {
		i, err = g.allocSlot(class)
		return err
	})
	return i, err
}

// allocFromPages returns a slot if that takes no decision, or else nil.
func (g *Guard) allocFromPages(class int) tagged.Index {
	if g.quota < smallQuota || g.slab.NearCap.Load() {
		return tagged.Nil
	}
	i := g.nodes.AllocWithoutGrowing(class)
	if i != tagged.Nil {
		if g.markDirty(); g.slab.IsSweeping() {
			g.owe(memory.AllocsPerUpkeep * g.slab.SizeOf(class))
		}
	}
	return i
}

func (g *Guard) allocSlot(class int) (tagged.Index, error) {
	if class < len(g.classes) || g.domain.reserve.longest > 0 { // a larger slot could be the last that its class has
		return g.nodes.Alloc(class)
	}
	return g.nodes.AllocOrLarger(class, g.domain.sizes)
}

// Discard frees a node that was never published, given the slot it was allocated
// in.
func (g *Guard) Discard(slot int, w tagged.Word) {
	if step.Debug {
		g.checkDiscard(slot, w)
	}
	size := g.nodeSize
	if size == 0 {
		size = g.uncount(w)
	}
	if g.counter != nil {
		g.count(retired, 1)
		// A link copied from a stale read can name a node that has since been
		// allocated again, this very one even, and counts cannot free a cycle.
		for link := range g.LinksOf(w.Index()) {
			g.counter.Init(link, 0)
		}
		g.Hold(slot, 0)
		if len(g.bag) > 0 {
			g.fillBag(size)
		}
		return
	}
	g.count(allocated, -1)
	g.free(w.Index())
}

// Retire hands the scheme a protected node that has left the structure for good.
// The node stays protected.
func (g *Guard) Retire(w tagged.Word) {
	inline.Do(func() {
		if step.Debug {
			g.checkRetire(w)
		}
		g.count(retired, 1)
		size := g.nodeSize
		if size == 0 {
			size = g.uncount(w)
		}
		if g.counter == nil {
			g.bag = append(g.bag, w.Index())
		} else {
			g.counter.Retire(w.Index())
			if len(g.bag) == 0 { // with nothing deferred, there is no garbage to count
				return
			}
		}
		g.fillBag(size)
	})
}

// fillBag counts some bytes of garbage.
func (g *Guard) fillBag(bytes int) {
	if g.room -= bytes; g.room <= 0 {
		g.collectOrPassOn()
	}
}

// uncount takes a node and its blocks off the live bytes, and returns the room that they take in
// a bag.
func (g *Guard) uncount(w tagged.Word) int {
	size := g.slab.Size(w.Index())
	if g.domain.hasBlocks {
		size += g.markBlocks(w.Index())
	}
	g.count(liveBytes, -size)
	return max(size, g.nodeShare)
}

func (g *Guard) free(nodes ...tagged.Index) {
	inline.Do(func() {
		if g.domain.hasBlocks {
			g.freeBlocksOf(nodes)
		}
		g.markDirty()
		g.nodes.Free(nodes...)
	})
}
