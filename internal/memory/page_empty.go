package memory

import (
	"iter"
	"math"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// This file has what can become of an empty page. It can be recycled, for any class to use. Or it can stay with its
// class, and be zeroed or parked.

// An EmptyPage is a page as it was at a moment when all its slots were free.
type EmptyPage struct {
	page  page
	state tagged.Wide
}

// bytesOf returns about the size of an empty page.
func (s *Slab) bytesOf(empty EmptyPage) int {
	a := unpack(empty.state)
	return a.slots * int(s.classes[a.class].size)
}

// emptyPages yields the pages that are empty and have not been recycled. A page gets its bit just after it empties, and
// loses it only here. Looking again after that means that no empty page is left without the bit.
func (s *Slab) emptyPages() iter.Seq[EmptyPage] {
	return func(yield func(EmptyPage) bool) {
		for p := range s.pagesIn(0, func(pg *group) uint64 { return pg.empty.Load() }) {
			p.empty.And(^p.bit())
			if state := p.anchor().Load(); unpack(state).isEmpty() {
				if p.empty.Or(p.bit()); !yield(EmptyPage{p, state}) {
					return
				}
			}
		}
	}
}

// EmptyPages returns empty pages of so many bytes and a few more, or all that there are.
func (s *Slab) EmptyPages(bytes int) (pages []EmptyPage) {
	const few = 32
	more := few
	for empty := range s.emptyPages() {
		if pages, bytes = append(pages, empty), bytes-s.bytesOf(empty); bytes <= 0 {
			if more--; more == 0 {
				break
			}
		}
	}
	return pages
}

// Recycle gives a page back to the pool, and reports whether it did. It does not if any slot of
// it has been taken since it was seen empty.
func (s *Slab) Recycle(empty EmptyPage) bool {
	p, a := empty.page, unpack(empty.state)
	if !p.anchor().CompareAndSwap(empty.state, anchor{}.after(empty.state)) {
		return false
	}
	r := *p.run()
	s.pool.free(r)
	s.countPage(a.class, -r.bytes(), -a.slots)
	clearBits(&p.partial[a.class], p.bit())
	s.reopen(p)
	clearBits(&p.taken, p.bit())
	return true
}

// RecycleAll is Recycle for each of some pages.
func (s *Slab) RecycleAll(pages []EmptyPage) {
	for _, empty := range pages {
		s.Recycle(empty)
	}
}

// RecycleEmpty recycles every empty page.
func (s *Slab) RecycleEmpty() { s.RecycleAll(s.EmptyPages(math.MaxInt)) }

// withdraw takes all the slots of an empty page at once, unless any has been taken since it was seen.
func (s *Slab) withdraw(empty EmptyPage) bool {
	a := unpack(empty.state)
	return empty.page.anchor().CompareAndSwap(empty.state, anchor{slots: a.slots, class: a.class}.after(empty.state))
}

// restore undoes withdraw for a page whose frames are zeros now.
func (s *Slab) restore(p page) {
	if step.Debug {
		s.noteZeroed(p)
	}
	withdrawn := p.anchor().Load()
	a := unpack(withdrawn)
	a.head, a.free = fresh, a.slots
	next := a.after(withdrawn)
	next.Word |= zeroed
	p.anchor().CompareAndSwap(withdrawn, next)
	s.markPartial(p, a.class)
	p.empty.Or(p.bit())
}

// ZeroEmpty gives the kernel the frames of each empty page, and returns their size. Unlike
// RecycleEmpty it leaves the pages to their classes, and still counts them against the cap.
func (s *Slab) ZeroEmpty() (bytes int) {
	s.pool.busy.Add(1)
	defer s.pool.busy.Add(-1)
	for empty := range s.emptyPages() {
		if empty.state.Word&zeroed == 0 && s.withdraw(empty) {
			r := *empty.page.run()
			s.pool.region(r).release(int(r.first), int(r.first+r.frames))
			s.restore(empty.page)
			bytes += r.bytes()
		}
	}
	return bytes
}

// Park takes empty pages of so many bytes off the cap, and returns their size. They keep their addresses and their class,
// and come back when the class grows. If onlyZeroed is set, it leaves the pages whose headers would be lost.
func (s *Slab) Park(bytes int, onlyZeroed bool) (parked int) {
	for empty := range s.emptyPages() {
		if parked >= bytes {
			break
		}
		if p := empty.page; (!onlyZeroed || empty.state.Word&zeroed != 0) && s.withdraw(empty) {
			r := *p.run()
			parked += s.pool.decommit(s.pool.region(r), int(r.first), int(r.first+r.frames))
			s.pool.used.Add(-int64(r.frames))
			setBits(&p.parked, p.bit())
			s.parked.Add(1)
		}
	}
	return parked
}

// unpark brings back a parked page of a class, if there is one, and returns its size.
func (s *Slab) unpark(class int) (bytes int, err error) {
	if s.parked.Load() == 0 {
		return 0, nil
	}
	for p := range s.pagesIn(0, func(pg *group) uint64 { return pg.parked.Load() }) {
		if s.Class(p.index(0)) != class || clearBits(&p.parked, p.bit()) == 0 {
			continue
		}
		r := *p.run()
		s.pool.used.Add(int64(r.frames))
		if err := s.pool.commit(r); err != nil {
			s.pool.used.Add(-int64(r.frames))
			setBits(&p.parked, p.bit())
			return 0, err
		}
		s.parked.Add(-1)
		s.restore(p)
		return r.bytes(), nil
	}
	return 0, nil
}
