package btree

import (
	"math/bits"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A leafDraft is a new leaf that is being filled.
type leafDraft struct {
	word tagged.Word
	node reclaim.Node
	*leaf
	len int
}

// newLeaf takes the leaf whose memory the new one will make up for, if there is one.
func (c *cursor) newLeaf(slot int, replaced tagged.Word, skip int) (d leafDraft, err error) {
	c.g.Replacing(replaced)
	if d.word, d.node, err = c.g.Alloc(slot, leafClass); err != nil {
		return d, err
	}
	if d.leaf = c.t.leafAt(d.node); !c.t.isPacked {
		*reclaim.As[header](d.node) = headerFor(skip)
	}
	return d, nil
}

// copyEntries appends some entries of a protected leaf. The links to their records may be out of date, but then so is the leaf.
func (c *cursor) copyEntries(to *leafDraft, from tagged.Word, entries subset) {
	if entries == 0 {
		return
	}
	t, n := c.t, c.g.Node(from)
	for l := t.leafAt(n); entries != 0; {
		first := entries.first()
		count := bits.TrailingZeros32(^uint32(entries >> first))
		copy(to.digests[to.len:], l.digests[first:first+count])
		if t.isPacked {
			copy(t.valueBytes(to.leaf, to.len, count), t.valueBytes(l, first, count))
		}
		for i := 0; i < count && !t.isPacked; i++ {
			c.g.Init(t.records.At(to.node, to.len+i), t.records.At(n, first+i).Load())
		}
		to.len, entries = to.len+count, entries.from(first+count)
	}
}

// finish returns the link to the leaf.
func (d *leafDraft) finish() tagged.Word {
	pad(d.digests[d.len:])
	return linkToLeaf(d.word, firstEntries(d.len))
}

// put is one attempt to give the key that the cursor has searched for a value, or else a new record. It reports false, with no
// error, if the caller must search again.
func (c *cursor) put(value []byte, record tagged.Word) (done bool, err error) {
	t, g, old, live := c.t, c.g, c.leafWord(), c.live()
	if !c.found && live.len() == t.leaves.full {
		return false, c.split()
	}
	skip, after := 0, live.from(c.index)
	if t.isText && !old.IsNil() {
		skip = t.skipOf(g.Node(old))
	}
	if c.found {
		after = after.without(c.index)
	}
	d, err := c.newLeaf(newNodeSlot, old, skip)
	if err != nil {
		return false, err
	}
	c.copyEntries(&d, old, live.below(c.index))
	if d.digests[d.len] = c.digest; t.isPacked {
		copy(t.valueBytes(d.leaf, d.len, 1), value)
	} else {
		g.Init(t.records.At(d.node, d.len), record)
	}
	d.len++
	c.copyEntries(&d, old, after)
	if c.misfit && !c.redigest(d.node, d.digests[:d.len], t.records, 0, c.depth) {
		g.Discard(newNodeSlot, d.word)
		return false, nil
	}
	if !c.replaceLeaf(d.finish()) { // linearization point
		return false, nil
	}
	if !c.found {
		g.Count(1)
	} else if !t.isPacked {
		c.retireRecord(c.record)
	}
	return true, nil
}

// replaceLeaf discards the new leaf if it fails.
func (c *cursor) replaceLeaf(next tagged.Word) bool {
	at := c.path[c.depth]
	if !c.g.CompareAndSwap(at.link, at.word, next) {
		c.g.Discard(newNodeSlot, next)
		c.makeWay()
		return false
	}
	if !at.word.IsNil() {
		c.g.Retire(at.word)
	}
	return true
}

// remove is one attempt to remove the entry that the cursor is at. Afterwards the cursor's leaf is nil if it had no other.
func (c *cursor) remove() bool {
	t, g, at := c.t, c.g, &c.path[c.depth]
	next := vacant
	if rest := c.live().without(c.index); rest != 0 {
		next = linkToLeaf(at.word, rest)
	}
	if !g.CompareAndSwap(at.link, at.word, next) { // linearization point
		c.makeWay()
		return false
	}
	g.Count(-1)
	if next == vacant {
		g.Retire(at.word)
	} else if !t.isPacked { // or a scheme that counts links would keep the record for as long as the leaf
		g.Store(t.records.At(g.Node(at.word), c.index), 0)
	}
	if at.word = next; !t.isPacked {
		c.retireRecord(c.record)
	}
	return true
}

func (c *cursor) retireRecord(w tagged.Word) {
	unseal(c.g.Node(w))
	c.g.Retire(w)
}

// makeWay follows a failed swap of the link to the leaf. If the link is frozen, it gives whoever froze it a moment to finish.
func (c *cursor) makeWay() {
	if c.backoff.Wait(); c.path[c.depth].link.Load().Marked() {
		_ = c.rebuild(c.depth - 1) // which gets past the mark even if it finds no memory
	}
}
