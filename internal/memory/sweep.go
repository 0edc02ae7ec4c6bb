package memory

import (
	"iter"
	"math"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A sweep passes once over the slots of the draining pages, so that their contents can be moved. Its position is one
// shared word: a page's number above a slot's, or zero between sweeps. Any goroutine takes the next few slots by advancing
// that. One that stalls with its slots keeps their page from emptying, until it goes on or the page is swept again.
const firstPosition = 1 << 32

// IsSweeping reports whether a sweep has slots left.
func (s *Slab) IsSweeping() bool { return s.draining.Load() != 0 && s.sweep.Load() != 0 }

// SweepAgain begins a sweep of all draining pages, including those that an earlier sweep has passed.
func (s *Slab) SweepAgain() {
	if s.draining.Load() == 0 {
		return
	}
	for _, pg := range *s.groups.Peek() {
		pg.unswept.Store(math.MaxUint64)
	}
	s.sweep.Store(firstPosition)
}

// EndSweep skips the slots that are left.
func (s *Slab) EndSweep() { s.sweep.Store(0) }

// Sweep yields the next slots of the sweep: about so many bytes of them, and at least a few.
func (s *Slab) Sweep(bytes int) iter.Seq[StaleSlot] {
	return func(yield func(StaleSlot) bool) {
		for left := bytes; left > 0; {
			first, slots, ok := s.takeFromSweep(left)
			if !ok {
				return
			}
			for range slots {
				if !yield(first) {
					return
				}
				first.address += uintptr(first.size + s.header)
			}
			left -= max(slots*(first.size+s.header), emptyPageCost)
		}
	}
}

// emptyPageCost is the bytes that a page with nothing to move counts for.
const emptyPageCost = 256

// takeFromSweep returns some neighbouring slots, and none for a page that is empty.
func (s *Slab) takeFromSweep(bytes int) (first StaleSlot, slots int, ok bool) {
	const mostAtOnce = 32
	for position := s.sweep.Load(); position != 0; position = s.sweep.Load() {
		p, from, found := s.sweptNext(position)
		if !found {
			s.sweep.CompareAndSwap(position, 0)
			continue
		}
		state, base := s.snapshot(p)
		a, next := unpack(state), uint64(p.number+1)<<32
		size := s.SizeOf(a.class)
		if slots = 0; !a.isEmpty() && from < a.slots {
			if slots = min(a.slots-from, mostAtOnce, bytes/size+1); from+slots < a.slots {
				next = uint64(p.number)<<32 | uint64(from+slots)
			}
		}
		if s.sweep.CompareAndSwap(position, next) {
			if uint32(next>>32) != p.number {
				p.unswept.And(^p.bit())
			}
			return StaleSlot{base + uintptr(from*size), size - s.header, a.class}, slots, true
		}
	}
	return first, 0, false
}

// sweptNext returns the first page to sweep from a position on, and the slot to begin with.
func (s *Slab) sweptNext(position uint64) (_ page, slot int, found bool) {
	number := uint32(position >> 32)
	for p := range s.pagesIn(int(number/groupPages), func(pg *group) uint64 { return pg.draining.Load() & pg.unswept.Load() }) {
		if p.number == number {
			return p, int(uint32(position)), true
		} else if p.number > number {
			return p, 0, true
		}
	}
	return page{}, 0, false
}

// A StaleSlot is the body of a slot, or a block, that nothing protects. It may be in any state, and its page in another use
// by now. Its addresses stay readable until the pool is closed, but what they hold may be anything.
type StaleSlot struct {
	address uintptr
	size    int
	class   int
}

// Class returns the class that a slot had when it was found.
func (s StaleSlot) Class() int { return s.class }

// Len returns the number of bytes.
func (s StaleSlot) Len() int { return s.size }

// Word returns the word at an offset, or zero if that is out of bounds.
func (s StaleSlot) Word(offset int) uint64 {
	if offset < 0 || offset+wordSize > s.size {
		return 0
	}
	return step.Peek((*uint64)(pointerTo(s.address + uintptr(offset))))
}

// Copy returns so many bytes from an offset, or false if they are out of bounds. The copy lies in the buffer, which
// grows if it must, and is aligned as the original is. The race with a writer is intended, so the race detector is kept out of it.
//
//go:norace
func (s StaleSlot) Copy(offset, length int, buffer *[]uint64) ([]byte, bool) {
	if offset < 0 || length < 0 || offset+length > s.size {
		return nil, false
	}
	if words := length/wordSize + 2; len(*buffer) < words {
		*buffer = make([]uint64, words)
	}
	copied := unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(&(*buffer)[0]), offset%wordSize)), length)
	for i := range copied { // the built-in copy would be reported
		copied[i] = *(*byte)(pointerTo(s.address + uintptr(offset+i)))
	}
	return copied, true
}

// Stale returns the bytes of a block whose handle may be any word. They are empty if it leads outside the heap.
func (h *Heap) Stale(b Block) StaleSlot {
	if b&runBit != 0 {
		if r, regions := b.run(), *h.pool.regions.Peek(); int(r.region) < len(regions) && int(r.first+r.frames) <= regions[r.region].frames {
			return StaleSlot{address: h.pool.address(r), size: b.Len()}
		}
		return StaleSlot{}
	}
	if slot := h.Slab.Stale(b.index()); b.Len() <= slot.size {
		return StaleSlot{address: slot.address, size: b.Len()}
	}
	return StaleSlot{}
}

// Stale returns the slot of an index that may be any number. It is empty if the slab has no such slot.
func (s *Slab) Stale(i tagged.Index) StaleSlot {
	if s == nil || int(pageOf(i)/groupPages) >= len(*s.groups.Peek()) {
		return StaleSlot{}
	}
	state, base := s.snapshot(s.page(pageOf(i)))
	a := unpack(state)
	if slot, size := int(i&offsetMask)/int(s.classes[a.class].pitch), s.SizeOf(a.class); slot < a.slots {
		return StaleSlot{base + uintptr(slot*size), size - s.header, a.class}
	}
	return StaleSlot{}
}
