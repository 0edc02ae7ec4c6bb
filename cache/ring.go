package cache

import (
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A ring has the only link to each segment. New segments take its free positions in turn, so a hand that
// goes round it meets them from oldest to newest. It is at most half full, and doubles in place.
type ring struct {
	positions []position
	tables    [2][]reclaim.Link // the memory of the positions, and that of their marks
	span      tagged.Counter    // the positions in use, a power of two
	// These lead to the segments that have garbage, and to those that are due a visit.
	garbage, due marks
	// census counts each queue's segments in each group of positions, so that a hand can pass a whole group at once.
	census [][2]atomic.Int32

	_        cacheline.Pad // what follows is written for each segment
	occupied atomic.Int64
	tail     hand
}

type position struct {
	link    reclaim.Link // its tag is the segment's queue
	address uint64       // of the segment's records, which saves a reader the loads that lead there
}

// wordsPerPosition is what a position takes in each table.
const wordsPerPosition = 2

// pointerTo takes an address in a segment. In a race build that is Go memory, which the domain keeps alive.
//
//go:nocheckptr
func pointerTo(address uint64) unsafe.Pointer { return unsafe.Add(nil, address) }

func (r *ring) init(g *reclaim.Guard, span, most int) (err error) {
	for i := range r.tables {
		if r.tables[i], err = g.ReserveLinks(most * wordsPerPosition); err != nil {
			return err
		}
	}
	// The domain maps tables as links, and these are the same words under their own types.
	r.positions = unsafe.Slice((*position)(unsafe.Pointer(&r.tables[0][0])), most)
	words := unsafe.Slice((*[wordsPerPosition]atomic.Uint64)(unsafe.Pointer(&r.tables[1][0])), most)
	r.garbage.init(words, 0, &r.span)
	r.due.init(words, 1, &r.span)
	r.census = make([][2]atomic.Int32, len(r.due.bounds))
	r.span.Init(uint64(span))
	return r.commit(g, span)
}

func (r *ring) commit(g *reclaim.Guard, span int) error {
	for _, table := range r.tables {
		if err := g.CommitLinks(table[:span*wordsPerPosition]); err != nil {
			return err
		}
	}
	return nil
}

func (r *ring) len() int { return int(r.span.Load()) }

// isCrowded reports whether the ring is running out of positions, and cannot double.
func (r *ring) isCrowded() bool { return int(r.occupied.Load()) >= len(r.positions)*7/8 }

// growthBytes returns what the ring is waiting for in order to double.
func (r *ring) growthBytes() int {
	if span := r.len(); int(r.occupied.Load()) > span/2 && span < len(r.positions) {
		return span * len(r.tables) * wordsPerPosition * wordSize
	}
	return 0
}

// A hand counts the positions that it has passed.
type hand struct {
	passed atomic.Uint64
}

// vacant stands in for a queue where a hand looks for a position that has no segment.
const vacant = main + 1

func (r *ring) queueAt(position uint64) queue {
	if link := r.positions[position].link.Load(); !link.IsNil() {
		return queue(link.Tag())
	}
	return vacant
}

func (r *ring) groupHas(position uint64, q queue) bool {
	counts := &r.census[position/positionsPerGroup]
	if q == vacant {
		return counts[small].Load()+counts[main].Load() < positionsPerGroup
	}
	return counts[q].Load() > 0
}

func (r *ring) count(s segment, change int32) {
	r.census[s.position/positionsPerGroup][s.queue()].Add(change)
}

// advance moves a hand just past the next position of a queue. It reports false if there is none.
func (r *ring) advance(h *hand, q queue) (position int, ok bool) {
	for span := uint64(r.len()); ; {
		from := h.passed.Load()
		at := from
		for ; at-from < span && r.queueAt(at&(span-1)) != q; at++ {
			if !r.groupHas(at&(span-1), q) {
				at |= min(positionsPerGroup, span) - 1
			}
		}
		if at-from >= span {
			return 0, false
		}
		if h.passed.CompareAndSwap(from, at+1) {
			return int(at & (span - 1)), true
		}
	}
}

// add gives a segment a position, or reports false if there is none.
func (r *ring) add(g *reclaim.Guard, s segment) bool {
	span := r.len()
	if int(r.occupied.Add(1)) > span/2 && span < len(r.positions) && r.commit(g, 2*span) == nil {
		r.span.CompareAndSwap(uint64(span), uint64(2*span))
	}
	for {
		at, ok := r.advance(&r.tail, vacant)
		if !ok {
			r.occupied.Add(-1)
			return false
		}
		s.position = int32(at)
		if p := &r.positions[at]; g.CompareAndSwap(&p.link, 0, s.link) {
			step.Store(&p.address, s.records)
			r.count(s, 1)
			return true
		}
	}
}

// requeue is for a segment's claimer, as remove is.
func (r *ring) requeue(g *reclaim.Guard, s segment, to queue) {
	r.count(s, -1)
	s.link = s.link.WithTag(uint32(to))
	g.Store(&r.positions[s.position].link, s.link)
	r.count(s, 1)
}

func (r *ring) remove(g *reclaim.Guard, s segment) {
	at := int(s.position)
	r.count(s, -1)
	r.garbage.clear(at)
	r.due.clear(at)
	g.Store(&r.positions[at].link, 0)
	r.occupied.Add(-1)
}
