package memory

import (
	"fmt"
	"math"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// A page is an eighth of its class, so that a small class wastes little. It is at most
// usualPageBytes, so that it empties readily, until the slab is so large that page numbers would
// run out: then it is a thousandth of the slab.
const (
	pagesPerClass  = 8
	usualPageBytes = 64 << 10
	pagesPerSlab   = 1024

	// Under a cap a page is at most this part of it. Near the cap it may be a scrap, which is smaller,
	// but not so small that a slab of scraps would run out of page numbers.
	pagesPerCap, scrapsPerCap = 256, mostPages / 4
)

var errNoIndices = fmt.Errorf("%w: the arena has used all its indices", ErrFull)

// pageBytes returns about how large the next page of a class is, given the bytes in that class
// and in the slab.
func (s *Slab) pageBytes(classBytes, slabBytes int64) int {
	return int(min(classBytes/pagesPerClass, max(usualPageBytes, slabBytes/pagesPerSlab), s.pool.space.limit/pagesPerCap))
}

// framesNear returns the length of a page that holds about so many bytes of slots, and leaves
// little over.
func (s *Slab) framesNear(c *class, bytes int) int {
	size := int(c.size)
	mostFrames := min(framesFor(c.mostSlots()*size), longestRun)
	best := min(framesFor(max(bytes, size)), mostFrames)
	waste := func(frames int) float64 { return float64(frames*vm.PageSize%size) / float64(frames*vm.PageSize) }
	for frames := best + 1; waste(best) > 1.0/32 && frames <= min(mostFrames, s.pool.space.capFrames()/64); frames++ {
		if waste(frames) < waste(best) {
			best = frames
		}
	}
	return best
}

func (c *class) mostSlots() int { return 1 << offsetBits / int(c.pitch) }

// grow gives a class one more page.
func (s *Slab) grow(class int) error {
	c, space := &s.classes[class], s.pool.space
	if err := space.checkFits(vm.RoundUp(int(c.size))); err != nil {
		return err
	}
	frames := s.framesNear(c, s.pageBytes(c.bytes.Load(), s.bytes.Load()))
	if !s.pool.HasRoom(frames * vm.PageSize) {
		frames = min(frames, framesFor(s.LeastPage(class)))
	}
	_, err := s.addPage(class, frames, false)
	return err
}

// LeastPage returns the room that a class needs in order to grow.
func (s *Slab) LeastPage(class int) int {
	c := &s.classes[class]
	scrap := min(int(s.pool.space.limit/scrapsPerCap), s.pageBytes(c.bytes.Load(), s.bytes.Load()))
	return s.framesNear(c, scrap) * vm.PageSize
}

// addPage returns the number of slots that it added.
func (s *Slab) addPage(class, frames int, prefault bool) (slots int, err error) {
	if !s.pool.HasRoom(frames * vm.PageSize) { // before it counts as busy, so that refusals do not wait for each other
		return 0, errAtCap
	}
	c := &s.classes[class]
	s.pool.busy.Add(1)
	defer s.pool.busy.Add(-1)
	r, err := s.pool.alloc(frames, s.framesNear(c, frames*vm.PageSize/4))
	if err != nil {
		return 0, err
	}
	p, ok := s.takeNumber()
	if !ok {
		s.pool.free(r)
		return 0, errNoIndices
	}
	slots = min(r.bytes()/int(c.size), c.mostSlots())
	*p.run() = r
	if prefault {
		vm.Prefault(s.pool.region(r).memory(int(r.first), int(r.first+r.frames)))
	}
	s.bases.set(p.number, uint64(s.pool.address(r))+uint64(s.header))
	s.infos.set(p.number, uint64(c.size)<<8|uint64(class))
	if step.Debug {
		s.notePage(p, c, slots)
	}
	s.reopen(p)
	s.countPage(c, r.bytes(), slots)
	unused := p.anchor().Load()
	p.anchor().CompareAndSwap(unused, anchor{head: fresh, free: slots, slots: slots, class: class}.after(unused))
	s.markPartial(p, class)
	return slots, nil
}

func (s *Slab) countPage(c *class, bytes, slots int) {
	c.freeSlots.Add(int64(slots))
	s.bytes.Add(int64(bytes))
	switch c.bytes.Add(int64(bytes)) {
	case int64(bytes):
		s.activeClasses.Add(1)
	case 0:
		s.activeClasses.Add(-1)
	}
}

// Reserve adds pages for n more slots of a class, and makes them resident. A request beyond the
// cap or the machine's memory gets ErrFull at once.
func (s *Slab) Reserve(class, n int) error {
	c := &s.classes[class]
	room := min(s.pool.space.Room(), math.MaxInt64/2) + int64(s.pool.IdleBytes())
	if room = min(room, vm.Physical()); int64(n) > room/int64(c.size) {
		return fmt.Errorf("%w: %d nodes of %d bytes do not fit in the %d bytes available", ErrFull, n, c.size, room)
	}
	if n > MostSlots {
		return errNoIndices
	}
	total := int64(n) * int64(c.size)
	for bytes := s.pageBytes(total, total); n > 0; {
		frames := min(s.framesNear(c, bytes), framesFor(n*int(c.size)))
		slots, err := s.addPage(class, frames, true)
		if err != nil {
			return err
		}
		n -= slots
	}
	return nil
}

// An EmptyPage is a page as it was at a moment when all its slots were free.
type EmptyPage struct {
	page  page
	state tagged.Wide
}

// EmptyPages returns the pages that are empty and have not been recycled.
func (s *Slab) EmptyPages() (empty []EmptyPage) {
	for p := range s.partialPages() {
		if state := p.anchor().Load(); unpack(state).isEmpty() {
			empty = append(empty, EmptyPage{p, state})
		}
	}
	return empty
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
	s.countPage(&s.classes[a.class], -r.bytes(), -a.slots)
	clearBits(&p.partial[a.class], p.bit())
	s.reopen(p)
	clearBits(&p.taken, p.bit())
	return true
}

// RecycleEmpty recycles every empty page.
func (s *Slab) RecycleEmpty() {
	for _, empty := range s.EmptyPages() {
		s.Recycle(empty)
	}
}

// ZeroEmpty gives the kernel the frames of each empty page, and returns their size. Unlike
// RecycleEmpty it leaves the pages to their classes, and still counts them against the cap.
func (s *Slab) ZeroEmpty() (bytes int) {
	s.pool.busy.Add(1)
	defer s.pool.busy.Add(-1)
	for _, empty := range s.EmptyPages() {
		p, a := empty.page, unpack(empty.state)
		taken := anchor{slots: a.slots, class: a.class}.after(empty.state)
		if empty.state.Word&zeroed != 0 || !p.anchor().CompareAndSwap(empty.state, taken) {
			continue
		}
		r := *p.run()
		s.pool.region(r).release(int(r.first), int(r.first+r.frames))
		if step.Debug {
			s.noteZeroed(p)
		}
		a.head = fresh
		next := a.after(taken)
		next.Word |= zeroed
		p.anchor().CompareAndSwap(taken, next)
		s.markPartial(p, a.class)
		bytes += r.bytes()
	}
	return bytes
}
