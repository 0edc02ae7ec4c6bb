package memory

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// An index is a page number above an offset. Page 0 is never used, which makes index 0 nil.
const (
	offsetBits = 16
	offsetMask = 1<<offsetBits - 1
	mostPages  = 1 << (32 - offsetBits)

	// MostSlots bounds the slots of one slab.
	MostSlots = (mostPages - 1) << offsetBits
)

// A SlabConfig describes a [Slab].
type SlabConfig struct {
	// Sizes has the bytes in a slot of each class, header included. There are at most 256.
	Sizes []int
	// Header is the bytes at the start of a slot that are zeroed when it is first handed out, and
	// that the slab does not write afterwards. An index names the body, which follows them.
	Header int
	// KeepsEmpty leaves a page with its class when it empties, until [Slab.Recycle].
	KeepsEmpty bool
	// NoCache makes a [Cache] keep nothing.
	NoCache bool
}

// A Slab hands out slots of some sizes, through a [Cache].
type Slab struct {
	// unit is the bytes for each step of an offset, if that is the same on all pages. Then an
	// address takes one load after the index. If it is zero, offsets count slots.
	unit  uintptr
	bases table // by page: the address of the first body
	infos table // by page: the slot's size above 8 bits of class

	// NearCap makes new pages as small as they can be. The slab's user sets it.
	NearCap atomic.Bool
	// AtOnce is for [Slab.SlotsAtOnce], by class. The slab's user may set it at the start, for the first few classes.
	AtOnce []int

	pool       *Pool
	header     int
	keepsEmpty bool
	noCache    bool
	classes    []class
	leastPages []int32                // by class, in frames; nil unless there is a cap, which makes them needed often
	groups     step.Pointer[[]*group] // copied to be changed

	_ cacheline.Pad // what follows is written often

	sweep tagged.Counter // see Sweep

	// These only guide choices, so they are not steps for the explorer.
	bytes         atomic.Int64 // in all pages
	waste         atomic.Int64 // at the ends of pages, where no slot fits
	activeClasses atomic.Int32 // those that have a page
	draining      atomic.Int32 // pages
	parked        atomic.Int32 // pages
	drains        atomic.Uint32
	usedClasses   [mostClasses / 64]atomic.Uint64 // a bit for each that has ever had a page
}

const mostClasses = 256

// A class is the state that all slots of one size share.
type class struct {
	size  int32
	pitch uint32 // from one slot's offset to the next's

	// Estimates, like those of the slab.
	bytes       atomic.Int64
	freeSlots   atomic.Int64
	firstGroup  atomic.Int32 // where the search for a free slot begins
	largestPage atomic.Int32 // in slots, since the class last had no page
}

// SlotSize returns the size of a slot for a body behind a header. It is a multiple of 8, and
// of 16 if the header is.
func SlotSize(header, body int) int {
	align := wordSize
	if header > 0 && header%16 == 0 {
		align = 16
	}
	return ceilDiv(header+max(body, wordSize), align) * align
}

// NewSlab returns an empty slab.
func NewSlab(pool *Pool, config SlabConfig) *Slab {
	s := &Slab{pool: pool, header: config.Header, keepsEmpty: config.KeepsEmpty, noCache: config.NoCache, classes: make([]class, len(config.Sizes))}
	// A common unit of 8 bytes limits a slab to 32 GiB, so it is only for a few small sizes.
	if sizes := config.Sizes; len(sizes) == 1 {
		s.unit = uintptr(sizes[0])
	} else if len(sizes) <= firstClasses && slices.Min(sizes) < 256 && slices.Max(sizes) <= 16<<10 {
		s.unit = wordSize
	}
	for i, size := range config.Sizes {
		s.classes[i].size, s.classes[i].pitch = int32(size), 1
		if s.unit != 0 {
			s.classes[i].pitch = uint32(size / int(s.unit))
		}
	}
	for i := 0; i < len(s.classes) && pool.space.Cap() > 0; i++ {
		s.leastPages = append(s.leastPages, int32(s.leastFrames(i)))
	}
	s.bases.init()
	s.infos.init()
	s.groups.Store(new([]*group))
	return s
}

func pageOf(i tagged.Index) uint32 { return uint32(i) >> offsetBits }

// Pointer returns the address of the body of a slot, which must be allocated.
func (s *Slab) Pointer(i tagged.Index) unsafe.Pointer {
	if step.Debug {
		s.checkAllocated(i)
	}
	return s.body(i)
}

// body is Pointer for a slot that may be free. It is spelt without calls so that it inlines.
func (s *Slab) body(i tagged.Index) unsafe.Pointer {
	entry, unit := uintptr(i>>offsetBits)*wordSize+headWords*wordSize, s.unit
	if unit == 0 {
		unit = *(*uintptr)(unsafe.Add(atomic.LoadPointer(&s.infos.current), entry)) >> 8
	}
	return unsafe.Add(*(*unsafe.Pointer)(unsafe.Add(atomic.LoadPointer(&s.bases.current), entry)), uintptr(uint16(i))*unit)
}

// Header returns the address of the header of a slot, which may be free as long as its page is
// not recycled.
func (s *Slab) Header(i tagged.Index) unsafe.Pointer {
	if step.Debug {
		s.checkPage(i)
	}
	return unsafe.Add(s.body(i), -s.header)
}

// Class returns the class of a slot.
func (s *Slab) Class(i tagged.Index) int { return int(uint8(*s.infos.at(pageOf(i)))) }

// Size returns the size of a slot, header included.
func (s *Slab) Size(i tagged.Index) int { return int(*s.infos.at(pageOf(i)) >> 8) }

// Close makes a debug build catch every later use. The memory is the pool's to unmap.
func (s *Slab) Close() { s.groups.Store(new([]*group)) }
