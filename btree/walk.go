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

// readAhead starts to fetch what a loop will soon need: the records of the cursor's leaf, and some of the leaves that follow.
func (c *cursor) readAhead(toward direction, fromLeaf, toLeaf int) {
	t := c.t
	for live := c.live(); live != 0 && !t.isPacked; live = live.after(1) {
		if w := t.records.At(c.nodeAt(c.depth), live.first()).Load(); !w.IsNil() {
			c.g.Prefetch(w, recordBytes)
		}
	}
	for ahead := fromLeaf; ahead <= toLeaf && c.depth > 0; ahead++ {
		if i := int(c.child[c.depth]) + ahead*int(toward); 0 <= i && i < linksOf(c.path[c.depth-1].word) {
			if w := t.children.At(c.nodeAt(c.depth-1), i).Load(); !w.IsNil() {
				c.g.Prefetch(w, t.leafBytes)
			}
		}
	}
}
