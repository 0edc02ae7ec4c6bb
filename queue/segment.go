package queue

// A segment's arrays have lengths that only its header knows, so this file needs unsafe.

import (
	"math/bits"
	"unsafe"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A segment is followed in memory by a word for each of its cells, and then by their items. Pointer-free
// ones are an array. Others are bytes, one item after another, and each one's word says where.
//
//	| segment | cell | cell | cell | … | item | item | item | … |
type segment struct {
	next        reclaim.Link
	cells, room int            // room is the bytes for items that are not pointer-free
	contested   tagged.Counter // see fill
	_           cacheline.Pad
	enqueued    tagged.Counter // a ticket
	_           cacheline.Pad
	dequeued    tagged.Counter // cells given to consumers, which run on past the last
	calm        tagged.Counter // set once a consumer has waited in vain to see producers move
	_           cacheline.Pad
	decided     [mostCells / 64]tagged.Counter // a bit for each cell; see fill
}

const (
	mostCells = 1024
	wordSize  = 8
)

// A ticket is what has been given to producers.
//
//	| closed | bytes | cells |
type ticket uint64

const (
	oneByte ticket = 1 << 32
	closed  ticket = 1 << 63 // nothing more is given, although there may be cells left
)

func (t ticket) cells() int { return int(uint32(t)) }
func (t ticket) bytes() int { return int(t &^ closed / oneByte) }

func (s *segment) ticket() ticket { return ticket(s.enqueued.Load()) }

// isSpent reports whether later items go to another segment.
func (s *segment) isSpent(t ticket) bool { return t&closed != 0 || t.cells() >= s.cells }

// A cell is the word of one item.
//
//	| its offset and length, or the index of the node that it has to itself | apart | filled |
type cell uint64

const (
	filled cell = 1 << iota
	apart
)

func cellOfBytes(offset, length int) cell { return cell(offset)<<32 | cell(length)<<2 }
func cellOfNode(w tagged.Word) cell       { return cell(w.Index())<<32 | apart }

func (c cell) node() tagged.Word { return tagged.To(tagged.Index(c >> 32)) }

func (s *segment) word(i int) *uint64 {
	return (*uint64)(unsafe.Add(unsafe.Pointer(s), int(unsafe.Sizeof(*s))+i*wordSize))
}

func (s *segment) cell(i int) cell { return cell(step.Load(s.word(i))) }

// bytes returns the item of a cell that has it in the segment.
func (s *segment) bytes(c cell) []byte {
	if length := uint32(c) >> 2; length > 0 {
		step.Touch(unsafe.Pointer(s))
		return unsafe.Slice((*byte)(unsafe.Add(unsafe.Pointer(s.word(s.cells)), c>>32)), length)
	}
	return nil
}

// itemsOf returns the array of a pointer-free T.
func itemsOf[T any](s *segment) []T {
	step.Touch(unsafe.Pointer(s))
	return unsafe.Slice((*T)(unsafe.Pointer(s.word(s.cells))), s.cells)
}

// reset empties an unpublished segment, whose cells and items take so many bytes in all.
func (s *segment) reset(cells, room, body int, contested uint64) {
	s.cells, s.room = cells, room
	s.contested.Init(contested)
	s.enqueued.Init(0)
	s.dequeued.Init(0)
	s.calm.Init(0)
	for i := range s.decided {
		s.decided[i].Init(0)
	}
	if step.Simulated || step.Race {
		for i := range cells {
			step.Publish(s.word(i), 0)
		}
		return
	}
	// Clearing the items too takes their cache lines from the last consumer all at once. Otherwise each would
	// hold up the atomic operation that follows its first store.
	clear(unsafe.Slice(s.word(0), body/wordSize))
}

// How far a segment's contested word has got.
const (
	raised = 1 + iota
	fenced
)

// fill publishes the item of cell i, and reports false if its consumer has given up.
//
// The two must agree on that, which usually takes a compare-and-swap on every cell.
// But consumers seldom give up, so an asymmetric fence puts the cost on them:
//
//	producer:                    consumer:
//	  StoreLight(filled)           contested = raised
//	  load contested               HeavyFence
//	                               load filled
//
// Either the consumer sees the item, or the producer sees the contest. Then whichever
// of them is first to decide the cell has its way.
func (s *segment) fill(i int, c cell) (kept bool) {
	inline.Do(func() {
		asm.StoreLight(s.word(i), uint64(c|filled))
		kept = s.contested.Load() == 0 || s.decide(i, 1) == 1
	})
	return kept
}

// decide decides up to n cells from i on, with one swap for each word of bits, and returns how many. It
// stops at one that is decided already. That is how a run is published: its cells are never marked filled.
func (s *segment) decide(i, n int) (done int) {
	for done < n {
		word, shift := &s.decided[(i+done)/64], (i+done)%64
		old := word.Load()
		count := min(n-done, 64-shift, bits.TrailingZeros64(old>>shift))
		if count == 0 {
			break
		}
		if word.CompareAndSwap(old, old|(1<<count-1)<<shift) {
			done += count
		}
	}
	return done
}

// runFrom returns how many cells from i on are decided, as far as one word of bits tells. To the consumer who
// has drawn them, that says that their items are there.
func (s *segment) runFrom(i int) int {
	return bits.TrailingZeros64(^(s.decided[uint(i)/64].Load() >> (uint(i) % 64)))
}

func (s *segment) isFilled(i int) bool { return s.cell(i)&filled != 0 }
func (s *segment) hasItem(i int) bool  { return s.runFrom(i) > 0 || s.isFilled(i) }

// awaitOrAbandon reports whether cell i, which was not marked filled, gets its item after
// all. If not, its producer will put it elsewhere.
func (s *segment) awaitOrAbandon(i int) (arrived bool) {
	if s.runFrom(i) > 0 {
		return true
	}
	// A producer that has drawn the cell is a few instructions from filling it, unless
	// it was preempted. Waiting a while is cheaper than the fence.
	if s.contested.Load() != fenced && s.ticket().cells() > i {
		for _, spins := range [...]int{moment / 8, moment} {
			asm.Spin(spins)
			if s.hasItem(i) {
				return true
			}
		}
	}
	s.contested.CompareAndSwap(0, raised)
	// A producer that draws the cell from now on has a full fence in the draw.
	if s.contested.Load() != fenced && s.ticket().cells() > i {
		asm.HeavyFence()
		s.contested.Store(fenced)
	}
	return s.isFilled(i) || s.decide(i, 1) == 0
}
