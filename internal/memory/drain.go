package memory

import (
	"cmp"
	"iter"
	"slices"

	"github.com/offheap/offheap/tagged"
)

// A draining page is one that should empty: its class uses it only rather than grow. That is
// only advice, so it needs no owner, and does no harm if whoever gave it stalls.

// Drain chooses sparse pages, up to about so many bytes, whose slots would fit in the free ones of other pages. It marks
// them as draining, begins a sweep of them, and returns how many it chose.
//
// It takes time in proportion to the bytes, because it chooses among only a few times as many pages. Those are the
// highest, since allocation prefers the lowest.
func (s *Slab) Drain(bytes int) (chosen int) {
	room := s.roomForMoves()
	candidates := s.drainCandidates(room, bytes)
	slices.SortStableFunc(candidates, func(a, b candidate) int { return cmp.Compare(b.free*a.slots, a.free*b.slots) })
	for _, c := range candidates {
		if bytes <= 0 {
			break
		}
		if room[c.class] >= c.slots && setBits(&c.page.draining, c.page.bit()) != 0 {
			room[c.class] -= c.slots
			bytes -= c.slots * s.SizeOf(c.class)
			s.draining.Add(1)
			c.page.unswept.Or(c.page.bit())
			if c.page.anchor().Load().Word == 0 { // recycled meanwhile, so nobody else would clear the mark
				s.reopen(c.page)
			}
			chosen++
		}
	}
	if chosen > 0 {
		s.drains.Add(1)
		s.sweep.Store(firstPosition)
	}
	return chosen
}

// roomForMoves returns, by class, the free slots that will be left once the draining pages are empty.
func (s *Slab) roomForMoves() []int {
	room := make([]int, len(s.classes))
	for number, c := range s.classesWithPages() {
		room[number] = int(c.freeSlots.Load())
	}
	for p := range s.drainingPages() {
		a := unpack(p.anchor().Load())
		room[a.class] -= a.slots
	}
	return room
}

type candidate struct {
	page page
	anchor
}

func (s *Slab) drainCandidates(room []int, bytes int) (candidates []candidate) {
	const least, bytesPerChoice = 32, 8
	var classes []int
	for class, slots := range room {
		if slots > 0 {
			classes = append(classes, class)
		}
	}
	for number, pg := range slices.Backward(*s.groups.Load()) {
		var partial uint64
		for _, class := range classes {
			partial |= pg.partial[class].Load()
		}
		for p := range pg.pages(number, partial&^pg.draining.Load()) {
			if a := unpack(p.anchor().Load()); a.free > 0 && room[a.class] >= a.slots {
				candidates, bytes = append(candidates, candidate{p, a}), bytes-a.slots*s.SizeOf(a.class)/bytesPerChoice
			}
		}
		if bytes <= 0 && len(candidates) >= least {
			break
		}
	}
	return candidates
}

func (s *Slab) drainingPages() iter.Seq[page] {
	return s.pagesIn(0, func(pg *group) uint64 { return pg.draining.Load() })
}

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
	for p := range s.pagesIn(0, func(pg *group) uint64 { return pg.draining.Load() & pg.partial[class].Load() }) {
		s.reopen(p)
		return true
	}
	return false
}
