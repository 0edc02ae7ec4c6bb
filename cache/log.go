package cache

import (
	"fmt"
	"math/bits"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A log is the part of a cache that does not depend on its types: the segments, and the index of the
// records in them.
type log struct {
	domain *reclaim.Domain
	plan
	valueAlign uintptr
	tail       reclaim.Field[[]byte]
	ledgers    reclaim.Array
	clock      clock
	tally      tally
	index      hashtable.Index
	// open has, for each stripe of processors and each queue, one more than the position of the segment
	// that takes its records.
	open [][2]tagged.Counter

	ring     ring
	hands    [2]hand // by queue
	sweeper  hand
	queued   [2]tagged.Counter // the cost of each queue's segments
	expiring atomic.Bool       // some entry has had a deadline
	shortage shortage
}

// The guard's slots, after the index's.
const (
	readSlot = hashtable.IndexSlots + iota
	victimSlot
	appendSlot
	allSlots
)

// A plan is the sizes that follow from a budget.
type plan struct {
	budget      int
	headroom    int // what the segments and the index leave of it
	segmentSize int // the usual one, with its node
	capacity    int // of such a segment, for records
	largeRecord int // a larger one has a segment to itself
	offsetBits  uint
	positions   int
	stripes     int
	mostQueued  int // under test, so that a few stores evict
}

const (
	leastBudget, mostBudget = 1 << 20, 64 << 30

	// segmentOverhead is room for a node, a scheme's header of a word, and the way to a cache line.
	segmentOverhead = 128
)

func planFor(budget int64, eager bool) (plan, error) {
	switch {
	case budget < leastBudget:
		return plan{}, fmt.Errorf("cache: a budget of %d bytes is too small; the least is %d", budget, leastBudget)
	case budget > mostBudget:
		return plan{}, fmt.Errorf("%w: a budget of %d bytes; the limit is %d", offheap.ErrTooLarge, budget, int64(mostBudget))
	}
	p := plan{budget: int(budget), mostQueued: int(budget)}
	p.segmentSize = min(max(1<<(bits.Len(uint(budget/512))-1), vm.PageSize), 256<<10)
	// A copy that finds no memory loses its entry. So there is room for the segments that copies need, and
	// for the allocator's pages, of up to 64 KiB, that small segments and overflows fill only in part.
	p.headroom = max(min(p.budget/128, 16*p.segmentSize), 2*p.segmentSize+min(p.budget/32, 128<<10))
	p.capacity = p.segmentSize - segmentOverhead
	p.offsetBits = uint(bits.Len(uint(p.segmentSize/wordSize - 1)))
	p.positions = min(1<<bits.Len(uint(16*p.budget/p.segmentSize)), 1<<(hashtable.PlaceBits-p.offsetBits))
	p.largeRecord = min(max(p.capacity/8, p.budget/p.positions), p.capacity)
	p.stripes = min(max(p.budget/p.segmentSize/64, 1), step.Processors())
	if eager { // two records of two words to a segment, and two of those in all
		p.capacity, p.largeRecord, p.stripes, p.positions = 6*wordSize, 3*wordSize, 1, 256
		p.mostQueued = 2 * (p.capacity + segmentOverhead)
	}
	return p, nil
}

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
	ledgerShape, err := reclaim.ShapeOf[ledger]()
	if err != nil {
		return err
	}
	l.valueAlign, l.tail, l.ledgers = valueAlign, tail, shape.AddArray(ledgerShape, 1)
	l.clock.start, l.open = time.Now(), make([][2]tagged.Counter, l.stripes)
	l.tally.init()
	if l.domain, err = l.index.Open(shape, allSlots, append(opts[:len(opts):len(opts)], offheap.WithMaxBytes(budget))); err != nil {
		return err
	}
	g := l.domain.Enter()
	defer g.Leave()
	if err = l.ring.init(g, 4, l.positions); err == nil && l.index.Bytes() > l.budget*2/3 {
		err = fmt.Errorf("%w: WithCapacity(%d) leaves too little of a budget of %d for the entries", offheap.ErrFull, config.Capacity, budget)
	}
	if err != nil {
		l.domain.Close()
	}
	return err
}

// A place is a position in the ring, above an offset in words.
func (p *plan) placeOf(position, offset int) uint64 {
	return uint64(position)<<(p.offsetBits&63) | uint64(offset/wordSize)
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
func (l *log) bury(r record, in *ledger, size int) {
	l.tally.add(liveBytes, -size)
	l.abandon(r, in, size)
}

// abandon marks a record that is not in the index as garbage.
func (l *log) abandon(r record, in *ledger, size int) {
	r.markDead()
	in.dead.Add(int64(size))
	l.tally.add(deadBytes, size)
}
