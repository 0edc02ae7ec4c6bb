package hashtable

import (
	"math"

	"github.com/offheap/offheap/internal/machine/patience"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Shrinking goes in cuts. A cut takes the last few buckets out of use, and then gives the memory of their cells back. The
// table cannot grow during one. It waits for nobody for long: a cut that it cannot finish is left to the next call.
const (
	mostBucketsCut = 16 << 10
	allBuckets     = math.MaxInt
)

// A waiter reports whether done reports true soon enough.
type waiter func(done func() bool) bool

// Trim may give up its processor, and an insert may not.
var (
	patiently waiter = func(done func() bool) bool { return new(patience.Deadline).Await(done) }
	briefly   waiter = patience.Spin
)

// shrink finishes a cut that was interrupted. Then it takes up to so many more buckets from a table that is too large,
// unless another goroutine is shrinking it. It reports whether it finished any cut.
//
// The function cut takes out the buckets from a number up to t.widest, and reports whether it could.
func (t *table) shrink(d *reclaim.Domain, most int, cut func(g *reclaim.Guard, buckets int) bool) (shrunk bool) {
	if e := t.load(); e&shrinking == 0 && e.buckets() <= t.due(d)*9/8 || !t.shrinkers.CompareAndSwap(0, 1) {
		return false
	}
	defer t.shrinkers.Store(0)
	g := d.EnterLong()
	if g == nil {
		return false
	}
	defer g.Leave()
	for {
		e := t.load()
		buckets := e.buckets()
		if e&shrinking == 0 {
			if buckets = max(t.due(d), buckets-min(most, mostBucketsCut)); buckets >= e.buckets() {
				return shrunk
			}
			if !t.swap(e, e|shrinking) {
				continue
			}
			t.widest, most = e.buckets(), most-(e.buckets()-buckets)
		}
		if !cut(g, buckets) {
			return shrunk
		}
		shrunk = true
	}
}

// due returns the buckets that the table should have.
func (t *table) due(d *reclaim.Domain) int { return max(t.bucketsFor(d.Len()), t.least) }

func (t *table) cutTo(buckets int) { t.store(extentOf(buckets) | shrinking) }

// endCut gives back the cells beyond the last bucket, which name no node. It passes reset, if
// there is one, each of their words that stays.
func (t *table) endCut(g *reclaim.Guard, reset func(*reclaim.Link)) {
	e := t.load() &^ shrinking
	for depth := max(e.depth(), 1); depth < tagged.TagBits; depth++ {
		for l := range t.levelsAt(depth) {
			l.cut(g, e.buckets(), t.widest, reset)
		}
	}
	t.store(e)
}
