package reclaim

import (
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/tagged"
)

// A record is a node with a tail: the bytes of its strings follow its shape, in the same slot.
//
//	| links, fields and spans | "key" | "value" |
//	| links, fields and spans | "key" | block ──┼─►  | count | a long value |
//
// A string that is too long for that lies apart, in a block. The block counts the records that
// name it, so that moving a record does not copy it.

// A span says where in its record a string is.
type span struct {
	offset, length uint16
}

const (
	// apart is the length of a span whose string is in a block, named by the next whole word.
	apart = 1<<16 - 1
	// emptySlice is the length of a span that stands for the mark of an empty slice. The mark itself would not fit in the place of
	// a short value, and a full map must take that overwrite.
	emptySlice = apart - 1

	mostTails     = 2
	largestTailed = 16 << 10 // bytes in a shape
	neverApart    = 2 << 10  // a run of frames would be mostly waste
)

func (n Node) span(offset uintptr) *span { return (*span)(unsafe.Add(n.p, offset)) }

func (s span) blockOffset() uintptr { return wholeWords(uintptr(s.offset)) }

func wholeWords(bytes uintptr) uintptr { return (bytes + wordSize - 1) &^ (wordSize - 1) }

// AddTail is [AddField] for a node's only field that is not pointer-free. Its bytes then lie behind
// the node, so that the two are one allocation, and only [Field.Alloc] can write it. A pointer-free T
// is added as AddField does.
func AddTail[T any](s *Shape) (Field[T], error) { return addField[T](s, placeAfter(s, 0)) }

// placeAfter returns the place for the strings of a shape that is about to grow by some bytes.
func placeAfter(s *Shape, bytes uintptr) place {
	if s.size+bytes > largestTailed/2 {
		return inBlock
	}
	return inTail
}

// A Record is two fields, such as a key and a value, that are one allocation with their node.
// Only [Record.Alloc] can write them.
type Record[A, B any] struct {
	// First and Second are in that order in the node.
	First  Field[A]
	Second Field[B]
}

// AddRecord is [AddTail] for two fields.
func AddRecord[A, B any](s *Shape) (r Record[A, B], err error) {
	place := placeAfter(s, inlineSize[A]()+inlineSize[B]())
	if r.First, err = addField[A](s, place); err == nil {
		r.Second, err = addField[B](s, place)
	}
	return r, err
}

// Alloc is [Field.Alloc] for both fields.
func (r Record[A, B]) Alloc(g *Guard, slot, class int, a A, b B) (w tagged.Word, n Node, err error) {
	inline.Outer(func() {
		if size := g.classes[class].size; liesBeyond(r.First, size) || liesBeyond(r.Second, size) {
			err = errLateField
		} else if !r.First.Inline() || !r.Second.Inline() {
			w, n, err = allocFields(g, slot, class, r, a, b)
		} else if w, n, err = g.Alloc(slot, class); err == nil {
			*pointerTo(r.First, n), *pointerTo(r.Second, n) = a, b
		}
	})
	return w, n, err
}

// AllocTail is [Guard.Alloc] for a shape whose only tail is a []byte. That has so many bytes, of unspecified
// contents, for the structure to write through [Field.View].
func AllocTail(g *Guard, slot, class, bytes int) (tagged.Word, Node, error) {
	if len(g.classes[class].tails) != 1 || bytes < 0 {
		panic("reclaim: AllocTail needs a shape with one tail, and a size that is not negative")
	}
	w, n, err := g.allocRecord(slot, class, bytes, 0)
	if err == nil {
		if tail := (location{g.classes[class].tails[0], inTail}).bytes(g, n); codec.IsEmptyMark(tail) { // from the slot's last life
			clear(tail)
		}
	}
	return w, n, err
}

// A recordPlan says where the strings of a record go.
type recordPlan struct {
	spans     [mostTails]span
	runs      [mostTails]int // the size of each block, or zero for a string that is in the slot
	slabClass int
	leave     int // the bytes of the cap that must stay free
}

// planRecord puts a string apart if it is long, or if its span in like says so.
func (g *Guard) planRecord(c *class, lengths [mostTails]int, like [mostTails]span) (p recordPlan) {
	order := [mostTails]int{0, 1}
	if len(c.tails) == 2 && lengths[1] < lengths[0] { // the shorter is likely the key, which searches read
		order = [mostTails]int{1, 0}
	}
	size, sizes := c.size, g.domain.sizes
	for _, i := range order[:len(c.tails)] {
		if length := lengths[i]; length == codec.EmptySlice {
			p.spans[i] = span{uint16(size), emptySlice}
		} else if length <= max(sizes.Worthwhile-int(size), neverApart) && like[i].length != apart {
			p.spans[i], size = span{uint16(size), uint16(length)}, size+uintptr(length)
		} else {
			p.spans[i], p.runs[i], size = span{uint16(size), apart}, vm.RoundUp(wordSize+length), wholeWords(size)+wordSize
		}
	}
	p.slabClass = len(g.classes) + sizes.Class(g.domain.traits.Header+int(size))
	return p
}

func (g *Guard) demandOf(p recordPlan) demand {
	d := g.demandFor(p.slabClass, p.runs[:]...)
	d.runs += p.leave
	return d
}

// replan looks for another plan when the reserve does not admit the best one. A record that replaces a larger one can take
// the same sizes as that. Under a cap that is too small for a page of each class, any record can take a larger slot.
func (g *Guard) replan(c *class, lengths [mostTails]int, best recordPlan) recordPlan {
	if old := g.replacedNode(); old != tagged.Nil {
		var like [mostTails]span
		for i, offset := range c.tails {
			like[i] = *g.node(old).span(offset)
		}
		if p := g.planRecord(c, lengths, like); p.slabClass <= g.slab.Class(old) {
			if p.slabClass = g.slab.Class(old); g.demandOf(p).keepsSizes {
				return p
			}
		}
	}
	sizes := g.domain.sizes
	for p := best; sizes.Scarce() && p.slabClass < len(g.classes)+sizes.Class(memory.LargestSlot); {
		p.slabClass++
		if available, _ := g.nodes.Available(p.slabClass); available > 0 && g.admit(g.demandOf(p)) == admitted {
			return p
		}
	}
	return best
}

// allocParts allocates the slot and the blocks of a record, or nothing. It may change the plan.
func (g *Guard) allocParts(c *class, lengths [mostTails]int, p *recordPlan) (i tagged.Index, blocks [mostTails]memory.Block, err error) {
	if err := g.checkBlockSize(max(lengths[0], lengths[1])); err != nil {
		return i, blocks, err
	}
	if p.runs == [mostTails]int{} {
		if i = g.allocFromPages(p.slabClass); i != tagged.Nil {
			return i, blocks, nil
		}
	}
	d := g.demandOf(*p)
	if (d.replaces > 0 || g.domain.sizes.Scarce()) && g.admit(d) != admitted {
		*p = g.replan(c, lengths, *p)
		d = g.demandOf(*p)
	}
	err = g.obtain(d, func() (err error) {
		if p.leave > 0 && !g.domain.pool.HasRoom(d.runs) {
			return g.domain.space.ErrAtCap()
		}
		for n, size := range p.runs {
			if size > 0 && err == nil {
				blocks[n], err = g.allocCounted(lengths[n])
			}
		}
		if err == nil && p.leave > 0 && !g.domain.pool.HasRoom(p.leave) { // others have passed the first check too
			err = g.domain.space.ErrAtCap()
		}
		if err == nil {
			i, err = g.allocSlot(p.slabClass)
		}
		if err != nil {
			g.dropCounted(blocks[:]...)
			clear(blocks[:])
		}
		return err
	})
	return i, blocks, err
}

// allocRecord is Alloc for a shape with a tail, given a length for each of its spans.
func (g *Guard) allocRecord(slot, class, first, second int) (tagged.Word, Node, error) {
	c, lengths := &g.classes[class], [mostTails]int{first, second}
	p := g.planRecord(c, lengths, [mostTails]span{})
	var blocks [mostTails]memory.Block
	index := tagged.Nil
	if p.runs[0]|p.runs[1] == 0 && !g.slab.NearCap.Load() {
		index = g.nodes.TryAllocAny(p.slabClass)
	}
	if index == tagged.Nil {
		var err error
		if index, blocks, err = g.allocParts(c, lengths, &p); err != nil {
			return 0, Node{}, err
		}
	}
	n := g.node(index)
	n.clearWords(c.references)
	for i, offset := range c.tails {
		s := p.spans[i]
		*n.span(offset) = s
		if s.length == apart {
			n.setBlock(s.blockOffset(), blocks[i])
			g.count(liveBytes, g.heap.Size(blocks[i]))
		}
	}
	g.noteAllocated(slot, index)
	return tagged.To(index), n, nil
}

func (g *Guard) noteAllocated(slot int, node tagged.Index) {
	if step.Debug {
		g.checkAlloc(slot, node)
	}
	g.count(allocated, 1)
	g.count(liveBytes, g.slab.Size(node))
	if g.initializer != nil {
		g.initializer.Allocated(slot, node)
	}
}

// classOfRecord tells the shapes apart by their sizes, since a tail starts where its shape ends.
func (g *Guard) classOfRecord(i tagged.Index) *class {
	tailed := g.domain.tailed
	if len(tailed) > 1 {
		n, start := g.node(i), uintptr(apart)
		for _, offset := range tailed[0].tails {
			start = min(start, uintptr(n.span(offset).offset))
		}
		for _, c := range tailed {
			if c.size == start {
				return c
			}
		}
	}
	return tailed[0]
}
