package cache

import (
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A ring has the only link to each segment. New segments take its free positions in turn, so a hand that
// goes round it meets them from oldest to newest. It is at most half full, and doubles in place.
type ring struct {
	positions []position
	links     []reclaim.Link // the same memory
	span      tagged.Counter // the positions in use, a power of two
	occupied  tagged.Counter
	tail      hand
}

type position struct {
	link    reclaim.Link // its tag is the segment's queue
	address uint64       // of the segment's records, which saves a reader the loads that lead there
}

const linksPerPosition = 2

// pointerTo takes an address in a segment. In a race build that is Go memory, which the domain keeps alive.
//
//go:nocheckptr
func pointerTo(address uint64) unsafe.Pointer { return unsafe.Add(nil, address) }

func (r *ring) init(g *reclaim.Guard, span, most int) (err error) {
	if r.links, err = g.ReserveLinks(most * linksPerPosition); err != nil {
		return err
	}
	r.positions = unsafe.Slice((*position)(unsafe.Pointer(&r.links[0])), most) // a position is two words
	r.span.Init(uint64(span))
	return g.CommitLinks(r.links[:span*linksPerPosition])
}

func (r *ring) len() int     { return int(r.span.Load()) }
func (r *ring) bytes() int   { return r.len() * linksPerPosition * wordSize }
func (r *ring) isFull() bool { return int(r.occupied.Load()) >= len(r.positions)*7/8 }

// A hand counts the positions that it has passed.
type hand struct {
	passed tagged.Counter
}

func (r *ring) advance(h *hand) int { return int(h.passed.Add(1)-1) & (r.len() - 1) }

// add gives a segment a position, or reports false if there is none.
func (r *ring) add(g *reclaim.Guard, segment tagged.Word, records unsafe.Pointer) (int, bool) {
	span := r.len()
	if int(r.occupied.Add(1)) > span/2 && span < len(r.positions) && g.CommitLinks(r.links[:2*span*linksPerPosition]) == nil {
		r.span.CompareAndSwap(uint64(span), uint64(2*span))
	}
	for range 2 * r.len() {
		at := r.advance(&r.tail)
		if p := &r.positions[at]; p.link.Load() == 0 && g.CompareAndSwap(&p.link, 0, segment) {
			step.Store(&p.address, uint64(uintptr(records)))
			return at, true
		}
	}
	r.occupied.Add(-1)
	return 0, false
}

func (r *ring) remove(g *reclaim.Guard, at int) {
	g.Store(&r.positions[at].link, 0)
	r.occupied.Add(-1)
}
