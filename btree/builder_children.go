package btree

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// This file splits and packs the children of a frozen node. Either way it takes what one or two children have, and deals
// that out to one or two new ones.

func (b *builder) split(children *childList, i int, action action) error {
	if children.len == b.t.inners.full || !b.protectChild(0, children.all[i]) {
		return errFutile
	}
	w := children.all[i].word
	if heightOf(w) > 0 {
		return b.dealChildren(children, i, 1)
	}
	switch entries := liveOf(w).len(); {
	case entries < b.t.leaves.full:
		return errFutile
	case action == splitFirst:
		return b.dealEntries(children, i, 1, 1)
	case action == splitLast:
		return b.dealEntries(children, i, 1, entries-1)
	default:
		return b.dealEntries(children, i, 1, entries/2)
	}
}

func (b *builder) pack(children *childList, i int) error {
	if i+1 == children.len || !b.protectChild(0, children.all[i]) || !b.protectChild(1, children.all[i+1]) {
		return errFutile
	}
	switch left, right := b.replaced[0], b.replaced[1]; {
	case heightOf(left) != heightOf(right):
		return errFutile
	case heightOf(left) == 0:
		b.drop(children.all[i+1].separator)
		return b.dealEntries(children, i, 2, min(liveOf(left).len()+liveOf(right).len(), b.t.leaves.full))
	case b.size(left)+b.size(right) > b.t.inners.full:
		return errFutile
	}
	return b.dealChildren(children, i, 2)
}

func (b *builder) protectChild(nth int, c child) (ok bool) {
	b.replaced[nth], ok = b.protect(oldChildSlots+nth, b.t.children.At(b.nodeAt(b.frozen), c.number), b.frozen)
	return ok
}

// dealEntries replaces so many leaves from i on. The first new leaf gets some of their entries, and a second gets any others.
func (b *builder) dealEntries(children *childList, i, count, forFirst int) error {
	t, old := b.t, b.replaced
	skip := t.skipOf(b.g.Node(old[0]))
	skipsDiffer := count == 2 && max(skip, t.skipOf(b.g.Node(old[1]))) > 0
	rest := [2]subset{liveOf(old[0]), liveOf(old[1])}
	pieces := [2]child{children.all[i]}
	var drafts [2]leafDraft
	made := 0
	for want := forFirst; rest != [2]subset{}; want, made = t.leaves.full, made+1 {
		d, slot := &drafts[made], newChildSlots+made
		var err error
		if *d, err = b.newLeaf(slot, old[made], skip); err != nil {
			return err
		}
		b.drafts[slot] = d.word
		for from, entries := range rest {
			rest[from] = entries.after(min(want-d.len, entries.len()))
			b.copyEntries(d, old[from], entries&^rest[from])
		}
		if used := d.digests[:d.len]; t.isText && (skipsDiffer || hasTies(used)) && !b.redigest(d.node, used, t.records, 0, b.frozen) {
			return errFutile
		}
		pieces[made].word = d.finish()
	}
	if made == 2 {
		if err := b.separate(&pieces[1], &drafts[0], &drafts[1]); err != nil {
			return err
		}
	}
	children.replace(i, count, pieces[:made])
	return nil
}

// separate gives the second of two new leaves its bound.
func (b *builder) separate(c *child, left, right *leafDraft) (err error) {
	t, g := b.t, b.g
	if t.isExact {
		c.bound = right.digests[0]
		return nil
	}
	below, ok := b.protect(keySlots, t.records.At(left.node, left.len-1), b.frozen)
	above, alsoOK := b.protect(keySlots+1, t.records.At(right.node, 0), b.frozen)
	if !ok || !alsoOK {
		return errFutile
	}
	g.Replacing(0)
	if c.separator, err = t.newSeparator(g, separatorSlot, g.Node(below), g.Node(above)); err != nil {
		return err
	}
	if b.drafts[separatorSlot] = c.separator; t.isText {
		c.bound = digestOfText(t.text.View(g, g.Node(c.separator)), 0)
	}
	return nil
}

// dealChildren makes two inner nodes of the one at i, or one of two.
func (b *builder) dealChildren(children *childList, i, count int) (err error) {
	// The node that makes the tree grow comes first. If it is refused, then no child has been given a twin in vain.
	var second reclaim.Node
	if count == 1 {
		b.g.Replacing(0)
		if b.drafts[newChildSlots+1], second, err = b.g.Alloc(newChildSlots+1, innerClass); err != nil {
			return err
		}
	}
	var all childList
	for nth, w := range b.replaced[:count] {
		if err := b.giveTwin(w, intent{action: keep}); err != nil {
			return err
		}
		b.freeze(w)
		before := all.len
		if b.gather(&all, w, children.all[i+nth]); all.len == before || !b.isCurrent(b.frozen) {
			return errFutile
		}
	}
	old, pieces := b.replaced[0], [2]child{children.all[i]}
	half, hint := all.len, reclaim.At[inner](b.g, old).bounds[0]
	if count == 1 && all.len == 1 { // it has lost its other children since it was full
		b.g.Discard(newChildSlots+1, b.drafts[newChildSlots+1])
		b.drafts[newChildSlots+1] = 0
	} else if count == 1 {
		half /= 2
		pieces[1], hint = all.all[half], all.all[half].bound-1
		if pieces[1].word, err = b.fillInner(b.drafts[newChildSlots+1], second, all.all[half:all.len], heightOf(old), pieces[1].bound); err != nil {
			return err
		}
	}
	if pieces[0].word, err = b.newInner(newChildSlots, all.all[:half], heightOf(old), hint, old, false); err != nil {
		return err
	}
	children.replace(i, count, pieces[:1+oneIf(half < all.len)])
	return nil
}

// size returns the number of a protected node's entries or children. It never rises.
func (c *cursor) size(w tagged.Word) (size int) {
	if heightOf(w) == 0 {
		return liveOf(w).len()
	}
	for i, n := 0, c.g.Node(w); i < linksOf(w); i++ {
		size += oneIf(!isVacant(c.t.children.At(n, i).Load()))
	}
	return size
}
