package cache

import (
	"fmt"
	"math/bits"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// An openSlot names an open segment by its position. The segment may have been freed since, and the position given
// to another, so its user checks what it finds there.
type openSlot struct {
	word tagged.Counter // one more than the position, or zero for none
}

const noPosition = -1

func (o *openSlot) load() int { return int(o.word.Load()) - 1 }

func (o *openSlot) replace(old, position int) bool {
	return o.word.CompareAndSwap(uint64(old+1), uint64(position+1))
}

func (o *openSlot) swap(position int) (old int) {
	for old = o.load(); !o.replace(old, position); {
		old = o.load()
	}
	return old
}

// A reservation is where a writer puts a record. Its segment cannot be claimed, and so needs no protection, until
// the writer calls finish.
type reservation struct {
	*descriptor
	offset int
}

func (l *log) placeIn(r reservation) uint64 { return l.placeOf(int(r.position), r.offset) }

// slotForStores returns the slot of the processor that runs the caller.
func (l *log) slotForStores(q queue) *openSlot {
	stripe := 0
	if stripes := uint32(l.stripes.Load()); stripes > 1 {
		stripe = int(uint32(step.Pin()) % stripes)
		step.Unpin()
	}
	return &l.forStores[stripe][q]
}

// append takes room in a queue's open segment, if that has it.
func (l *log) append(g *reclaim.Guard, q queue, size int) (reservation, bool) {
	position := l.slotForStores(q).load()
	if position == noPosition || size > l.largeRecord {
		return reservation{}, false
	}
	if s, ok := l.protect(g, appendSlot, position); ok && s.queue() == q && s.role == forStores {
		if offset, ok := s.take(size); ok {
			return reservation{s.descriptor, offset}, true
		}
	}
	return reservation{}, false
}

// extend is append in a new segment. It may borrow from the reserve for copies what replacing the old record is sure to give back.
func (l *log) extend(g *reclaim.Guard, q queue, size int, replaced *finding) (reservation, error) {
	role, capacity, first := forStores, l.capacityFor(size), oneWriter+state(size)
	if size > l.largeRecord {
		role, first = forOne, first|closed
	} else {
		l.noteWidth(costOf(capacity))
	}
	leave := l.reserve()
	if replaced.Found() {
		if old := l.descriptorOf(g, replaced.segment); old.role == forOne {
			leave -= min(old.cost.load(), l.reserveForCopies())
		}
	}
	s, err := l.newSegment(g, q, role, capacity, leave)
	if err != nil {
		return reservation{}, err
	}
	s.stamp.set(l.advanceWritten(costOf(capacity)))
	s.change(func(old state) state { return old&closed | first })
	if role == forStores {
		l.closeAt(g, l.slotForStores(q).swap(int(s.position)), s.descriptor)
	}
	return reservation{s.descriptor, 0}, nil
}

// noteWidth comes before a shared segment of some cost is made.
func (l *log) noteWidth(cost int) {
	for widest := l.widest.Load(); int64(cost) > widest; widest = l.widest.Load() {
		if l.widest.CompareAndSwap(widest, int64(cost)) {
			l.stripes.Store(int32(l.stripesFor(cost, l.mostStripes)))
		}
	}
}

var errNoPosition = fmt.Errorf("%w: the cache has too many segments", offheap.ErrFull)

// newSegment returns an empty segment that is in the ring, and claimed. It leaves so many bytes of the budget free.
func (l *log) newSegment(g *reclaim.Guard, q queue, role role, capacity, leave int) (segment, error) {
	const padding = segmentHeader - reclaim.PagesHeader
	link, node, err := reclaim.AllocPages(g, appendSlot, hashtable.UserClass, padding+capacity, leave)
	if err != nil {
		return segment{}, err
	}
	s, cost := segment{l.descriptorOf(g, link), link.WithTag(uint32(q))}, costOf(capacity)
	s.records = uint64(uintptr(unsafe.Pointer(unsafe.SliceData(l.tail.View(g, node))))) + padding // the pages never move
	s.capacity, s.role, s.young = int32(capacity), role, q == main
	s.stepShift = uint8(bits.Len(uint(capacity / garbageSteps / 2)))
	s.state.Init(uint64(claimed))
	s.cost.set(cost)
	s.dead.set(0)
	s.earliest.set(never)
	s.due.set(never)
	s.stamp.set(l.written.Load())
	if !l.ring.add(g, s) {
		g.Discard(appendSlot, link)
		return segment{}, errNoPosition
	}
	l.queued[q].Add(int64(cost))
	return s, nil
}

// closeAt closes the segment at a position, unless that is the one to keep.
func (l *log) closeAt(g *reclaim.Guard, position int, keep *descriptor) {
	if position == noPosition {
		return
	}
	if s, ok := l.protect(g, victimSlot, position); ok && s.descriptor != keep {
		l.close(s.descriptor)
	}
}

// close lets a segment take no more records, and asks for its first visit.
func (l *log) close(d *descriptor) {
	if d.change(func(s state) state { return s | closed })&closed == 0 {
		d.stamp.set(l.written.Load())
		l.markDue(d, beforeAll)
		l.markGarbage(d)
	}
}

// shorten gives back the pages of a claimed segment that have no records, if they are at least one part in so many.
// Only the claimer may still add records to the segment. It returns the bytes that it gains.
func (l *log) shorten(g *reclaim.Guard, s segment, parts int) (gain int) {
	cost := costOf(s.end())
	if gain = s.cost.load() - cost; gain < max(s.cost.load()/parts, vm.PageSize) {
		return 0
	}
	s.cost.set(cost)
	g.Hold(victimSlot, s.link)
	reclaim.ShortenPages(g, s.link, cost-reclaim.PagesHeader)
	l.queued[s.queue()].Add(-int64(gain))
	return gain
}

// free takes a claimed segment, none of whose records is in the index, out of the cache. It returns the bytes that it gains.
func (l *log) free(g *reclaim.Guard, s segment) (gain int) {
	gain = s.cost.load()
	l.tally.add(deadBytes, -s.end())
	l.queued[s.queue()].Add(-int64(gain))
	g.Hold(victimSlot, s.link) // the guard may have been renewed since the claim
	l.ring.remove(g, s)
	g.Retire(s.link)
	return gain
}
