package cache

import (
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
)

// claimAt returns the segment at a position, if it is wanted and nobody is using it.
func (l *log) claimAt(g *reclaim.Guard, position int, wanted func(segment) bool) (segment, bool) {
	s, ok := l.protect(g, victimSlot, position)
	if !ok || !wanted(s) || !s.claim() {
		return segment{}, false
	}
	s.link = l.ring.positions[position].link.Load() // another claimer may have changed its queue
	return s, true
}

// nextVictim claims the oldest segment of the queue whose turn it is, or else of the other.
func (l *log) nextVictim(g *reclaim.Guard) (segment, bool) {
	const mainPerSmall = 9
	first := main
	if l.queued[small].Load()*mainPerSmall >= l.queued[main].Load() {
		first = small
	}
	for _, q := range [...]queue{first, small + main - first} {
		for range l.ring.len() {
			position := l.ring.advance(&l.hands[q])
			if link := l.ring.positions[position].link.Load(); link.IsNil() || queue(link.Tag()) != q {
				continue
			}
			if s, ok := l.claimAt(g, position, func(segment) bool { return true }); ok {
				return s, true
			}
		}
	}
	return segment{}, false
}

// evict frees one segment, and reports false if it found none to claim.
func (l *log) evict(g *reclaim.Guard) bool {
	const mostSpared = 1024 // if all of a large cache is in use, one Store must not go through all of it
	for spared := 0; ; spared++ {
		s, ok := l.nextVictim(g)
		if !ok {
			return false
		}
		if spared < mostSpared && (s.young || l.isMostlyInUse(s)) {
			l.spare(g, s)
			continue
		}
		l.empty(g, s, func(e entry) (queue, int, bool) {
			return main, usesAfterPassing(s.queue(), e), e.uses() > 0 && spared < mostSpared
		})
		return true
	}
}

// usesAfterPassing returns the uses that an entry keeps when its queue's hand has passed it.
func usesAfterPassing(q queue, e entry) int {
	if q == small {
		return 0
	}
	return max(e.uses()-1, 0)
}

// isMostlyInUse reports whether copying what has been read would gain under a quarter of a segment.
func (l *log) isMostlyInUse(s segment) bool {
	used := 0
	for e := range l.entries(s) {
		if e.uses() > 0 && !l.clock.hasExpired(e.record) {
			used += e.size
		}
	}
	return used >= s.capacity*3/4
}

// spare lets a claimed segment stay where it is, as part of the main queue.
func (l *log) spare(g *reclaim.Guard, s segment) {
	defer s.unclaim()
	if s.young { // it joined at any distance from the hand, and has not had a full round yet
		s.young = false
		return
	}
	for e := range l.entries(s) {
		if e.uses() > 0 {
			e.setUses(usesAfterPassing(s.queue(), e))
		}
	}
	if s.queue() == small {
		s.young = true
		l.queued[small].Add(-int64(s.cost))
		l.queued[main].Add(int64(s.cost))
		g.Store(&l.ring.positions[s.position].link, s.link.WithTag(uint32(main)))
	}
}

// empty frees a claimed segment. It copies the entries for which keep says so, to the queue and with
// the uses that it says.
func (l *log) empty(g *reclaim.Guard, s segment, keep func(entry) (q queue, uses int, ok bool)) {
	// The buckets of a batch are fetched together.
	batch := make([]entry, 0, 16)
	flush := func() {
		for _, e := range batch {
			l.index.Touch(e.order())
		}
		for _, e := range batch {
			if l.clock.hasExpired(e.record) {
				l.drop(g, s, e, expirations)
			} else if q, uses, ok := keep(e); !ok || !l.move(g, s, e, q, uses) {
				l.drop(g, s, e, evictions)
			}
		}
		batch = batch[:0]
	}
	for e := range l.entries(s) {
		if batch = append(batch, e); len(batch) == cap(batch) {
			flush()
		}
	}
	flush()
	l.free(g, s)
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
			l.bury(e.record, s.ledger, e.size)
			l.tally.add(why, 1)
			return
		}
	}
}

// move copies an entry of a claimed segment to a queue, and reports false if there is no memory. The index
// takes the copy only if it still has the original, so an old value never comes back.
func (l *log) move(g *reclaim.Guard, from segment, e entry, q queue, uses int) bool {
	to, ok := l.append(g, q, e.size)
	if !ok {
		var err error
		if to, err = l.extend(g, q, e.size); err != nil {
			return false
		}
	}
	defer to.finish()
	copied := e.copyTo(to.start, e.size, uses)
	if copied.expires() {
		to.noteDeadline(copied.deadline())
	}
	var at hashtable.Position
	var err error
	for err == nil && l.findEntry(g, &at, e) {
		if ok, err = l.index.Put(g, &at, to.place); ok {
			l.abandon(e.record, from.ledger, e.size)
			return true
		}
	}
	l.abandon(copied, to.ledger, e.size)
	return err == nil
}
