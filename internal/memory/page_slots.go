package memory

import (
	"cmp"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// take appends up to n free slots of a class to slots, from pages that are not draining. It
// prefers low page numbers, so that the high ones empty as a structure shrinks.
func (s *Slab) take(class, n int, slots []tagged.Index) []tagged.Index {
	c, end := &s.classes[class], len(slots)+n
	open := func(pg *group) uint64 {
		if partial := pg.partial[class].Load(); partial != 0 {
			return partial &^ pg.draining.Load()
		}
		return 0
	}
	for from := int(c.firstGroup.Load()); ; from = 0 { // the estimate may have skipped some
		for p := range s.pagesIn(from, open) {
			if slots = s.pop(p, class, end-len(slots), slots); len(slots) == end {
				if group := int32(p.number / groupPages); group != c.firstGroup.Load() {
					c.firstGroup.Store(group)
				}
				return slots
			}
		}
		if from == 0 {
			return slots
		}
	}
}

// pop appends up to n of a page's free slots to slots.
func (s *Slab) pop(p page, class, n int, slots []tagged.Index) []tagged.Index {
	c, before := &s.classes[class], len(slots)
	unit := cmp.Or(s.unit, uintptr(c.size))
retry:
	for ; ; slots = slots[:before] {
		old, base := s.snapshot(p)
		a := unpack(old)
		if a.free == 0 || a.class != class {
			s.markFull(p, class)
			return slots
		}
		// The page may be emptied and put to another use from here on. Its addresses stay
		// readable, the walk keeps within them, and the tag then fails the swap.
		taken, lastOffset := min(n, a.free), uint32(a.slots-1)*c.pitch
		slots = slices.Grow(slots, taken)[:before+taken]
		unused := slots[before:] // filled from the end, since a cache hands out the last first
		for ; len(unused) > 0 && a.head&fresh == 0; unused = unused[:len(unused)-1] {
			if a.head > lastOffset {
				continue retry
			}
			unused[len(unused)-1] = p.index(a.head)
			a.head = nextIn(step.Peek((*uint64)(pointerTo(base + uintptr(a.head)*unit))))
		}
		first, pitch := p.index(a.head&offsetMask), tagged.Index(c.pitch)
		for n := range unused {
			unused[n] = first + tagged.Index(len(unused)-1-n)*pitch
		}
		a.head = (a.head + uint32(len(unused))*c.pitch) & fieldMask
		a.free -= taken
		if !p.anchor().CompareAndSwap(old, a.after(old)) {
			continue
		}
		if old.Word&zeroed != 0 {
			r := *p.run()
			vm.Reuse(s.pool.region(r).memory(int(r.first), int(r.first+r.frames)))
		}
		c.freeSlots.Add(-int64(taken))
		if a.free == 0 {
			s.markFull(p, class)
		}
		s.clearHeaders(unused)
		return slots
	}
}

func (s *Slab) clearHeaders(slots []tagged.Index) {
	for offset := wordSize; offset <= s.header; offset += wordSize {
		for _, i := range slots {
			step.Publish((*uint64)(unsafe.Add(s.body(i), -offset)), 0)
		}
	}
}

// push frees slots that all lie on one page. If that empties the page, it recycles it.
func (s *Slab) push(slots []tagged.Index) {
	p, first, last := s.page(pageOf(slots[0])), slots[0], slots[len(slots)-1]
	for n, i := range slots[:len(slots)-1] {
		step.Publish((*uint64)(s.body(i)), freeLink(uint32(slots[n+1]&offsetMask)))
	}
	for end := (*uint64)(s.body(last)); ; {
		old := p.anchor().Load()
		a := unpack(old)
		step.Publish(end, freeLink(a.head))
		a.head, a.free = uint32(first&offsetMask), a.free+len(slots)
		next := a.after(old)
		if !p.anchor().CompareAndSwap(old, next) {
			continue
		}
		s.classes[a.class].freeSlots.Add(int64(len(slots)))
		if a.isEmpty() {
			if !s.keepsEmpty && s.Recycle(EmptyPage{p, next}) {
				return
			}
			p.empty.Or(p.bit())
		}
		if a.free == len(slots) {
			s.markPartial(p, a.class)
		}
		return
	}
}

func (s *Slab) markPartial(p page, class int) {
	setBits(&p.partial[class], p.bit())
	if c, group := &s.classes[class], int32(p.number/groupPages); group < c.firstGroup.Load() {
		c.firstGroup.Store(group)
	}
}

// markFull clears the page's bit and then looks again, so that either it or a goroutine that
// frees a slot meanwhile leaves the bit set.
func (s *Slab) markFull(p page, class int) {
	clearBits(&p.partial[class], p.bit())
	if a := unpack(p.anchor().Load()); a.free > 0 && a.class == class {
		s.markPartial(p, class)
	}
}
