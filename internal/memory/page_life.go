package memory

import (
	"fmt"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
)

// A page is an eighth of its class, so that a small class wastes little. It is at most
// usualPageBytes, so that it empties readily, until the slab is so large that page numbers would
// run out: then it is a thousandth of the slab.
const (
	pagesPerClass  = 8
	usualPageBytes = 64 << 10
	pagesPerSlab   = 1024

	// Under a cap a page is at most this part of it. Near the cap a page may be smaller,
	// but not so small that a slab of such pages would run out of page numbers.
	pagesPerCap, leastPagesPerCap = 256, mostPages / 4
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

// grow gives a class one more page, and returns its size. That is zero if another goroutine has added the page.
func (s *Slab) grow(class int) (bytes int, err error) {
	c, space := &s.classes[class], s.pool.space
	if err := space.CheckFits(vm.RoundUp(int(c.size))); err != nil {
		return 0, err
	}
	if bytes, err = s.unpark(class); bytes > 0 || err != nil {
		return bytes, err
	}
	frames := s.framesNear(c, s.pageBytes(c.bytes.Load(), s.bytes.Load()))
	if s.NearCap.Load() || !s.pool.HasRoom(frames*vm.PageSize) {
		frames = min(frames, framesFor(s.LeastPage(class)))
	}
	slots, err := s.addPage(class, frames, false)
	return slots * int(c.size), err
}

// LeastPage returns the room that a class needs in order to grow.
func (s *Slab) LeastPage(class int) int {
	if s.leastPages == nil {
		return s.leastFrames(class) * vm.PageSize
	}
	return int(s.leastPages[class]) * vm.PageSize
}

func (s *Slab) leastFrames(class int) int {
	return s.framesNear(&s.classes[class], int(s.pool.space.Cap()/leastPagesPerCap))
}

// addPage returns the number of slots that it added. It adds none if the class has grown meanwhile.
func (s *Slab) addPage(class, frames int, prefault bool) (slots int, err error) {
	if !s.pool.HasRoom(frames * vm.PageSize) { // before it counts as busy, so that refusals do not wait for each other
		return 0, s.pool.space.errAtCap
	}
	c := &s.classes[class]
	s.pool.busy.Add(1)
	defer s.pool.busy.Add(-1)
	// Getting a number or addresses can block, in the kernel or in Go's allocator, and a whole burst of goroutines may gather
	// there. So those come before any memory is committed, and a goroutine that finds the class grown commits none.
	bytesBefore := c.bytes.Load()
	p, ok := s.takeNumber()
	if !ok {
		return 0, errNoIndices
	}
	defer func() {
		if slots == 0 {
			clearBits(&p.taken, p.bit())
		}
	}()
	s.bases.cover(p.number)
	s.infos.cover(p.number)
	r, err := s.pool.take(frames)
	if err != nil {
		return 0, err
	}
	if c.bytes.Load() > bytesBefore {
		s.pool.unclaim(r)
		return 0, nil
	}
	if r, err = s.pool.use(r, s.framesNear(c, frames*vm.PageSize/4)); err != nil {
		return 0, err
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
	s.countPage(class, r.bytes(), slots)
	unused := p.anchor().Load()
	p.anchor().CompareAndSwap(unused, anchor{head: fresh, free: slots, slots: slots, class: class}.after(unused))
	s.markPartial(p, class)
	p.empty.Or(p.bit()) // if another goroutine has added a page too, this one may never be used
	return slots, nil
}

// countPage counts an empty page that a class gains, or loses if the numbers are negative.
func (s *Slab) countPage(class, bytes, slots int) {
	c := &s.classes[class]
	c.freeSlots.Add(int64(slots))
	s.bytes.Add(int64(bytes))
	s.waste.Add(int64(bytes - slots*int(c.size)))
	switch c.bytes.Add(int64(bytes)) {
	case int64(bytes):
		s.activeClasses.Add(1)
		s.usedClasses[class/64].Or(1 << (class % 64))
		c.largestPage.Store(0)
	case 0:
		s.activeClasses.Add(-1)
	}
	if int32(slots) > c.largestPage.Load() {
		c.largestPage.Store(int32(slots))
	}
}

// Reserve adds pages for n more slots of a class, and makes them resident. A request beyond the
// cap or the machine's memory gets ErrFull at once.
func (s *Slab) Reserve(class, n int) error {
	c := &s.classes[class]
	if room := min(int64(s.pool.Room()), vm.Physical()); int64(n) > room/int64(c.size) {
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
