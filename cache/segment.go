package cache

import (
	"iter"
	"time"
	"unsafe"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A queue is one of the two that eviction keeps.
type queue uint8

const (
	small queue = iota
	main
)

// A segment is a node whose tail holds records, one after another. A record that is large beside the
// usual size has a segment to itself.
type segment struct {
	*ledger
	link     tagged.Word
	position int
	records  unsafe.Pointer
}

// A ledger is the part of a segment's node that describes it.
type ledger struct {
	state    tagged.Counter
	dead     tagged.Counter // bytes
	earliest tagged.Counter // no record's deadline is before this
	capacity int
	cost     int  // to the budget
	young    bool // it has joined the main queue since the hand last came by; the claimer's
}

// A state is the end of a segment's records, and who is using it. A writer takes room and counts itself
// in one swap. Whoever claims the segment finds no writer, and keeps new ones out. So the claimer sees whole
// records, and no record enters the index after it.
//
//	| claimed | writers | end |
type state uint64

const (
	oneWriter state = 1 << 32
	claimed   state = 1 << 63
)

func (s state) end() int { return int(uint32(s)) }

func (s segment) queue() queue { return queue(s.link.Tag()) }
func (s segment) end() int     { return state(s.state.Load()).end() }

// take makes the caller a writer of so many bytes, until it calls finish.
func (s segment) take(size int) (offset int, ok bool) {
	for {
		old := state(s.state.Load())
		if old&claimed != 0 || old.end()+size > s.capacity {
			return 0, false
		}
		if s.state.CompareAndSwap(uint64(old), uint64(old+oneWriter)+uint64(size)) {
			return old.end(), true
		}
	}
}

func (l *ledger) finish() { l.state.Add(-int64(oneWriter)) }

// claim never waits. A goroutine that stalls as a writer or claimer only keeps that one segment.
func (s segment) claim() bool {
	old := state(s.state.Load())
	return old < oneWriter && s.state.CompareAndSwap(uint64(old), uint64(old|claimed))
}

func (s segment) unclaim() { s.state.Store(s.state.Load() &^ uint64(claimed)) }

func (l *ledger) noteDeadline(deadline time.Duration) {
	for old := l.earliest.Load(); int64(deadline) < int64(old) && !l.earliest.CompareAndSwap(old, uint64(deadline)); {
		old = l.earliest.Load()
	}
}

// isSparse reports whether one part in so many is garbage, or it was hardly used.
func (s segment) isSparse(parts int) bool {
	return int(s.dead.Load())*parts >= s.capacity || s.end() < s.capacity/4
}

// An entry is a record that is not dead, with its place and size.
type entry struct {
	record
	place uint64
	size  int
}

// entries is for a segment's claimer.
func (l *log) entries(s segment) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		for offset, end := 0, s.end(); offset < end; {
			r := recordAt(unsafe.Add(s.records, offset))
			size := r.shape().size(l.valueAlign)
			if !r.isDead() && !yield(entry{r, l.placeOf(s.position, offset), size}) {
				return
			}
			offset += size
		}
	}
}

// protect returns the segment at a position, if there is one.
func (l *log) protect(g *reclaim.Guard, slot, position int) (segment, bool) {
	link := g.Protect(slot, &l.ring.positions[position].link)
	if link.IsNil() {
		return segment{}, false
	}
	return l.segmentOf(g, link, position), true
}

func (l *log) ledgerOf(n reclaim.Node) *ledger { return reclaim.As[ledger](l.ledgers.At(n, 0)) }

// segmentOf aligns the first record to a cache line, so that records of 64 or 128 bytes touch no extra line.
func (l *log) segmentOf(g *reclaim.Guard, link tagged.Word, position int) segment {
	n := g.Node(link)
	tail := unsafe.Pointer(unsafe.SliceData(l.tail.View(g, n)))
	return segment{l.ledgerOf(n), link, position, unsafe.Add(tail, -uintptr(tail)%cacheLine)}
}

// cacheLine is the alignment of a segment's records. It is part of their layout, and so the same on every machine.
const cacheLine = 64
