package btree

// This file decides which nodes to split and to merge.

import (
	"fmt"

	"github.com/offheap/offheap"
)

// split takes one step towards room in the cursor's full leaf. It splits the highest node of those that are full from the
// leaf up, so that the parent has room.
func (c *cursor) split() error {
	depth := c.depth
	for depth > 0 && c.size(c.path[depth-1].word) == c.t.inners.full {
		depth--
	}
	if depth == 0 {
		return c.raiseRoot()
	}
	// Keys that come in rising or falling order would leave every leaf half empty.
	child, action := int(c.child[depth]), splitEvenly
	if c.live().from(c.index) == 0 && child == linksOf(c.path[depth-1].word)-1 {
		action = splitLast
	} else if c.live().below(c.index) == 0 && child == 0 {
		action = splitFirst
	}
	return c.restructure(depth-1, intent{action, child})
}

// raiseRoot puts a node with one child above the root.
func (c *cursor) raiseRoot() error {
	root, b := c.path[0], builder{cursor: *c}
	if heightOf(root.word)+1 == maxDepth {
		return fmt.Errorf("%w: the tree has its greatest height, %d", offheap.ErrFull, maxDepth)
	}
	next, err := b.newInner(newNodeSlot, []child{{word: root.word}}, heightOf(root.word)+1, 0, 0, false)
	if err != nil || !c.g.CompareAndSwap(root.link, root.word, next) {
		b.abandon()
	}
	return err
}

// tidyLeaf follows a removal. It reports whether the caller should search and call tidyPath.
func (c *cursor) tidyLeaf() bool {
	return c.depth > 0 && (c.leafWord().IsNil() || c.live().len() <= c.t.leaves.sparse && c.mergeIfSparse(c.depth))
}

// tidyPath merges or dissolves the lowest node on the path that is due, and reports whether there was one. Nothing depends
// on a merge, so it gives up if there is no memory.
func (c *cursor) tidyPath() bool {
	for depth := c.depth; depth > 0; depth-- {
		if c.mergeIfSparse(depth) {
			return true
		}
	}
	if c.depth == 0 || c.size(c.path[0].word) > 1 {
		return false
	}
	c.dissolve(0)
	return true
}

func (c *cursor) mergeIfSparse(depth int) bool {
	t, limits := c.t, c.t.inners
	if depth == c.depth {
		limits = t.leaves
	}
	size, own := c.size(c.path[depth].word), int(c.child[depth])
	if size > limits.sparse {
		return false
	}
	for _, toward := range [...]direction{backward, forward} {
		if other, otherSize := c.sibling(depth, toward); other >= 0 && size+otherSize <= limits.merged {
			return c.restructure(depth-1, intent{pack, min(own, other)}) == nil
		}
	}
	return false
}

// sibling returns the number and the size of a neighbour of the node at some depth, or -1.
func (c *cursor) sibling(depth int, toward direction) (number, size int) {
	parent := c.nodeAt(depth - 1)
	if number = c.t.neighbour(parent, linksOf(c.path[depth-1].word), int(c.child[depth]), toward); number >= 0 {
		if w, ok := c.protect(oldChildSlots, c.t.children.At(parent, number), depth-1); ok {
			return number, c.size(w)
		}
	}
	return -1, 0
}

// isLoose reports whether the cursor's leaf is worth packing.
func (c *cursor) isLoose() bool { return c.live().len() < c.t.leaves.full-c.t.leaves.full/8 }

// fillLeaf gives the cursor's leaf entries of the next, and reports whether that was worth trying.
func (c *cursor) fillLeaf() (tried bool, err error) {
	if c.depth == 0 || !c.isLoose() {
		return false, nil
	}
	next, _ := c.sibling(c.depth, forward)
	if next < 0 {
		return false, nil
	}
	return true, c.restructure(c.depth-1, intent{pack, int(c.child[c.depth])})
}
