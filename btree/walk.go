package btree

// An outcome is how a cursor's move has ended.
type outcome uint8

const (
	arrived outcome = iota
	ranOut          // there is no entry in that direction
	stale           // the tree has changed, so the cursor must search again
)

// settle moves to the first live entry from the cursor's index on, or to the last one before that index.
func (c *cursor) settle(toward direction) outcome {
	if c.leafWord().IsNil() {
		return ranOut
	}
	ahead := c.live().from(c.index)
	if toward == backward {
		ahead = c.live().below(c.index)
	}
	if ahead == 0 {
		if outcome := c.nextLeaf(toward); outcome != arrived {
			return outcome
		}
		ahead = c.live()
	}
	if c.index = ahead.first(); toward == backward {
		c.index = ahead.last()
	}
	if c.t.isPacked && c.isCurrent(c.depth) || !c.t.isPacked && c.protectRecord() {
		return arrived
	}
	return stale
}

// nextLeaf moves to the neighbouring leaf, and then makes sure that the old one is still current. So there was an instant
// at which both were. They were neighbours then, since a new leaf only ever comes from an old one, whose parent it replaces.
func (c *cursor) nextLeaf(toward direction) outcome {
	if c.depth > 0 && c.stepToSibling(toward) {
		if c.ahead != 0 {
			c.prefetchLeaves(toward, leavesAhead)
		}
		return arrived
	}
	old, outcome := *c, ranOut
	for depth := c.depth; depth > 0 && outcome == ranOut; depth-- {
		parent := c.nodeAt(depth - 1)
		if i := c.t.neighbour(parent, linksOf(c.path[depth-1].word), int(c.child[depth]), toward); i >= 0 {
			c.sides ^= ^uint32(0) << depth // the old path keeps its protections
			if c.child[depth] = uint8(i); !c.descend(&probe{end: -toward}, c.t.children.At(parent, i), depth) {
				return stale
			}
			outcome = arrived
		}
	}
	if !old.isCurrent(old.depth) {
		return stale
	}
	return outcome
}

// stepToSibling is nextLeaf for the usual case, in which the very next link of the parent leads to a leaf, and nothing has changed.
// If it reports false, the cursor is as it was.
func (c *cursor) stepToSibling(toward direction) bool {
	parent, old := c.path[c.depth-1].word, c.path[c.depth]
	i := int(c.child[c.depth]) + int(toward)
	if i < 0 || i >= linksOf(parent) {
		return false
	}
	link := c.t.children.At(c.g.Node(parent), i)
	w := c.g.Protect(c.slotAt(c.depth)^1, link)
	if w.IsNil() || w.Marked() || heightOf(w) > 0 || old.link.Load() != old.word {
		return false
	}
	c.sides ^= 1 << (c.depth & 31)
	c.path[c.depth], c.child[c.depth] = edge{link, w}, uint8(i)
	return true
}

// prefetchRecords starts to fetch the records of the cursor's leaf.
func (c *cursor) prefetchRecords() {
	for live := c.live(); live != 0; live = live.after(1) {
		if w := c.t.records.At(c.nodeAt(c.depth), live.first()).Load(); !w.IsNil() {
			c.g.Prefetch(w, recordBytes)
		}
	}
}

// leavesAhead is how many leaves a loop fetches before it needs them. With four, a scan of 100 entries was a fifth slower.
const leavesAhead = 2

// prefetchLeaves starts to fetch the leaves that follow the cursor's under its parent, from the nearest that is asked for up to
// leavesAhead.
func (c *cursor) prefetchLeaves(toward direction, nearest int) {
	if c.depth == 0 {
		return
	}
	parent, links := c.nodeAt(c.depth-1), linksOf(c.path[c.depth-1].word)
	for ahead := nearest; ahead <= leavesAhead; ahead++ {
		if i := int(c.child[c.depth]) + ahead*int(toward); 0 <= i && i < links {
			if w := c.t.children.At(parent, i).Load(); !w.IsNil() {
				c.g.Prefetch(w, c.t.leafBytes)
			}
		}
	}
}
