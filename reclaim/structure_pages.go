package reclaim

import (
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// This file is for a structure that counts its memory exactly, as a cache must. It keeps its data in tails that take
// whole pages of the kernel's, and share them with nothing else.

// PagesHeader is the bytes that the domain keeps before a tail of [AllocPages], in the same pages.
const PagesHeader = wordSize

// AllocPages is [AllocTail] for a tail that has pages of its own, however short it is. It takes its bytes and
// [PagesHeader] from the cap, rounded up to whole pages. It gets ErrFull unless it leaves so many bytes of the cap free.
func AllocPages(g *Guard, slot, class, bytes, leave int) (tagged.Word, Node, error) {
	c, lengths := &g.classes[class], [mostTails]int{bytes}
	if len(c.tails) != 1 || bytes < 0 || leave < 0 {
		panic("reclaim: AllocPages needs a shape with one tail, and sizes that are not negative")
	}
	p := g.planRecord(c, lengths, [mostTails]span{{length: apart}})
	p.leave = leave
	index, blocks, err := g.allocParts(c, lengths, &p)
	if err != nil {
		return 0, Node{}, err
	}
	n := g.node(index)
	n.clearWords(c.references)
	*n.span(c.tails[0]) = p.spans[0]
	n.setBlock(p.spans[0].blockOffset(), blocks[0])
	g.count(liveBytes, g.heap.Size(blocks[0]))
	g.noteAllocated(slot, index)
	return tagged.To(index), n, nil
}

// ShortenPages cuts the tail of a protected node from [AllocPages] to so many bytes, and frees the pages beyond them at once.
// Other operations may go on reading the bytes that stay. None may retire the node or call [Field.View] on it meanwhile.
func ShortenPages(g *Guard, w tagged.Word, bytes int) {
	n := g.Node(w)
	s := n.span(g.classOf(w.Index()).tails[0])
	if s.length != apart || bytes < 0 || PagesHeader+bytes > n.block(s.blockOffset()).Len() {
		panic("reclaim: ShortenPages needs a node from AllocPages, and a size from zero to that of its tail")
	}
	long := n.block(s.blockOffset())
	n.setBlock(s.blockOffset(), g.heap.Shorten(long, PagesHeader+bytes))
	g.count(liveBytes, vm.RoundUp(PagesHeader+bytes)-g.heap.Size(long))
}

// Pages returns the number of tails that have pages of their own and are not freed yet. It also returns the part of the
// cap that there is for all such tails together, which is what the nodes and the tables do not take.
func (d *Domain) Pages() (tails, room int) {
	room = int(d.space.Cap()) - d.slab.Bytes()
	for t := d.tables.Load(); t != nil; t = t.older {
		room -= int(t.committed.Load())
	}
	allocated, freed := d.heap.Runs()
	return int(allocated - freed), room
}
