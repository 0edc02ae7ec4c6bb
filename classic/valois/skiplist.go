package valois

import (
	"cmp"
	"math/bits"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/structure/valoislist"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A SkipList is Valois's skip list: a stack of sorted lists, each holding some of
// the keys of the one below. Add works from the bottom level up and Remove from the
// top down, one level at a time. The bottom level alone says whether a key is
// present. Make one with [NewSkipList].
//
// # What differs from the paper
//
// The paper does not say what happens when the two meet. A Remove can pass a level
// just before the Add of the same key reaches it, which leaves a cell there for a
// key that is gone. Unless the key is removed again it stays, and pins a node for
// every later removal at its place below. So here each ends with a check: Add,
// whether its bottom cell was deleted meanwhile, and Remove, whether that cell was
// meant to have others above it. If so, it sweeps the upper levels once more.
type SkipList[K cmp.Ordered] struct {
	dictionary[K]
	heads     []reclaim.Link
	top       tagged.Counter // no level above this one has ever had a cell
	levelBits int            // one key in 1<<levelBits reaches the next level
}

// A skipCell is a key's cell on one level. It is fixed before it is published,
// apart from the Cell.
type skipCell struct {
	valoislist.Cell
	down, bottom reclaim.Link // the same Add's cells on lower levels
	tall         bool         // the Add meant to go above the bottom level
}

const skipLevels = 12 // enough for 4^12 keys

const (
	lowerSlot  = valoislist.Slots + iota // a cell reached from the one above
	bottomSlot                           // the first cell that an Add made
	latestSlot                           // the last one
	preSlots                             // from here, its predecessor on each level
)

// NewSkipList returns an empty skip list.
func NewSkipList[K cmp.Ordered](opts ...offheap.Option) (*SkipList[K], error) {
	plan := valoislist.Plan{Cells: 4.0 / 3, Auxes: 4.0 / 3, OwnSlots: preSlots + skipLevels - valoislist.Slots, SkippingLinks: valoislist.CellLinks}
	d, config, err := open[skipCell, K](plan, opts)
	if err != nil {
		return nil, err
	}
	s := &SkipList[K]{dictionary: d, heads: make([]reclaim.Link, skipLevels), levelBits: 2}
	if config.Eager {
		s.heads, s.levelBits = s.heads[:3], 1
	}
	if err := valoislist.InitHeads(d.domain, s.heads); err != nil {
		return nil, err
	}
	return s, nil
}

// descend calls search on each upper level, which moves the cursor towards a key,
// and goes down from the last cell that it passed. That cell's lower one may have
// been deleted, and still leads to the right place. The cursor ends on the bottom.
func (s *SkipList[K]) descend(g *reclaim.Guard, at *valoislist.Cursor, search func(level int)) {
	var start tagged.Word
	for level := int(s.top.Load()); level > 0; level-- {
		at.After(g, &s.heads[level], start)
		search(level)
		if start = at.PreCell(); !start.IsNil() {
			start = g.Protect(lowerSlot, &reclaim.At[skipCell](g, start).down)
		}
	}
	at.After(g, &s.heads[0], start)
}

// Contains reports whether key is in the skip list.
func (s *SkipList[K]) Contains(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at valoislist.Cursor
	s.descend(g, &at, func(int) { s.findFrom(g, &at, key) })
	return s.findFrom(g, &at, key)
}

// Add adds key and reports whether it was absent.
func (s *SkipList[K]) Add(key K) (bool, error) {
	g := s.domain.Enter()
	if g == nil {
		return false, offheap.ErrClosed
	}
	defer g.Leave()
	var (
		at     valoislist.Cursor
		pre    [skipLevels]tagged.Word
		bottom tagged.Word
		top    = min(bits.TrailingZeros64(step.Random())/s.levelBits, len(s.heads)-1)
	)
	s.descend(g, &at, func(level int) {
		s.findFrom(g, &at, key)
		if level <= top {
			pre[level] = at.PreCell()
			g.Hold(preSlots+level, pre[level])
		}
	})
	added, err := s.insert(g, &at, key, func(cell tagged.Word) { // linearization point
		reclaim.At[skipCell](g, cell).tall = top > 0
		bottom = cell
		if top > 0 {
			g.Hold(bottomSlot, cell)
		}
	})
	if !added {
		return false, err
	}
	g.Count(1)
	if top > 0 {
		s.buildUp(g, &at, key, bottom, pre[:top+1])
	}
	return true, nil
}

// buildUp gives key a cell on each upper level of pre, after the cell named there.
func (s *SkipList[K]) buildUp(g *reclaim.Guard, at *valoislist.Cursor, key K, bottom tagged.Word, pre []tagged.Word) {
	for top := s.top.Load(); top < uint64(len(pre)-1); top = s.top.Load() {
		s.top.CompareAndSwap(top, uint64(len(pre)-1))
	}
	latest := bottom
	for level := 1; level < len(pre); level++ {
		at.After(g, &s.heads[level], pre[level])
		// Upper cells are only shortcuts, so it does no harm to stop because memory
		// is full, or because an earlier cell of this key is yet to be swept.
		if added, _ := s.insert(g, at, key, func(cell tagged.Word) {
			g.Init(&reclaim.At[skipCell](g, cell).down, latest)
			g.Init(&reclaim.At[skipCell](g, cell).bottom, bottom)
			g.Hold(latestSlot, cell)
			latest = cell
		}); !added {
			break
		}
	}
	// If the back link is not set yet, the sweep of whoever sets it is still to come.
	if reclaim.At[skipCell](g, bottom).Deleted() {
		s.sweep(g, at, key)
	}
}

// Remove removes key and reports whether it was present.
func (s *SkipList[K]) Remove(key K) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	var at valoislist.Cursor
	s.descend(g, &at, func(int) { s.delete(g, &at, key) })
	if !s.delete(g, &at, key) { // linearization point
		return false
	}
	g.Count(-1)
	if reclaim.At[skipCell](g, at.Target()).tall {
		s.sweep(g, &at, key)
	}
	return true
}

// sweep deletes those upper cells of key whose bottom cell is deleted.
func (s *SkipList[K]) sweep(g *reclaim.Guard, at *valoislist.Cursor, key K) {
	s.descend(g, at, func(int) {
		for ; s.findFrom(g, at, key); at.Update() {
			bottom := g.Protect(lowerSlot, &reclaim.At[skipCell](g, at.Target()).bottom)
			if !reclaim.At[skipCell](g, bottom).Deleted() || at.TryDelete() {
				return
			}
		}
	})
}
