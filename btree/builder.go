package btree

import (
	"slices"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A builder makes the nodes that are to replace a frozen inner node, and perhaps one or two of its children. All that it reads
// is safe for as long as that node is current.
type builder struct {
	cursor
	frozen int // the depth of that node

	drafts     [keySlots]tagged.Word     // by slot
	replaced   [2]tagged.Word            // children, which are protected
	dropped    [3*fanOut + 1]tagged.Word // separators
	droppedLen int
	skips      bool // some digests that were gathered skip a prefix
}

// A child is a link of an inner node, with its lower bound.
type child struct {
	word      tagged.Word
	bound     uint64
	separator tagged.Word // nil if the tree is exact
	number    int         // in the node that it came from
}

// A childList has room for the children of a node, and one more.
type childList struct {
	all [fanOut + 1]child
	len int
}

// replace puts one or two children in the place of so many from i on.
func (l *childList) replace(i, count int, with []child) {
	copy(l.all[i+len(with):], l.all[i+count:l.len])
	copy(l.all[i:], with)
	l.len += len(with) - count
}

// gather appends the children of a frozen node. The first of them gets the bound that is given, as a search would have it.
func (b *builder) gather(to *childList, w tagged.Word, first child) {
	t, n, start := b.t, b.g.Node(w), to.len
	b.skips = b.skips || t.skipOf(n) > 0
	for i := range linksOf(w) {
		each := child{word: t.children.At(n, i).Load().WithoutMark(), bound: reclaim.As[inner](n).bounds[i], number: i}
		if !t.isExact && i > 0 {
			each.separator = t.separators.At(n, i).Load()
		}
		if each.word.IsNil() || to.len == start {
			b.drop(each.separator)
			each.bound, each.separator = first.bound, first.separator
		}
		if !each.word.IsNil() {
			to.all[to.len], to.len = each, to.len+1
		}
	}
}

func (b *builder) drop(separator tagged.Word) {
	if !separator.IsNil() {
		b.dropped[b.droppedLen], b.droppedLen = separator, b.droppedLen+1
	}
}

// build returns the link to a node that carries out an intent.
func (b *builder) build(children *childList, intent intent) (tagged.Word, error) {
	old := b.path[b.frozen].word
	i := slices.IndexFunc(children.all[:children.len], func(c child) bool { return c.number == intent.child })
	var err error
	switch {
	case intent.action == move:
		if i > 0 {
			err = b.moveSeparator(&children.all[i])
		}
	case intent.action == keep || i < 0:
		err = errFutile
	case intent.action == pack:
		err = b.pack(children, i)
	default:
		err = b.split(children, i, intent.action)
	}
	if err != nil {
		return 0, err
	}
	hint := reclaim.At[inner](b.g, old).bounds[0]
	return b.newInner(newNodeSlot, children.all[:children.len], heightOf(old), hint, old, intent.action == move)
}

// newInner takes a digest that leads to the node, and the node whose memory it will make up for, if there is one. If it moves
// that node, it avoids the pages that are being emptied.
func (b *builder) newInner(slot int, children []child, height int, hint uint64, replaced tagged.Word, moves bool) (w tagged.Word, err error) {
	g := b.g
	var n reclaim.Node
	var copied bool
	if moves {
		w, n, copied = g.Copy(slot, replaced)
	}
	if g.Replacing(replaced); !copied {
		if w, n, err = g.Alloc(slot, innerClass); err != nil {
			return 0, err
		}
	}
	b.drafts[slot] = w
	return b.fillInner(w, n, children, height, hint)
}

// fillInner returns the link to a draft, once that has its children.
func (b *builder) fillInner(w tagged.Word, n reclaim.Node, children []child, height int, hint uint64) (tagged.Word, error) {
	t, g := b.t, b.g
	bounds := &reclaim.As[inner](n).bounds
	for i, each := range children {
		g.Init(t.children.At(n, i), each.word)
		if bounds[i] = each.bound; !t.isExact && i > 0 {
			g.Init(t.separators.At(n, i), each.separator)
		}
	}
	pad(bounds[len(children):])
	if bounds[0] = hint; !t.isPacked {
		bounds[0] = uint64(headerFor(0))
	}
	if used := bounds[1:len(children)]; t.isText && (b.skips || hasTies(used)) && !b.redigest(n, used, t.separators, 1, b.frozen) {
		return 0, errFutile
	}
	return linkToInner(w, height, len(children)), nil
}

func (b *builder) moveSeparator(c *child) error {
	old, ok := b.protect(keySlots, b.t.separators.At(b.nodeAt(b.frozen), c.number), b.frozen)
	if !ok {
		return errFutile
	}
	if copied, _, ok := b.g.Copy(separatorSlot, old); ok {
		b.drafts[separatorSlot] = copied
		b.drop(old)
		c.separator = copied
	}
	return nil
}

// abandon discards all that has been built, and forgets what that would have replaced.
func (b *builder) abandon() {
	for slot, w := range b.drafts {
		if w.IsNil() {
			continue
		}
		if slot == separatorSlot {
			unseal(b.g.Node(w))
		}
		b.g.Discard(slot, w)
	}
	b.drafts, b.replaced, b.droppedLen = [keySlots]tagged.Word{}, [2]tagged.Word{}, 0
}

// retireReplaced follows the swap that put the new nodes in the tree. Nobody else retires these, so they can be held.
func (b *builder) retireReplaced() {
	for _, separator := range b.dropped[:b.droppedLen] {
		b.g.Hold(keySlots, separator)
		b.retireRecord(separator)
	}
	for _, w := range b.replaced {
		if heightOf(w) > 0 {
			b.retireInner(w, 0)
		} else if !w.IsNil() {
			b.g.Retire(w)
		}
	}
}
