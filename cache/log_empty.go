package cache

import (
	"iter"
	"slices"

	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
)

// A fate says whether an entry outlives its segment, and with how many uses.
type fate func(entry) (uses int, stays bool)

func keepAsItIs(e entry) (int, bool) { return e.uses(), true }
func keepNone(entry) (int, bool)     { return 0, false }

// empty frees a claimed segment. It copies the entries that are to stay to a queue, and evicts the others. If there is no
// memory for a copy it leaves the rest where it is, and reports false. It returns the bytes that it gains, less those of
// the new segment that the copies may take. It ends the guard's protections.
func (l *log) empty(g *reclaim.Guard, s segment, to queue, fateOf fate) (gain int, freed bool) {
	c := copier{log: l, guard: g, from: s, queue: to}
	defer c.release()
	for e := range l.entriesAhead(s) {
		if uses, stays := fateOf(e); l.clock.hasExpired(e.record) {
			l.drop(g, s, e, expirations)
		} else if !stays {
			l.drop(g, s, e, evictions)
		} else if !c.move(e, uses) {
			s.unclaim()
			return -c.spent, false
		}
	}
	return l.free(g, s) - c.spent, true
}

// entriesAhead is entries that fetches the buckets of several entries together, before it yields them.
func (l *log) entriesAhead(s segment) iter.Seq[entry] {
	return func(yield func(entry) bool) {
		batch := make([]entry, 0, 16)
		flush := func() (more bool) {
			more = !slices.ContainsFunc(batch, func(e entry) bool { return !yield(e) })
			batch = batch[:0]
			return more
		}
		for e := range l.entries(s) {
			l.index.Touch(e.order())
			if batch = append(batch, e); len(batch) == cap(batch) && !flush() {
				return
			}
		}
		flush()
	}
}

// findEntry reports false if a Store or Delete has taken the entry out of the index.
func (l *log) findEntry(g *reclaim.Guard, at *hashtable.Position, e entry) bool {
	l.index.Find(g, at, e.order(), func(c hashtable.Candidate) bool { return c.Place == e.place })
	return at.Found()
}

// drop takes an entry of a claimed segment out of the index.
func (l *log) drop(g *reclaim.Guard, s segment, e entry, why figure) {
	var at hashtable.Position
	for l.findEntry(g, &at, e) {
		if l.index.Drop(g, &at) {
			if why == evictions && s.queue() == small {
				at.Remember()
			}
			l.bury(e.record, s.descriptor, e.size)
			l.tally.add(why, 1)
			return
		}
	}
}

// A copier moves entries out of one claimed segment, into open segments that it has claimed too.
//
// It allocates at most one segment, which has room for all that is left to copy. So a copier that has taken memory from
// the reserve is sure to free its segment, and many copiers together cannot use the reserve up for good.
type copier struct {
	*log
	guard    *reclaim.Guard
	from, to segment
	queue    queue
	spent    int // the cost of the segment that it has allocated
}

// move copies an entry, and reports false if there is no memory. The index takes the copy only if it still has the
// original, so an old value never comes back.
func (c *copier) move(e entry, uses int) bool {
	to, ok := c.reserve(e.size)
	if !ok {
		return false
	}
	copied := e.copyTo(to.at(to.offset), e.size, uses)
	if copied.expires() {
		to.earliest.lower(copied.deadline())
	}
	var at hashtable.Position
	var err error
	for err == nil && c.findEntry(c.guard, &at, e) {
		if ok, err = c.index.Put(c.guard, &at, c.placeIn(to)); ok {
			c.abandon(e.record, c.from.descriptor, e.size)
			c.tally.add(moves, 1)
			return true
		}
	}
	c.abandon(copied, to.descriptor, e.size)
	return err == nil
}

func (c *copier) reserve(size int) (reservation, bool) {
	if c.to.descriptor == nil {
		c.to = c.claimForCopies(c.guard, c.queue)
	}
	if c.to.descriptor == nil || c.to.end()+size > c.to.size() {
		rest := c.from.end() - c.from.dead.load()
		capacity := c.capacityFor(size)
		if rest > capacity {
			capacity = costOf(rest) - segmentHeader
		}
		c.guard.Renew() // under epochs, so that the allocation can free what earlier steps have retired
		next, err := c.newSegment(c.guard, c.queue, forCopies, capacity, 0)
		if err != nil {
			return reservation{}, false
		}
		if c.to.descriptor != nil {
			c.close(c.to.descriptor)
			c.to.unclaim()
		}
		c.to, c.spent = next, c.spent+costOf(capacity)
	}
	return reservation{c.to.descriptor, state(c.to.state.Add(int64(size))).end() - size}, true
}

// claimForCopies takes an open segment for copies out of its slot. It returns the zero segment if there is none.
func (l *log) claimForCopies(g *reclaim.Guard, q queue) segment {
	for i := range l.forCopies {
		slot := &l.forCopies[i][q]
		position := slot.load()
		if position == noPosition || !slot.replace(position, noPosition) {
			continue
		}
		// One that another goroutine has claimed for a moment is left open, and in no slot. The hand closes it.
		if s, ok := l.claimAt(g, position, func(s segment) bool { return s.role == forCopies && s.queue() == q && !s.isClosed() }); ok {
			return s
		}
	}
	return segment{}
}

// release leaves the copier's open segment for the next one.
func (c *copier) release() {
	if c.to.descriptor != nil {
		c.releaseForCopies(c.guard, c.to)
	}
}

func (l *log) releaseForCopies(g *reclaim.Guard, s segment) {
	g.Hold(appendSlot, s.link)
	s.unclaim()
	for i := range l.stripes.Load() {
		if slot := &l.forCopies[i][s.queue()]; slot.load() == noPosition && slot.replace(noPosition, int(s.position)) {
			return
		}
	}
	l.close(s.descriptor)
}
