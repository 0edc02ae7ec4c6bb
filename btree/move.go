package btree

import (
	"iter"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// move replaces each misplaced node that a search for a key meets.
func (m *Map[K, V]) move(g *reclaim.Guard, key K) {
	c := cursor{t: &m.tree, g: g}
	for tries := 0; tries < 2*maxDepth; tries++ {
		if m.search(&c, key, false); !c.moveOne() {
			return
		}
	}
}

// moveOne reports whether it has found something to move, and the room for that.
func (c *cursor) moveOne() bool {
	t, g := c.t, c.g
	if c.found && !t.isPacked && g.Misplaced(c.record) {
		return c.moveRecord()
	}
	if g.Misplaced(c.leafWord()) {
		return c.moveLeaf()
	}
	if tie := c.tie; tie.separator > 0 && g.Misplaced(t.separators.At(c.nodeAt(tie.depth), tie.separator).Load()) {
		return c.restructure(tie.depth, intent{move, tie.separator}) == nil
	}
	for depth := range c.depth {
		if g.Misplaced(c.path[depth].word) {
			return c.restructure(depth, intent{action: move}) == nil
		}
	}
	return false
}

func (c *cursor) moveRecord() bool {
	copied, n, ok := c.g.Copy(newRecordSlot, c.record)
	if !ok {
		return true // the record's page is no longer to be emptied, but the leaf's may be
	}
	done, err := c.put(nil, copied)
	if !done {
		unseal(n)
		c.g.Discard(newRecordSlot, copied)
	}
	return err == nil
}

func (c *cursor) moveLeaf() bool {
	if w, n, ok := c.g.Copy(newNodeSlot, c.leafWord()); ok {
		d := leafDraft{word: w, node: n, leaf: c.t.leafAt(n)}
		c.copyEntries(&d, c.leafWord(), c.live())
		c.replaceLeaf(d.finish())
	}
	return true
}

// A packedMover finds each node of a packed tree by the digest in its first word.
type packedMover[K, V any] struct {
	m *Map[K, V]
}

func (packedMover[K, V]) UsesHints() bool { return true }

func (p packedMover[K, V]) Move(g *reclaim.Guard, hints iter.Seq[tagged.Word]) {
	p.m.move(g, integerOf[K](p.m.numbers, 0)) // a word of zeros is never given as a hint
	for hint := range hints {
		g.Renew()
		p.m.move(g, integerOf[K](p.m.numbers, uint64(hint)))
	}
}
