package hashtable

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A column is a cell for each bucket of a table, in levels.
type column struct {
	// origins has a base address for each level. A cell's address is that base, plus the cell's odd number times half the size
	// of a cell. The base itself lies before the level's memory, so this arithmetic needs unsafe.
	origins   [32]uint64
	levels    [tagged.TagBits]step.Pointer[reclaim.Link] // the first cells, by depth
	cellWords int
	// roomy says that no cap is near, so that a level of a few huge pages is worth committing in whole ones. Only then can
	// the first touch make them huge.
	roomy bool
}

// A cellID says where a bucket's cells are: in which level, and at which number. Each level numbers its buckets with
// consecutive odd numbers, because those fall out of a hash with two shifts.
type cellID struct {
	level uint    // 63 less the depth that adds the bucket
	odd   uintptr // a one bit, and then as many of the bucket's top bits as that depth
}

// cellIDOf returns the cellID of the bucket that has a hash at some height.
func cellIDOf(h hash, at height) cellID {
	prefix := (uint64(h)>>1 | 1<<63) >> (at & 63)
	zeros := uint(bits.TrailingZeros64(prefix | 1<<63))
	return cellID{uint(at) + zeros, uintptr(prefix >> (zeros & 63))}
}

func cellIDOfBucket(bucket order) cellID { return cellIDOf(firstHash(bucket), 63-tagged.TagBits) }

// cell returns the cell of a bucket whose level exists. The caller knows cellWords as a constant. The level
// may be in Go memory, which levels keeps alive and which never moves.
//
//go:nocheckptr
func (c *column) cell(s cellID, cellWords uintptr) unsafe.Pointer {
	return unsafe.Add(nil, uintptr(step.Fixed(&c.origins[s.level%32]))+s.odd*cellWords*(wordSize/2))
}

// A level is the cells that one depth adds to a column.
type level struct {
	*column
	depth int
}

func (l level) first() *step.Pointer[reclaim.Link] { return &l.levels[l.depth] }

func (l level) cells() int            { return max(1<<l.depth/2, 1) }
func (l level) len() int              { return l.cells() * l.cellWords }
func (l level) words() []reclaim.Link { return unsafe.Slice(l.first().Load(), l.len()) }

// wordsFor returns the words that a table of so many buckets uses.
func (l level) wordsFor(buckets int) int {
	return min(max(buckets-1<<l.depth/2, 0)*l.cellWords, l.len())
}

// isMapped reports false for a level smaller than a page, which lives in Go memory.
func (l level) isMapped() bool { return l.len()*wordSize >= vm.PageSize }

// unit returns the words that are committed at once: a sixteenth of the level, or in a large one a huge page.
func (l level) unit() int {
	if l.roomy && l.len()*wordSize >= 3*vm.HugePageSize {
		return vm.HugePageSize / wordSize
	}
	return min(vm.RoundUp(l.len()*wordSize/16), vm.HugePageSize) / wordSize
}

// committedFor rounds wordsFor up to a unit.
func (l level) committedFor(buckets int) int {
	unit := l.unit()
	return min((l.wordsFor(buckets)+unit-1)/unit*unit, l.len())
}

// prepare is [table.prepare] for one level.
func (l level) prepare(g *reclaim.Guard, buckets int) error {
	if l.first().Load() == nil {
		if err := l.reserve(g); err != nil {
			return err
		}
	}
	if origin := &l.origins[(63-l.depth)%32]; atomic.LoadUint64(origin) == 0 {
		firstOdd := uintptr(1<<l.depth | 1)
		atomic.StoreUint64(origin, uint64(uintptr(unsafe.Pointer(l.first().Load()))-firstOdd*uintptr(l.cellWords)*(wordSize/2)))
	}
	if !l.isMapped() {
		return nil
	}
	return g.CommitLinks(l.words()[:l.committedFor(buckets)])
}

// reserve makes the level exist. Goroutines that race each make one, and the losers drop theirs.
func (l level) reserve(g *reclaim.Guard) error {
	if !l.isMapped() {
		words := make([]reclaim.Link, l.len()+1) // a packed header needs a 16-byte boundary
		l.first().CompareAndSwap(nil, &words[uintptr(unsafe.Pointer(&words[0]))/wordSize%2])
		return nil
	}
	words, err := g.ReserveLinks(l.len())
	if err == nil && !l.first().CompareAndSwap(nil, &words[0]) {
		g.UnmapLinks(words)
	}
	return err
}

// cut gives back what a table no longer needs, now that it has fewer buckets than before. It passes reset,
// if there is one, each word that has gone out of use but stays.
func (l level) cut(g *reclaim.Guard, buckets, before int, reset func(*reclaim.Link)) {
	if l.first().Load() == nil {
		return
	}
	words, kept := l.words(), l.len()
	if l.isMapped() {
		if kept = vm.RoundUp(l.wordsFor(buckets)*wordSize) / wordSize; kept < len(words) {
			g.DecommitLinks(words[kept:])
		}
	}
	for i := l.wordsFor(buckets); reset != nil && i < min(kept, l.wordsFor(before)); i++ {
		reset(&words[i])
	}
}
