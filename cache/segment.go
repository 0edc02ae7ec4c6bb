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

// A segment is a node whose tail is a run of whole pages. That holds records, one after another.
type segment struct {
	*descriptor
	link tagged.Word // its tag is the segment's queue
}

// A role says where a segment's records come from.
type role uint8

const (
	forStores role = iota
	forCopies      // only its claimer writes to it
	forOne         // a large record, which is never copied
)

// A descriptor is the part of a segment's node that describes it.
type descriptor struct {
	state    tagged.Counter
	dead     gauge[int]           // bytes
	cost     gauge[int]           // to the budget; it falls if pages that were never used are given back
	earliest gauge[time.Duration] // no record's deadline is before this
	due      gauge[time.Duration] // when so much will have expired that a visit is worthwhile
	stamp    gauge[int64]         // the log's written, as the segment was opened, and then as it was closed
	records  uint64               // their address

	capacity, position int32
	stepShift          uint8 // the logarithm of about a 64th of the capacity
	role               role
	young              bool // it has joined the main queue since the hand last came by; the claimer's
}

// A state is the end of a segment's records, and who is using it. A writer takes room and counts itself
// in one swap. Whoever claims the segment finds no writer, and keeps new ones out. So the claimer sees whole
// records, and no record enters the index after it. A closed segment takes no more records.
//
//	| claimed | closed | writers | end |
type state uint64

const (
	oneWriter state = 1 << 32
	closed    state = 1 << 62
	claimed   state = 1 << 63
)

func (s state) end() int { return int(uint32(s)) }

func (s segment) queue() queue { return queue(s.link.Tag()) }

func (d *descriptor) end() int       { return state(d.state.Load()).end() }
func (d *descriptor) isClosed() bool { return state(d.state.Load())&closed != 0 }

// size returns the bytes that the segment has for records.
func (d *descriptor) size() int { return min(int(d.capacity), d.cost.load()-segmentHeader) }

func (d *descriptor) at(offset int) unsafe.Pointer { return pointerTo(d.records + uint64(offset)) }

// take makes the caller a writer of so many bytes, until it calls finish.
func (d *descriptor) take(size int) (offset int, ok bool) {
	for {
		old := state(d.state.Load())
		if old >= closed || old.end()+size > int(d.capacity) {
			return 0, false
		}
		if d.state.CompareAndSwap(uint64(old), uint64(old+oneWriter)+uint64(size)) {
			return old.end(), true
		}
	}
}

func (d *descriptor) finish() { d.state.Add(-int64(oneWriter)) }

// claim never waits. A goroutine that stalls as a writer or claimer only keeps that one segment.
func (d *descriptor) claim() bool {
	old := state(d.state.Load())
	return old&^closed < oneWriter && d.state.CompareAndSwap(uint64(old), uint64(old|claimed))
}

func (d *descriptor) unclaim() { d.change(func(s state) state { return s &^ claimed }) }

// change returns the state that it has replaced.
func (d *descriptor) change(to func(state) state) state {
	for {
		if old := d.state.Load(); d.state.CompareAndSwap(old, uint64(to(state(old)))) {
			return state(old)
		}
	}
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
			r := recordAt(s.at(offset))
			size := r.shape().size(l.valueAlign)
			if !r.isDead() && !yield(entry{r, l.placeOf(int(s.position), offset), size}) {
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
	return segment{l.descriptorOf(g, link), link}, true
}

// claimAt returns the segment at a position, if it is wanted and nobody is using it. Only its claimer can free a
// segment, so the claimer needs no protection.
func (l *log) claimAt(g *reclaim.Guard, position int, wanted func(segment) bool) (segment, bool) {
	s, ok := l.protect(g, victimSlot, position)
	if !ok || !wanted(s) || !s.claim() {
		return segment{}, false
	}
	s.link = l.ring.positions[position].link.Load() // another claimer may have changed its queue
	return s, true
}

func (l *log) descriptorOf(g *reclaim.Guard, link tagged.Word) *descriptor {
	return reclaim.As[descriptor](l.descriptors.At(g.Node(link), 0))
}
