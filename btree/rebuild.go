package btree

import (
	"errors"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An intent says why a node is frozen. It is the tag of the link to the node's twin.
type intent struct {
	action action
	child  int
}

type action uint8

const (
	keep        action = iota // the node is frozen for its parent's sake
	splitEvenly               // the child
	splitFirst                // so that its first entry is alone
	splitLast
	pack // the child takes all that it can from the next
	move // the node, and the separator of the child unless that is the first
)

func (i intent) tag() uint32 { return uint32(i.action)<<8 | uint32(i.child) }
func intentOf(twin tagged.Word) intent {
	return intent{action(twin.Tag() >> 8), int(uint8(twin.Tag()))}
}

// errFutile stops a new node from being built, because the intent no longer makes sense, or the old node has been replaced.
var errFutile = errors.New("btree: the rebuild is futile")

// restructure rebuilds the inner node at some depth. Another goroutine's intent may come first.
func (c *cursor) restructure(depth int, intent intent) error {
	if err := c.giveTwin(c.path[depth].word, intent); err != nil {
		return err
	}
	return c.rebuild(depth)
}

// giveTwin makes sure that a protected inner node can be frozen.
func (c *cursor) giveTwin(w tagged.Word, intent intent) error {
	t, g, n := c.t, c.g, c.g.Node(w)
	if t.twins.At(n, 0).Load() != 0 {
		return nil
	}
	g.Replacing(w)
	twin, twinNode, err := g.Alloc(keySlots, innerClass)
	if err != nil {
		return err
	}
	*reclaim.As[inner](twinNode) = *reclaim.As[inner](n)
	for i := 1; i < linksOf(w) && !t.isExact; i++ {
		g.Init(t.separators.At(twinNode, i), t.separators.At(n, i).Load())
	}
	if !g.CompareAndSwap(t.twins.At(n, 0), 0, twin.WithTag(intent.tag())) { // every node that has left the tree had a twin, or was dissolved
		g.Discard(keySlots, twin)
	}
	return nil
}

// dissolve is for an inner node with no child, or for a root with one. It gains no more, and nothing need be built to
// replace it. So it gets a vacant link for a twin.
func (c *cursor) dissolve(depth int) {
	c.g.CompareAndSwap(c.t.twins.At(c.nodeAt(depth), 0), 0, vacant)
	_ = c.rebuild(depth)
}

// freeze marks the links of a protected inner node that has a twin.
func (c *cursor) freeze(w tagged.Word) {
	for i, n := 0, c.g.Node(w); i < linksOf(w); i++ {
		link := c.t.children.At(n, i)
		for child := link.Load(); !child.Marked() && !c.g.CompareAndSwap(link, child, child.WithMark()); {
			child = link.Load()
		}
	}
}

// rebuild replaces the inner node at some depth, which has a twin. If that node's parent is frozen, it replaces the parent
// instead. Several goroutines may do so at once. Each builds its own new nodes, and the one whose swap succeeds retires the old.
//
// An error says that there was no memory for the intent. The node has been replaced all the same.
func (c *cursor) rebuild(depth int) error {
	for c.path[depth].link.Load().Marked() {
		depth--
	}
	t, g, old := c.t, c.g, c.path[depth]
	twin := g.Protect(twinSlot, t.twins.At(g.Node(old.word), 0))
	c.freeze(old.word)
	b := builder{cursor: *c, frozen: depth}
	var children childList
	if b.gather(&children, old.word, child{}); !c.isCurrent(depth) {
		return nil
	}

	var next tagged.Word
	var err error
	switch intent := intentOf(twin); {
	case children.len == 0:
		next = vacant
	case twin.IsNil():
		next = children.all[0].word
	default:
		if next, err = b.build(&children, intent); err != nil {
			b.abandon()
			next = c.completeTwin(old.word, twin)
		}
	}
	if g.CompareAndSwap(old.link, old.word, next) {
		b.retireReplaced()
		c.retireInner(old.word, next)
	} else {
		b.abandon()
	}
	if err == errFutile {
		return nil
	}
	return err
}

// completeTwin gives a twin the children of its frozen node, and returns the link to it. No link of the twin is ever zero
// again, so a goroutine that comes late changes nothing.
func (c *cursor) completeTwin(frozen, twin tagged.Word) tagged.Word {
	t, g := c.t, c.g
	for i, n := 0, g.Node(frozen); i < linksOf(frozen); i++ {
		// A link that has been cut is a marked nil, which copies as zero.
		g.CompareAndSwap(t.children.At(g.Node(twin), i), 0, t.children.At(n, i).Load().WithoutMark())
	}
	return twin.WithTag(frozen.Tag())
}

// retireInner retires a protected inner node that this goroutine has replaced, and its twin unless that is the replacement.
func (c *cursor) retireInner(w, replacement tagged.Word) {
	g := c.g
	if twin := c.t.twins.At(g.Node(w), 0).Load(); !twin.IsNil() && twin.Index() != replacement.Index() {
		g.Hold(keySlots, twin)
		g.Retire(twin)
	}
	g.Retire(w)
}
