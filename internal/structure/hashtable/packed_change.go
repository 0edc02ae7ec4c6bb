package hashtable

import (
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Put, refill and drop are each one attempt, which reports false, with no error, if the bucket is no
// longer as it was. Each takes effect at its commit.

// put stores an item at its key's location.
func (m *buckets) put(g *reclaim.Guard, at *location, h hash, it item) (done bool, err error) {
	if at.spilled == none && at.lanes.holding(free)&m.usable != 0 {
		done = m.putInSlot(at, h, it)
	} else {
		done, err = m.putBeside(g, at, it)
	}
	if done && !at.found() {
		m.noteInsert(g, h.order())
	}
	if done && !at.link.IsNil() && m.table.bucketOf(h.order()) != at.first { // whoever was to split it has stalled or failed
		m.splitOff(g, m.table.bucketOf(h.order()))
	}
	return done, err
}

func (m *buckets) putInSlot(at *location, h hash, it item) bool {
	slot, s, _ := at.bucket.reserve(at.state, m.usable, 1)
	if slot == 0 {
		return false
	}
	at.bucket.write(slot, uintptr(m.entryWords), it)
	if at.bucket.commit(s, s.withLanes(s.lanes.with(at.slot, free).with(slot, h.probe().fingerprint()))) {
		return true
	}
	at.bucket.cancel(slot)
	return false
}

// putBeside stores an item beside those of the overflow.
func (m *buckets) putBeside(g *reclaim.Guard, at *location, it item) (bool, error) {
	items := append(m.othersSpilled(g, at, make([]item, 0, fewItems)), it)
	return m.refill(g, &at.snapshot, at.slot, items, at.lanes.depth())
}

// fewItems fit on the stack.
const fewItems = 24

func (m *buckets) othersSpilled(g *reclaim.Guard, at *location, items []item) []item {
	for i, it := range m.spilled(g, &at.snapshot) {
		if i != at.spilled {
			items = append(items, it)
		}
	}
	return items
}

// refill gives a bucket a depth, and some items in place of its overflow and of some of its slots. As
// many as it has free slots for go there, and the rest to a new overflow. It updates the snapshot, but
// does not protect that node.
func (m *buckets) refill(g *reclaim.Guard, at *snapshot, dropped slotSet, items []item, depth int) (bool, error) {
	taken, s, ok := at.bucket.reserve(at.state, m.usable, len(items))
	if !ok {
		return false, nil
	}
	return m.refillReserved(g, at, s, taken, dropped, items, depth)
}

// refillReserved is refill for a caller that has reserved some slots, and so left the bucket in state s.
func (m *buckets) refillReserved(g *reclaim.Guard, at *snapshot, s state, taken, dropped slotSet, items []item, depth int) (bool, error) {
	next := s.lanes.with(dropped, free).withDepth(depth).withoutOverflow()
	for slot := range taken.each() {
		at.bucket.write(slot, uintptr(m.entryWords), items[0])
		next, items = next.with(slot, m.hashOf(items[0]).probe().fingerprint()), items[1:]
	}
	for _, it := range items {
		next |= m.hashOf(it).probe().filter()
	}
	added, err := m.newOverflow(g, items)
	if after := s.with(added.Index(), next); err == nil {
		// Versions start anywhere, since a reader may remember an early one from before the cell was zeroed.
		if s.link == 0 {
			after.link = after.link.WithTag(uint32(step.Random()))
		}
		if at.bucket.commit(s, after) {
			retireOverflow(g, at.link)
			at.state = after
			return true, nil
		}
	}
	if !added.IsNil() {
		g.Discard(overflowSlot, added)
	}
	at.bucket.cancel(taken)
	return false, err
}

// drop removes the entry that was found. It needs no memory.
func (m *buckets) drop(g *reclaim.Guard, at *location) (done bool) {
	switch {
	case at.slot != 0:
		done = at.bucket.commit(at.state, at.withLanes(at.lanes.with(at.slot, free)))
	case m.countSpilled(g, &at.snapshot) > 1:
		done = m.entomb(g, at)
	default:
		done, _ = m.refill(g, &at.snapshot, 0, nil, at.lanes.depth()) // with no items it cannot fail
	}
	if done {
		g.Count(-1)
	}
	return done
}

// removeFrom empties o's bucket, and returns where to go on.
func (m *buckets) removeFrom(o order) order {
	g := m.domain.Enter()
	if g == nil {
		return endOrder
	}
	defer g.Leave()
	at := m.locate(g, bucketSlot, o)
	entries := at.lanes.live().len() + m.countSpilled(g, &at)
	if entries > 0 || !at.link.IsNil() {
		if !at.bucket.commit(at.state, at.with(tagged.Nil, at.lanes.with(at.lanes.live(), free).withoutOverflow())) {
			return o
		}
		retireOverflow(g, at.link)
		g.Count(-entries)
	}
	return at.end()
}
