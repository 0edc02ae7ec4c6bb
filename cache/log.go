package cache

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A log is the part of a cache that does not depend on its types: the segments, and the index of the
// records in them. Its fields from package atomic only guide choices, so they are not steps for the explorer.
type log struct {
	domain *reclaim.Domain
	plan
	valueAlign  uintptr
	tail        reclaim.Field[[]byte]
	descriptors reclaim.Array
	clock       clock
	tally       tally
	index       hashtable.Index
	// forStores has, for each stripe of processors and each queue, the open segment that takes its new records.
	// forCopies has the open segments that take copies, while nobody is copying to them.
	forStores, forCopies [][2]openSlot
	stripes              atomic.Int32 // those in use
	widest               atomic.Int64 // the highest cost that a shared segment has had
	expiring             atomic.Bool  // some entry has had a deadline
	ring                 ring

	_       cacheline.Pad   // what follows is written for each segment
	queued  [2]atomic.Int64 // the cost of each queue's segments
	wanted  atomic.Int64    // the cost of the segments that Stores are making room for
	growth  atomic.Int64    // the index's GrowthBytes, as the last segment was begun
	written atomic.Int64    // see advanceWritten
	worked  atomic.Int64    // the bytes of all steps of upkeep, by which tests bound a call's work
	policy  policy
}

// The guard's slots, after the index's.
const (
	readSlot = hashtable.IndexSlots + iota
	victimSlot
	appendSlot
	allSlots
)

func (l *log) init(budget int64, valueAlign uintptr, opts []offheap.Option) (err error) {
	config := options.Of(opts)
	if config.MaxBytes != 0 && config.MaxBytes != budget {
		return fmt.Errorf("cache: WithMaxBytes(%d) contradicts the budget of %d", config.MaxBytes, budget)
	}
	if l.plan, err = planFor(budget, config.Eager); err != nil {
		return err
	}
	shape, tail, err := hashtable.TailedShape()
	if err != nil {
		return err
	}
	descriptorShape, err := reclaim.ShapeOf[descriptor]()
	if err != nil {
		return err
	}
	l.valueAlign, l.tail, l.descriptors = valueAlign, tail, shape.AddArray(descriptorShape, 1)
	l.forStores, l.forCopies = make([][2]openSlot, l.mostStripes), make([][2]openSlot, l.mostStripes)
	l.noteWidth(l.usualCost)
	l.clock.start = time.Now()
	l.tally.init()
	if l.domain, err = l.index.Open(shape, allSlots, l.makeRoom, append(opts[:len(opts):len(opts)], offheap.WithMaxBytes(budget))); err != nil {
		return err
	}
	g := l.domain.Enter()
	defer g.Leave()
	if err = l.ring.init(g, 4, l.positions); err == nil && l.index.DueBytes() > l.budget*3/5 {
		err = fmt.Errorf("%w: WithCapacity(%d) leaves too little of a budget of %d for the entries", offheap.ErrFull, config.Capacity, budget)
	}
	if err != nil {
		l.domain.Close()
	}
	return err
}

func (l *log) errIfClosed() error {
	if l.domain.Closed() {
		return offheap.ErrClosed
	}
	return nil
}

// read protects the segment of a candidate's record. It reports false if the index has changed, so that
// there may be no such record.
func (l *log) read(g *reclaim.Guard, c hashtable.Candidate) (r record, segment tagged.Word, ok bool) {
	inline.Outer(func() {
		position := c.Place >> (l.offsetBits & 63)
		if position >= uint64(len(l.ring.positions)) {
			return
		}
		p := &l.ring.positions[position]
		segment = g.Protect(readSlot, &p.link)
		address := step.LoadAfter(&p.address)
		// A segment leaves the ring only after its records have left the index.
		if ok = c.IsCurrent(); ok {
			if step.Debug {
				g.Node(segment) // catches one that has been freed
			}
			r = recordAt(pointerTo(address + c.Place&(1<<(l.offsetBits&63)-1)*wordSize))
		}
	})
	return r, segment, ok
}

// bury follows the removal of a record from the index. Its segment is protected or claimed.
func (l *log) bury(r record, in *descriptor, size int) {
	l.tally.add(liveBytes, -size)
	l.abandon(r, in, size)
}

// abandon marks a record that is not in the index as garbage.
func (l *log) abandon(r record, in *descriptor, size int) {
	r.markDead()
	l.tally.add(deadBytes, size)
	// The ring hears of it only now and then, since its marks are one more cache miss.
	dead := in.dead.add(size)
	if (dead-size)>>(in.stepShift&63) != dead>>(in.stepShift&63) || dead == in.end() {
		l.markGarbage(in)
	}
}
