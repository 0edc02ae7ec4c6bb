package memory

import (
	"cmp"
	"iter"
	"slices"

	"github.com/offheap/offheap/tagged"
)

// A draining page is one that should empty: its class uses it only rather than grow. That is
// only advice, so it needs no owner, and does no harm if whoever gave it stalls.

// Bytes returns the size of all pages.
func (s *Slab) Bytes() int { return int(s.bytes.Load()) }

// Slack returns about how many bytes of pages could be recycled if slots were moved. It
// takes time in proportion to the number of classes.
func (s *Slab) Slack() (bytes int) {
	for i := range s.classes {
		c := &s.classes[i]
		if free := int(c.freeSlots.Load()) * int(c.size); free > 0 {
			bytes += max(free-s.pageBytes(c.bytes.Load(), s.bytes.Load()), 0)
		}
	}
	return bytes
}

// partialPages yields the pages that have a free slot, and perhaps some others.
func (s *Slab) partialPages() iter.Seq[page] {
	var classes []int
	for class := range s.classes {
		if s.classes[class].freeSlots.Load() > 0 {
			classes = append(classes, class)
		}
	}
	return s.pagesIn(0, func(sh *shelf) (partial uint64) {
		for _, class := range classes {
			partial |= sh.partial[class].Load()
		}
		return partial
	})
}

// Pages is a list of pages.
type Pages []page

// Drain chooses the sparsest pages, up to about so many bytes, whose slots would fit in the free
// ones of other pages. It marks them as draining and returns them.
func (s *Slab) Drain(bytes int) (chosen Pages) {
	type candidate struct {
		page page
		anchor
	}
	var candidates []candidate
	room := make([]int, len(s.classes))
	for p := range s.partialPages() {
		if a := unpack(p.anchor().Load()); a.free > 0 && p.draining.Load()&p.bit() == 0 {
			candidates = append(candidates, candidate{p, a})
			room[a.class] += a.free
		}
	}
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.free*a.slots, a.free*b.slots) })
	for _, c := range candidates {
		if bytes <= 0 {
			break
		}
		if room[c.class] >= c.slots && setBits(&c.page.draining, c.page.bit()) != 0 {
			room[c.class] -= c.slots
			bytes -= c.slots * int(s.classes[c.class].size)
			s.draining.Add(1)
			if c.page.anchor().Load().Word == 0 { // recycled meanwhile, so nobody else would clear the mark
				s.reopen(c.page)
			}
			chosen = append(chosen, c.page)
		}
	}
	if len(chosen) > 0 {
		s.drains.Add(1)
	}
	return chosen
}

// Draining returns the pages that are marked as draining.
func (s *Slab) Draining() Pages {
	if s.draining.Load() == 0 {
		return nil
	}
	return slices.Collect(s.pagesIn(0, func(sh *shelf) uint64 { return sh.draining.Load() }))
}

// Drains counts the calls of Drain that chose a page.
func (s *Slab) Drains() uint32 { return s.drains.Load() }

// IsDraining reports whether a slot, which may be free, lies on a draining page.
func (s *Slab) IsDraining(i tagged.Index) bool {
	p := s.page(pageOf(i))
	return p.draining.Load()&p.bit() != 0
}

// Reopen makes the page of a slot stop draining.
func (s *Slab) Reopen(i tagged.Index) { s.reopen(s.page(pageOf(i))) }

func (s *Slab) reopen(p page) {
	if clearBits(&p.draining, p.bit()) != 0 {
		s.draining.Add(-1)
	}
}

// reopenOne reports whether a class had a draining page with a free slot.
func (s *Slab) reopenOne(class int) bool {
	if s.draining.Load() == 0 {
		return false
	}
	for p := range s.pagesIn(0, func(sh *shelf) uint64 { return sh.draining.Load() & sh.partial[class].Load() }) {
		s.reopen(p)
		return true
	}
	return false
}

// FirstWords yields the address of the first word in each slot of some pages. The slots may be
// in any state, and the pages in another use by now, so the words are only for step.Peek.
func (s *Slab) FirstWords(pages Pages) iter.Seq[*uint64] {
	return func(yield func(*uint64) bool) {
		for _, p := range pages {
			state, base := s.snapshot(p)
			a := unpack(state)
			if a.isEmpty() {
				continue
			}
			for n := range uintptr(a.slots) {
				if !yield((*uint64)(pointerTo(base + n*uintptr(s.classes[a.class].size)))) {
					return
				}
			}
		}
	}
}
