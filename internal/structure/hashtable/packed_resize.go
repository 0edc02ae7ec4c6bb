package hashtable

import (
	"errors"

	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// Entries pass between a bucket and its upper half while the upper one is dormant. What a dormant bucket
// holds counts only if its parent's depth says so, so one commit of the parent decides.
//
//	        split                                  merge
//	[0]     a b c d   a b c d   a c     a c        a c     a c     a c b d   a c b d
//	[4]     ( )       (b d)     (b d)   b d        b d     (b d)   (b d)     ( )
//	                  prepare   commit  wake               freeze  commit    clear
//
// Whoever finds a dormant bucket that counts wakes it, which takes no memory. Before waking or clearing
// one, it gives the parent a new version, which calls off the commit of any merge or split that is under
// way. So nobody waits for a goroutine that has stalled in either.

// noteInsert counts an entry, and grows the table if that is due.
func (m *buckets) noteInsert(g *reclaim.Guard, o order) {
	g.Count(1)
	if m.table.load().mayBeDue(o) {
		_ = m.grow(g) // a later insert tries again
	}
}

// grow adds some buckets, and splits them off. Until it has, their parents serve for them.
func (m *buckets) grow(g *reclaim.Guard) error {
	const mostSplits = 256 // about four times what a sample is due
	from, to, err := m.table.grow(g, m.domain, mostSplits)
	if from < to {
		defer m.table.visitors.arrive().depart()
		for n := from; n < to; n++ {
			m.split(g, nthBucket(n))
		}
	}
	return err
}

func (m *buckets) splitOff(g *reclaim.Guard, first order) {
	defer m.table.visitors.arrive().depart()
	m.split(g, first)
}

// split makes a bucket begin at the given order, if the table has one there and its parents are not too
// busy. The caller is a visitor.
func (m *buckets) split(g *reclaim.Guard, first order) {
	if e := m.table.load(); e&shrinking != 0 || e.bucketOf(first) != first {
		return
	}
	for failures := 0; failures < 4; {
		lower := m.locate(g, bucketSlot, first)
		if lower.first == first {
			return
		}
		// A bucket's splits come in order, so this one may be for a bucket that comes later.
		if !m.trySplit(g, lower.first, lower.lanes.depth()+1) {
			failures++
		} else if lower.first+widthAt(lower.lanes.depth()+1) == first {
			return
		}
	}
}

// trySplit takes a bucket to the given depth, from one less.
func (m *buckets) trySplit(g *reclaim.Guard, first order, depth int) bool {
	// The upper half is read first. Then whoever prepares it last has seen the latest lower half.
	upper := m.snapshot(g, upperSlot, first+widthAt(depth))
	lower := m.snapshot(g, bucketSlot, first)
	if !upper.lanes.isDormant() || lower.lanes.depth() != depth-1 {
		return false
	}
	below, above, moved := make([]item, 0, fewItems), make([]item, 0, fewItems), slotSet(0)
	goesUp := func(it item) bool { return m.hashOf(it).order()&widthAt(depth) != 0 }
	for slot := range lower.lanes.live().each() {
		if it := lower.bucket.read(slot, uintptr(m.entryWords)); goesUp(it) {
			above, moved = append(above, it), moved|slot
		}
	}
	for _, it := range m.spilled(g, &lower) {
		if goesUp(it) {
			above = append(above, it)
		} else {
			below = append(below, it)
		}
	}
	if !lower.isCurrent() {
		return false
	}

	if prepared, _ := m.refill(g, &upper, upper.lanes.live(), above, dormant); !prepared {
		return false
	}
	committed, _ := m.refill(g, &lower, moved, below, depth)
	if !committed || !upper.bucket.commit(upper.state, upper.withLanes(upper.lanes.withDepth(depth))) {
		m.settle(g, upper.first)
	}
	if committed && !lower.link.IsNil() {
		m.drawIn(g, first) // the slots that it has just lost
	}
	return committed
}

// drawIn tries to move all of a bucket's overflow to its free slots. It needs no memory.
func (m *buckets) drawIn(g *reclaim.Guard, first order) {
	at := location{snapshot: m.locate(g, bucketSlot, first), spilled: none}
	if at.link.IsNil() || m.countSpilled(g, &at.snapshot) > (at.lanes.holding(free)&m.usable).len() {
		return
	}
	items := m.othersSpilled(g, &at, make([]item, 0, slots))
	if taken, s, ok := at.bucket.reserve(at.state, m.usable, len(items)); ok && taken.len() == len(items) {
		_, _ = m.refillReserved(g, &at.snapshot, s, taken, 0, items, at.lanes.depth()) // every item has a slot
	} else {
		at.bucket.cancel(taken)
	}
}

// wake tries to put a dormant bucket to use. It reports false if the bucket does not count.
func (m *buckets) wake(upper *snapshot) bool {
	parent, depth := m.bucket(parentOf(upper.first)), levelOf(upper.first)
	s := parent.load()
	if s.lanes.depth() < depth {
		return false
	}
	// A snapshot of zeros is out of date, and the cell could be zeros again by the time of the swap.
	if upper.link != 0 && parent.isAt(s) && parent.commit(s, s.withLanes(s.lanes)) {
		upper.bucket.commit(upper.state, upper.withLanes(upper.lanes.withDepth(depth)))
	}
	return true
}

// settle wakes a dormant bucket if it counts, and clears it otherwise.
func (m *buckets) settle(g *reclaim.Guard, first order) {
	for parent := m.bucket(parentOf(first)); ; {
		upper := m.snapshot(g, upperSlot, first)
		if !upper.lanes.isDormant() {
			return
		}
		if m.wake(&upper) {
			continue
		}
		if upper.link.IsNil() && upper.lanes.live() == 0 {
			return
		}
		if s := parent.load(); s.lanes.depth() < levelOf(first) && parent.isAt(s) && (s.lanes.isDormant() || parent.commit(s, s.withLanes(s.lanes))) {
			_, _ = m.refill(g, &upper, upper.lanes.live(), nil, dormant)
		}
	}
}

// trim shrinks the table, unless the cells that it frees might not pay for the overflows that merging makes.
func (m *buckets) trim() {
	const leastPages = 8
	e, underTest := m.table.load(), m.usable != firstSlots(slots)
	gain := (e.buckets() - m.table.due(m.domain)) * slots * m.entryWords * wordSize
	if gain >= leastPages*vm.PageSize || m.domain.Len() <= slots || underTest {
		m.shrink(allBuckets, patiently)
	}
}

// shrink merges up to so many of the last buckets into their parents, if the table is too large.
func (m *buckets) shrink(most int, wait waiter) {
	t := &m.table
	t.shrink(m.domain, most, func(g *reclaim.Guard, buckets int) bool {
		if !t.visitors.outwait(wait) { // now nobody is splitting, or about to write to a cell that is to go
			t.store(t.load() &^ shrinking)
			return false
		}
		left := t.widest
		for left > buckets && m.merge(g, nthBucket(left-1), wait) {
			left--
		}
		t.cutTo(left)
		t.endCut(g, nil)
		return left == buckets
	})
}

// The survivors of a mass deletion may lie side by side.
var errCrowded = errors.New("the merged bucket would be too long")

// merge reports false if a bucket is too busy or too crowded to merge, or memory is full.
func (m *buckets) merge(g *reclaim.Guard, first order, wait waiter) bool {
	var err error
	merged := false
	attempt := func() bool {
		merged, err = m.tryMerge(g, first)
		g.Renew() // under epochs, a long shrink must not hold up reclamation
		return merged || err != nil
	}
	wait(attempt)
	return merged
}

func (m *buckets) tryMerge(g *reclaim.Guard, first order) (bool, error) {
	// The lower half is read first, so that whoever wakes the upper one fails the commit.
	lower := location{snapshot: m.locate(g, bucketSlot, parentOf(first)), spilled: none}
	depth := levelOf(first)
	if lower.first != parentOf(first) || lower.lanes.depth() < depth { // it was never split off
		return true, nil
	}
	upper := m.locate(g, upperSlot, first)
	items, sound := m.appendAll(g, &upper, m.othersSpilled(g, &lower, make([]item, 0, fewItems)))
	if sound && len(items) > mostShort {
		return false, errCrowded
	}
	// A writer with a reservation could fill its slot after the cell had gone to the kernel and come back.
	if !sound || upper.lanes.holding(reserved) != 0 || !upper.bucket.swap(upper.state, upper.withLanes(upper.lanes.withDepth(dormant))) {
		return false, nil
	}
	committed, err := m.refill(g, &lower.snapshot, 0, items, depth-1)
	m.settle(g, first)
	return committed, err
}
