package hashtable

import (
	"fmt"
	"math/bits"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
)

var errNoTable = fmt.Errorf("%w: no room for a hash table of that size", offheap.ErrFull)

// mayBeDue picks a sample of the inserts to check the table's size, since Len reads a cache line of
// every processor's: one in 256, or more in a small table.
func (e extent) mayBeDue(o order) bool {
	return o&(1<<min(max(e.depth()-6, 0), 8)-1) == 0
}

// grow adds the buckets that are due, but no more than most, and returns their numbers. If there is no
// memory for them, the map works on with fuller buckets.
func (t *table) grow(g *reclaim.Guard, d *reclaim.Domain, most int) (from, to int, err error) {
	before, wanted := t.load(), min(t.bucketsFor(d.Len()), mostBuckets)
	if from = before.buckets(); from >= wanted || before&shrinking != 0 {
		return 0, 0, nil
	}
	defer t.visitors.arrive().depart()
	if t.load() != before {
		return 0, 0, nil
	}
	depth := bits.Len(uint(from))
	to = min(wanted, from+most, 1<<depth)
	if err := t.prepare(g, depth, to); err != nil {
		if wanted > overfull*from {
			t.starved.Store(true)
		}
		return 0, 0, err
	}
	if !t.swap(before, extentOf(to)) {
		return 0, 0, nil
	}
	return from, to, nil
}

// overfull is how many times its due a table may hold before it comes first.
const overfull = 2

// feed is for an insert to call before it allocates, if the table is starved. At a cap, entries could
// otherwise take each page as it came free, and the buckets would grow without bound.
func (t *table) feed(g *reclaim.Guard, d *reclaim.Domain) error {
	if buckets := t.load().buckets(); t.bucketsFor(d.Len()) > overfull*buckets {
		if _, _, err := t.grow(g, d, buckets/16+1); err != nil {
			return err
		}
	}
	t.starved.Store(false)
	return nil
}
