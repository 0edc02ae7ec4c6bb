package reclaim

import (
	"iter"

	"github.com/offheap/offheap/tagged"
)

// A Mover is a structure that can put a copy of a node in the node's place, as a map does when
// it overwrites a key. The domain uses that to empty sparse pages: in [Domain.Trim], in
// [Guard.Restart] when that would make room, and perhaps as the structure grows.
type Mover interface {
	// Move replaces each node that is [Guard.Misplaced] by its [Guard.Copy]. It gets a guard that
	// protects nothing, and should renew it often. It may miss a node that it races with.
	//
	// Hints yields the first word of each such node, again whenever it has changed, among other
	// words that mean nothing.
	Move(g *Guard, hints iter.Seq[tagged.Word])
	// UsesHints reports that Move takes time in proportion to its hints, and not to the whole
	// structure. The domain then calls it in instalments as it grows, to keep its pages dense. Without hints, one insert
	// at the cap can pay for a walk through the whole structure. [MoverByKey] serves a structure whose links say too little.
	UsesHints() bool
}

// Misplaced reports whether w names a node on a page that is to be emptied. The node need not
// be protected.
func (g *Guard) Misplaced(w tagged.Word) bool { return !w.IsNil() && g.slab.IsDraining(w.Index()) }

// Copy is [Guard.Alloc] for a copy of the protected node w, with nil links. The result has the tag
// and marks of w. Copy never takes more pages for nodes. If it finds no room it reports false, and
// w is misplaced no longer.
func (g *Guard) Copy(slot int, w tagged.Word) (copied tagged.Word, n Node, ok bool) {
	g.markDirty()
	g.nodes.FlushDraining()
	i := g.nodes.AllocWithoutGrowing(g.slab.Class(w.Index()))
	if i == tagged.Nil {
		g.slab.Reopen(w.Index())
		return 0, Node{}, false
	}
	from, n, c := g.Node(w), g.node(i), g.classOf(w.Index())
	n.copyFrom(from, g.slab.Size(i)-g.domain.traits.Header)
	n.clearWords(c.links)
	n.clearWords(c.blocks)
	g.noteAllocated(slot, i)
	copied = w&^tagged.To(w.Index()) | tagged.To(i)
	for offset, place := range g.blocksOf(i) {
		if block := from.block(offset).WithoutMark(); place == inTail && block != 0 {
			g.countOf(block).Add(1)
			g.count(liveBytes, g.heap.Size(block))
			n.setBlock(offset, block)
		}
	}
	g.Replacing(w)
	for _, offset := range c.blocks {
		data := g.blockBytes(from, offset, inBlock)
		if g.storeBlock(n, offset, len(data), func(room []byte) { copy(room, data) }) != nil {
			g.Discard(slot, copied)
			g.slab.Reopen(w.Index())
			return 0, Node{}, false
		}
	}
	g.count(moves, 1)
	return copied, n, true
}
