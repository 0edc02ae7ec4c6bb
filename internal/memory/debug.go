package memory

import (
	"fmt"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/tagged"
)

// Misuse makes the value with which a debug build panics when it catches a memory error. Package
// arena, which exports the type of that value, replaces it in any program that can name the type.
var Misuse = func(problem string, id uint64) error { return fmt.Errorf("arena: %s of #%d", problem, id) }

// The states of a slot in a debug build.
const (
	neverUsed = iota
	allocated
	poisoned
	trimmed // free, and zeroed since
)

// poison reads as a marked link into a page that is rarely in use.
const poison = 0xdbdbdbdbdbdbdbdb

// slotStates outlive their page, until its number is used again.
type slotStates struct {
	slab        *Slab
	page, pitch uint32
	base, size  uintptr // the address of the first body, and the size of a slot
	slots       uint32
	// chunks are made on first use, since the explorer makes a page for a few nodes, and does so for every schedule.
	chunks []atomic.Pointer[[chunkSlots]slotState]
}

const chunkSlots = 16

type slotState struct {
	atomic.Uint32
	Note
}

// A Note is what a debug build keeps beside a slot for the slab's user.
type Note struct {
	// Lives counts the times that the slot has been allocated.
	Lives atomic.Uint32
	// The rest mean what the user wants.
	Stage, LinkSum atomic.Uint32
	Failure        atomic.Pointer[error]
}

func (s *Slab) notePage(p page, c *class, slots int) {
	r := *p.run()
	states := &slotStates{s, p.number, c.pitch, s.pool.address(r) + uintptr(s.header), uintptr(c.size), uint32(slots), nil}
	states.chunks = make([]atomic.Pointer[[chunkSlots]slotState], (slots+chunkSlots-1)/chunkSlots)
	p.slotStates[p.number%groupPages].Store(states)
	pages := (*s.pool.regions.Peek())[r.region].pages[r.first:][:r.frames]
	for frame := range pages {
		pages[frame].Store(states)
	}
}

// Note returns the note of a slot that has been allocated. It is for debug builds.
func (s *Slab) Note(i tagged.Index) *Note { return &s.stateOf(i).Note }

// IsAllocated reports whether any index names a slot that is in use. It is for debug builds.
func (s *Slab) IsAllocated(i tagged.Index) bool {
	state := s.findState(i)
	return state != nil && state.Load() == allocated
}

// Body is [Slab.Pointer] without the checks of a debug build, and so without a step.
func (s *Slab) Body(i tagged.Index) unsafe.Pointer { return s.body(i) }

// SlotAt returns the slot in whose body an address lies, and how far in, or else nil. It is for debug builds.
func (s *Slab) SlotAt(p unsafe.Pointer) (i tagged.Index, offset uintptr) {
	for _, r := range *s.pool.regions.Peek() {
		if distance := uintptr(p) - r.address; distance < uintptr(r.size) {
			if page := r.pages[distance/uintptr(vm.PageSize)].Load(); page != nil && page.slab == s {
				distance = uintptr(p) - page.base
				return tagged.Index(page.page<<offsetBits | uint32(distance/page.size)*page.pitch), distance % page.size
			}
		}
	}
	return tagged.Nil, 0
}

func (s *Slab) noteZeroed(p page) {
	chunks := p.slotStates[p.number%groupPages].Load().chunks
	for i := range chunks {
		for n, chunk := 0, chunks[i].Load(); chunk != nil && n < len(chunk); n++ {
			chunk[n].CompareAndSwap(poisoned, trimmed)
		}
	}
}

func (s *Slab) stateOf(i tagged.Index) *slotState {
	state := s.findState(i)
	if state == nil {
		panic(Misuse("out of bounds", uint64(i)))
	}
	return state
}

func (s *Slab) findState(i tagged.Index) *slotState {
	if groups := *s.groups.Peek(); int(pageOf(i)/groupPages) < len(groups) {
		offset := uint32(i & offsetMask)
		page := groups[pageOf(i)/groupPages].slotStates[pageOf(i)%groupPages].Load()
		if page != nil && offset%page.pitch == 0 && offset/page.pitch < page.slots {
			chunk := &page.chunks[offset/page.pitch/chunkSlots]
			if chunk.Load() == nil {
				chunk.CompareAndSwap(nil, new([chunkSlots]slotState))
			}
			return &chunk.Load()[offset/page.pitch%chunkSlots]
		}
	}
	return nil
}

// checkPage catches a header whose page has been recycled.
func (s *Slab) checkPage(i tagged.Index) {
	state := s.stateOf(i)
	if p := s.page(pageOf(i)); state.Load() == neverUsed || step.Observe((*uint64)(unsafe.Pointer(&p.taken)))&p.bit() == 0 {
		panic(Misuse("use after free", uint64(i)))
	}
}

func (s *Slab) checkAllocated(i tagged.Index) {
	state := s.stateOf(i)
	step.Touch(s.body(i))
	if state.Load() != allocated {
		panic(Misuse("use after free", uint64(i)))
	}
}

func (s *Slab) bodyWords(i tagged.Index) []uint64 {
	return unsafe.Slice((*uint64)(s.body(i)), (s.Size(i)-s.header)/wordSize)
}

func (s *Slab) noteAlloc(i tagged.Index) {
	state := s.stateOf(i)
	state.Lives.Add(1)
	before, words := state.Swap(allocated), s.bodyWords(i)
	if before == allocated {
		panic(Misuse("double allocation", uint64(i)))
	}
	for _, word := range words[1:] { // the first word was the free list's
		if before == poisoned && word != poison {
			panic(Misuse("write after free", uint64(i)))
		}
	}
	if step.Simulated && step.Current != nil {
		step.Current.Allocated(uint64(i), s.body(i), uintptr(len(words))*wordSize)
	}
}

func (s *Slab) noteFree(i tagged.Index) {
	if s.stateOf(i).Swap(poisoned) != allocated {
		panic(Misuse("double free", uint64(i)))
	}
	words := s.bodyWords(i)
	for n := range words {
		words[n] = poison
	}
	if step.Simulated && step.Current != nil {
		step.Current.Freed(uint64(i), s.body(i), uintptr(len(words))*wordSize)
	}
}

// lengthOf returns where a debug build records the length of the block that starts where b does.
func (h *Heap) lengthOf(b Block) *atomic.Uint32 {
	r, regions := b.run(), *h.pool.regions.Peek()
	if int(r.region) >= len(regions) || int(r.first+r.frames) > regions[r.region].frames {
		panic(Misuse("out of bounds", uint64(b)))
	}
	return &regions[r.region].lengths[r.first]
}

func (h *Heap) checkRun(b Block) {
	if h.lengthOf(b).Load() != uint32(b.Len()) {
		panic(Misuse("use after free", uint64(b)))
	}
}

// The explorer follows only the first word of a run.

func (h *Heap) noteRunAlloc(b Block) {
	if h.lengthOf(b).Swap(uint32(b.Len())) != 0 {
		panic(Misuse("double allocation", uint64(b)))
	}
	if step.Simulated && step.Current != nil {
		step.Current.Allocated(uint64(b), pointerTo(h.pool.address(b.run())), wordSize)
	}
}

func (h *Heap) noteRunShortened(long, short Block) {
	h.checkRun(long)
	h.lengthOf(long).Store(0)
	if step.Simulated && step.Current != nil {
		step.Current.Freed(uint64(long), pointerTo(h.pool.address(long.run())), wordSize)
	}
	h.noteRunAlloc(short)
}

func (h *Heap) noteRunFree(b Block) {
	if !h.lengthOf(b).CompareAndSwap(uint32(b.Len()), 0) {
		panic(Misuse("double free", uint64(b)))
	}
	words := unsafe.Slice((*uint64)(pointerTo(h.pool.address(b.run()))), ceilDiv(b.Len(), wordSize))
	for n := range words {
		words[n] = poison
	}
	if step.Simulated && step.Current != nil {
		step.Current.Freed(uint64(b.WithoutMark()), unsafe.Pointer(&words[0]), wordSize)
	}
}
