package memory

import (
	"iter"
	"math/bits"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A group describes 64 pages, by number. Its bitmaps have a bit for each.
type group struct {
	anchors []tagged.WideCell
	runs    [groupPages]run // written before the anchor, and read by whoever zeroes that

	taken    tagged.Counter   // the number is in use
	partial  []tagged.Counter // by class: the page may have a free slot
	draining tagged.Counter   // see Slab.Drain
	unswept  atomic.Uint64    // if the page is draining, a sweep should visit it
	empty    atomic.Uint64    // the page may be empty; see Slab.EmptyPages
	parked   tagged.Counter   // see Slab.Park

	slotStates []atomic.Pointer[slotStates] // debug builds only
}

const groupPages = 64

func newGroup(classes int) *group {
	// The cells need a 16-byte boundary, and Go promises only 8.
	room := unsafe.Pointer(&make([]uint64, 2*groupPages+1)[0])
	pg := &group{
		anchors: unsafe.Slice((*tagged.WideCell)(unsafe.Add(room, -uintptr(room)%16)), groupPages),
		partial: make([]tagged.Counter, classes),
	}
	if step.Debug {
		pg.slotStates = make([]atomic.Pointer[slotStates], groupPages)
	}
	return pg
}

// A page is the place of a page number in its group.
type page struct {
	*group
	number uint32
}

func (s *Slab) page(number uint32) page { return page{(*s.groups.Peek())[number/groupPages], number} }

func (p page) anchor() *tagged.WideCell { return &p.anchors[p.number%groupPages] }
func (p page) run() *run                { return &p.runs[p.number%groupPages] }
func (p page) bit() uint64              { return 1 << (p.number % groupPages) }

func (p page) index(offset uint32) tagged.Index { return tagged.Index(p.number<<offsetBits | offset) }

// pages yields the pages of the nth group that have their bits set.
func (pg *group) pages(n int, chosen uint64) iter.Seq[page] {
	return func(yield func(page) bool) {
		for rest := chosen; rest != 0 && yield(page{pg, uint32(n*groupPages + bits.TrailingZeros64(rest))}); {
			rest &= rest - 1
		}
	}
}

// pagesIn yields the pages whose bits are set in what choose returns for their group.
func (s *Slab) pagesIn(firstGroup int, choose func(*group) uint64) iter.Seq[page] {
	return func(yield func(page) bool) {
		groups := *s.groups.Load()
		for n := firstGroup; n < len(groups); n++ {
			for p := range groups[n].pages(n, choose(groups[n])) {
				if !yield(p) {
					return
				}
			}
		}
	}
}

// takeNumber returns the lowest page number that was not in use.
func (s *Slab) takeNumber() (p page, ok bool) {
	for {
		groups := s.groups.Load()
		for p := range s.pagesIn(0, func(pg *group) uint64 { return ^pg.taken.Load() }) {
			if p.number != 0 && setBits(&p.taken, p.bit()) != 0 {
				return p, true
			}
		}
		if len(*groups) == mostPages/groupPages {
			return page{}, false
		}
		longer := append(slices.Clip(*groups), newGroup(len(s.classes)))
		s.groups.CompareAndSwap(groups, &longer)
	}
}

// An anchor is the state of a page. It shares a 128-bit cell with a tag that every change
// raises, so a swap succeeds only if nothing at all has happened to the page. It is zero
// while the page's number is unused.
//
// The free slots form a stack, threaded through their bodies. The stack ends in the slots that
// have never been used, which need no links:
//
//	head ─► 7 ─► 2 ─► fresh 9, 10, 11 …
type anchor struct {
	head        uint32 // an offset, perhaps with the fresh bit
	free, slots int
	class       int
}

const (
	fresh     = 1 << offsetBits
	fieldBits = offsetBits + 1
	fieldMask = 1<<fieldBits - 1

	zeroed tagged.Word = 1 << 63 // by ZeroEmpty; any change clears it
)

func unpack(w tagged.Wide) anchor {
	return anchor{
		head: uint32(w.Word & fieldMask), free: int(w.Word >> fieldBits & fieldMask),
		slots: int(w.Word >> (2 * fieldBits) & fieldMask), class: int(uint8(w.Word >> (3 * fieldBits))),
	}
}

// after returns a as the value that should replace old.
func (a anchor) after(old tagged.Wide) tagged.Wide {
	packed := uint64(a.head) | uint64(a.free)<<fieldBits | uint64(a.slots)<<(2*fieldBits) | uint64(a.class)<<(3*fieldBits)
	return tagged.Wide{Word: tagged.Word(packed), Tag: old.Tag + 1}
}

// snapshot returns a page's anchor, and the address of its first body at that time.
func (s *Slab) snapshot(p page) (state tagged.Wide, base uintptr) {
	for state = p.anchor().Load(); state.Word != 0; {
		base = uintptr(step.Load(s.bases.at(p.number)))
		before := state
		if state = p.anchor().Load(); state == before {
			break
		}
	}
	return state, base
}

func (a anchor) isEmpty() bool { return a.slots > 0 && a.free == a.slots }

// freeLink returns the first word of a free slot. It is a marked nil, so that code which looks at
// a free node by mistake, or on purpose, follows no link.
func freeLink(next uint32) uint64 { return uint64(tagged.To(tagged.Nil).WithMark().WithTag(next)) }

func nextIn(link uint64) uint32 { return tagged.Word(link).Tag() & fieldMask }
