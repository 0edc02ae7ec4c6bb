package hashtable

import (
	"iter"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A table has a cell for each bucket. A bucket is a range of orders, and is named by the first
// of them: at depth d, the orders that have only their top d bits set.
//
// The table grows by halving one range after another, as in Witold Litwin's linear hashing (1980), so
// its size follows the number of entries closely. The buckets that one depth adds all have the same
// number of trailing zeros, and their cells form a level. A level starts as zeros, is committed as it
// fills, is never moved, and is not unmapped before the map is.
//
//	1 bucket    [0                              ]
//	2 buckets   [0              ][4             ]     level 1 is {4}
//	3 buckets   [0     ][2      ][4             ]
//	4 buckets   [0     ][2      ][4     ][6     ]     level 2 is {2, 6}
type table struct {
	extent  uint64
	columns [2]column // a bucket has a cell in each that the layout uses

	bucketsFor func(entries int) int
	least      int // buckets, for the capacity that was asked for

	starved   atomic.Bool    // overfull, with no room to grow
	shrinkers tagged.Counter // one while a goroutine is shrinking the table
	widest    int            // the shrinker's: the buckets that there were before the cut
	_         cacheline.Pad
	visitors  visitors
}

const (
	mostBuckets = 1 << (tagged.TagBits - 1) // keeps endOrder from naming a bucket
	wordSize    = 8
)

func (t *table) load() extent           { return extent(step.LoadAfter(&t.extent)) }
func (t *table) store(e extent)         { step.Store(&t.extent, uint64(e)) }
func (t *table) bucketOf(o order) order { return t.load().bucketOf(o) }

func (t *table) swap(old, next extent) bool {
	return step.CompareAndSwap(&t.extent, uint64(old), uint64(next))
}

// prepare makes the cells that one depth adds writable, as far as a table of so many buckets has them.
func (t *table) prepare(g *reclaim.Guard, depth, buckets int) error {
	for l := range t.levelsAt(depth) {
		if err := l.prepare(g, buckets); err != nil {
			return err
		}
	}
	return nil
}

func (t *table) levelsAt(depth int) iter.Seq[level] {
	return func(yield func(level) bool) {
		for i := range t.columns {
			if c := &t.columns[i]; c.cellWords > 0 && !yield(level{c, depth}) {
				return
			}
		}
	}
}

// bytesInGoMemory returns the size of the levels that are too small to map.
func (t *table) bytesInGoMemory() (bytes int) {
	for depth := range tagged.TagBits {
		for l := range t.levelsAt(depth) {
			if !l.isMapped() && l.first().Load() != nil {
				bytes += l.len() * wordSize
			}
		}
	}
	return bytes
}

// init builds the table of an empty map, and calls empty for each bucket, with the bucket's depth.
func (t *table) init(g *reclaim.Guard, capacity int, empty func(bucket order, depth int)) error {
	if t.least = max(t.bucketsFor(min(capacity, 1<<40)), 1); t.least > mostBuckets || int64(t.least*(t.columns[0].cellWords+t.columns[1].cellWords)*wordSize) > vm.Physical() {
		return errNoTable
	}
	e := extentOf(t.least)
	for depth := range e.depth() + 1 {
		if err := t.prepare(g, depth, t.least); err != nil {
			return err
		}
	}
	t.store(e)
	for bucket, depth := order(0), e.depth(); bucket < endOrder; bucket += widthAt(depth) {
		if bucket == e.frontier() {
			depth--
		}
		empty(bucket, depth)
	}
	return nil
}
