package btree

import (
	"strings"
	"unsafe"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A probe is what a search looks for.
type probe struct {
	digest uint64 // of the whole key
	text   string // the key, if it is one
	// compare returns the sign of a record's key against the probe's, under a user's order.
	compare func(reclaim.Node) int
	end     direction // if it is not zero, the probe lies beyond every key in that direction
	// needsPlace says that the search must find where the key belongs, even if it is absent.
	needsPlace bool
}

type direction int8

const backward, forward direction = -1, 1

// A cursor is one operation's place in the tree. Each node on its path is protected.
type cursor struct {
	t *tree
	g *reclaim.Guard

	path  [maxDepth]edge
	child [maxDepth]uint8 // the number of each edge's link in its node
	sides uint32          // a bit for each depth, which says which of its two slots is in use
	depth int             // of the leaf

	index  int // in the leaf; the live entries before it are those below the key
	found  bool
	digest uint64      // of the key, in the leaf's terms
	misfit bool        // the key lacks the prefix that the leaf's digests skip
	record tagged.Word // the one that was found, if the tree has records; it is protected
	side   int         // which of the record's two slots is in use

	ahead   direction                      // in which a loop goes, so that leaves are fetched before it needs them; zero for other operations
	tie     struct{ depth, separator int } // a separator that has the very key, if the search met one
	backoff asm.Backoff
}

// An edge is a link, and the word that was in it, without any mark.
type edge struct {
	link *reclaim.Link
	word tagged.Word
}

func (c *cursor) slotAt(depth int) int { return pathSlots + 2*depth + int(c.sides>>(depth&31)&1) }

func (c *cursor) leafWord() tagged.Word         { return c.path[c.depth].word }
func (c *cursor) live() subset                  { return liveOf(c.leafWord()) }
func (c *cursor) nodeAt(depth int) reclaim.Node { return c.g.Node(c.path[depth].word) }
func (c *cursor) leaf() *leaf                   { return c.t.leafAt(c.nodeAt(c.depth)) }

// isCurrent reports whether the node at some depth is in the tree, and has lost no entry since the cursor came to it. A marked
// link never changes, so then the answer is that for the node above.
func (c *cursor) isCurrent(depth int) bool {
	for ; ; depth-- { // the root is never marked
		if w := c.path[depth].link.Load(); w.WithoutMark() != c.path[depth].word || !w.Marked() {
			return w == c.path[depth].word
		}
	}
}

// protect is for a link that does not change when its target is retired: one to a record or a twin, or a frozen one.
// The target is safe if the node at some depth, on which it depends, is current afterwards.
func (c *cursor) protect(slot int, link *reclaim.Link, depth int) (w tagged.Word, ok bool) {
	w = c.g.Protect(slot, link).WithoutMark()
	return w, !w.IsNil() && c.isCurrent(depth)
}

// search puts the cursor at a probe's key. In an empty tree the leaf is nil. The linearization point of a read is when the
// link to the leaf was read, or else when that link was last seen to be current.
func (c *cursor) search(p *probe) {
	for c.tie.separator = 0; !c.descend(p, &c.t.root, 0) || !c.locate(p); {
		c.tie.separator = 0
	}
}

// descend goes down to a leaf, from a link that leads to some depth. It reports false if the tree has changed under it.
func (c *cursor) descend(p *probe, link *reclaim.Link, depth int) bool {
	t, g := c.t, c.g
	w := g.Protect(c.slotAt(depth), link)
	for ; ; depth++ {
		c.path[depth], c.depth = edge{link, w.WithoutMark()}, depth
		if w.IsNil() || w.Marked() && !c.isCurrent(depth-1) {
			return depth == 0
		}
		if heightOf(w) == 0 {
			if g.Prefetch(w, t.leafBytes); c.ahead != 0 {
				c.prefetchLeaves(c.ahead, 1)
			}
			return true
		}
		g.Prefetch(w, innerBytes+2*wordSize*oneIf(t.isText)) // a string's prefix is read from the first separator
		n, links := g.Node(w), linksOf(w)
		i := 0
		switch {
		case p.end == forward:
			i = links - 1
		case p.end == backward:
		case t.isExact:
			i = reclaim.As[inner](n).childFor(p.digest, links)
		default:
			if i = c.childByKeys(p, n, depth); i < 0 {
				return false
			}
		}
		for {
			link = t.children.At(n, i)
			if w = g.Protect(c.slotAt(depth+1), link); !isVacant(w) {
				break
			}
			if i = t.heir(n, links, i); i < 0 {
				c.dissolve(depth)
				return false
			}
		}
		c.child[depth+1] = uint8(i)
	}
}

// heir returns the child that has the keys of a vacant link, or -1 if the node has no child left.
func (t *tree) heir(n reclaim.Node, links, i int) int {
	if left := t.neighbour(n, links, i, backward); left >= 0 {
		return left
	}
	return t.neighbour(n, links, i, forward)
}

// neighbour returns the nearest link in some direction that is not vacant, or -1.
func (t *tree) neighbour(n reclaim.Node, links, i int, toward direction) int {
	for i += int(toward); 0 <= i && i < links; i += int(toward) {
		if !isVacant(t.children.At(n, i).Load()) {
			return i
		}
	}
	return -1
}

// childByKeys is childFor where digests can tie. It returns -1 if the node is no longer current.
func (c *cursor) childByKeys(p *probe, n reclaim.Node, depth int) int {
	x, links, digest := reclaim.As[inner](n), linksOf(c.path[depth].word), p.digest
	skip := c.t.skipOf(n)
	if skip > 0 {
		digest = digestOfText(p.text, skip)
	}
	high := x.childFor(digest, links)
	if skip > 0 {
		// Most keys have the prefix. So the likely child is fetched while the separator is.
		if likely := c.t.children.At(n, high).Load(); !likely.IsNil() {
			c.g.Prefetch(likely, c.t.leafBytes)
		}
		switch sign, ok := c.comparePrefix(p, c.t.separators.At(n, 1), depth, skip); {
		case !ok:
			return -1
		case sign > 0:
			return 0
		case sign < 0:
			return links - 1
		}
	}
	low := high
	for low > 0 && x.bounds[low] == digest {
		low--
	}
	for low < high {
		middle := (low + high + 1) / 2
		switch sign, ok := c.compare(p, c.t.separators.At(n, middle), depth); {
		case !ok:
			return -1
		case sign == 0:
			c.tie.depth, c.tie.separator = depth, middle
			return middle
		case sign < 0:
			low = middle
		default:
			high = middle - 1
		}
	}
	return low
}

// locate finds the key's place in the leaf. It reports false if the leaf is no longer current.
func (c *cursor) locate(p *probe) bool {
	c.index, c.found, c.digest, c.misfit = 0, false, p.digest, false
	if c.leafWord().IsNil() || p.end != 0 {
		c.index = leafWidth * oneIf(p.end == forward)
		return true
	}
	t, n := c.t, c.nodeAt(c.depth)
	l := t.leafAt(n)
	if !t.isExact {
		return c.locateByKeys(p, n)
	}
	c.index = l.below(p.digest)
	c.found = c.live().has(c.index) && l.digests[c.index%leafWidth] == p.digest
	return !c.found || t.isPacked || c.protectRecord()
}

func (c *cursor) protectRecord() (ok bool) {
	c.record, ok = c.protect(recordSlots+c.side, c.t.records.At(c.nodeAt(c.depth), c.index), c.depth)
	return ok
}

// locateByKeys looks at the prefix last. A key that is present has it, so most searches need not.
func (c *cursor) locateByKeys(p *probe, n reclaim.Node) bool {
	t, l, skip := c.t, c.t.leafAt(n), c.t.skipOf(n)
	if skip > 0 {
		c.digest = digestOfText(p.text, skip)
	}
	c.index = l.below(c.digest)
	end := c.index
	for end < leafWidth && l.digests[end] == c.digest {
		end++
	}
	for ties := c.live().from(c.index).below(end); ties != 0; {
		middle := ties.after(ties.len() / 2).first()
		switch sign, ok := c.compare(p, t.records.At(n, middle), c.depth); {
		case !ok:
			return false
		case sign == 0:
			c.index, c.found = middle, true
			return true
		case sign < 0:
			c.index, ties = middle+1, ties.from(middle+1)
		default:
			ties = ties.below(middle)
		}
	}
	if skip == 0 || !p.needsPlace {
		return true
	}
	sign, ok := c.comparePrefix(p, t.records.At(n, c.live().first()), c.depth, skip)
	if c.misfit = sign != 0; c.misfit {
		c.index = leafWidth * oneIf(sign < 0)
	}
	return ok
}

// compare returns the sign of a record's key against the probe's, and leaves the record with the cursor. The link lies in the
// node at some depth.
func (c *cursor) compare(p *probe, link *reclaim.Link, depth int) (sign int, ok bool) {
	if c.record, ok = c.protect(recordSlots+c.side, link, depth); !ok {
		return 0, false
	}
	c.g.Prefetch(c.record, recordBytes+min(len(p.text), recordBytes))
	n := c.g.Node(c.record)
	if !c.t.isText {
		return p.compare(n), true
	}
	return strings.Compare(c.t.text.View(c.g, n), p.text), true
}

// recordBytes is how much of a record a search fetches, in the hope that it has the key.
const recordBytes = 128

// comparePrefix is compare for the first so many bytes of two strings.
func (c *cursor) comparePrefix(p *probe, link *reclaim.Link, depth, length int) (sign int, ok bool) {
	key, ok := c.textOf(keySlots, link, depth)
	if !ok {
		return 0, false
	}
	return strings.Compare(key[:length], p.text[:min(length, len(p.text))]), true
}

// lookUp is a search of a packed tree that keeps no path. It returns the address of a digest's value, or nil. It is not sure
// if it meets anything but plain links.
func (t *tree) lookUp(g *reclaim.Guard, digest uint64) (value unsafe.Pointer, isSure bool) {
	for link, side := &t.root, 0; ; side ^= 1 {
		w := g.Protect(pathSlots+side, link) // linearization point
		if w.IsNil() || w.Marked() {
			return nil, false
		}
		if heightOf(w) == 0 {
			g.Prefetch(w, t.leafBytes)
			l := reclaim.At[leaf](g, w)
			if i := l.below(digest); liveOf(w).has(i) && l.digests[i%leafWidth] == digest {
				return t.value(l, i), true
			}
			return nil, true
		}
		g.Prefetch(w, innerBytes)
		n := g.Node(w)
		link = t.children.At(n, reclaim.As[inner](n).childFor(digest, linksOf(w)))
	}
}
