package cache

import (
	"math"
	"time"

	"github.com/offheap/offheap/reclaim"
)

// A segment is worth compacting when one part in n of it is garbage. Compacting then copies at most n-1 bytes for
// each that it gains.
const (
	partsWithRoom = 2
	partsWhenFull = 6
	partsForTrim  = 16
)

// sweep compacts one segment that is sparse, or is once its expired entries are gone, and reports whether it
// found one. If the whole log has that much garbage there must be one. Otherwise it looks at a few.
func (l *log) sweep(g *reclaim.Guard, parts int) bool {
	const fewPositions, fewScans = 1024, 8
	positions, scans, now := l.ring.len(), 0, l.expiryTime()
	garbageIsPlenty := int(l.tally.sum(deadBytes))*parts >= max(l.cost(), 1)
	if now == beforeAll && !garbageIsPlenty {
		return false
	}
	for looked := 0; looked < positions && (garbageIsPlenty || looked < fewPositions && scans < fewScans); looked++ {
		isDue := func(s segment) bool { return scans < fewScans && time.Duration(s.earliest.Load()) <= now }
		s, ok := l.claimAt(g, l.ring.advance(&l.sweeper), func(s segment) bool { return (isDue(s) || s.isSparse(parts)) && !l.isOpen(s) })
		if !ok {
			continue
		}
		if isDue(s) {
			l.expire(g, s, now)
			scans++
		}
		if s.isSparse(parts) {
			l.compact(g, s)
			return true
		}
		s.unclaim()
	}
	return false
}

// beforeAll is a time at which nothing has expired.
const beforeAll time.Duration = math.MinInt64

// expiryTime returns the time to hold deadlines against. It reads the clock only if an entry has ever had one.
func (l *log) expiryTime() time.Duration {
	if l.expiring.Load() {
		return l.clock.now()
	}
	return beforeAll
}

// expire drops the entries of a claimed segment whose time is up.
func (l *log) expire(g *reclaim.Guard, s segment, now time.Duration) {
	earliest := never
	for e := range l.entries(s) {
		switch {
		case !e.expires():
		case e.deadline() <= now:
			l.drop(g, s, e, expirations)
		default:
			earliest = min(earliest, e.deadline())
		}
	}
	s.earliest.Store(uint64(earliest))
}

// compact frees a claimed segment, and keeps all its entries as they are.
func (l *log) compact(g *reclaim.Guard, s segment) {
	l.empty(g, s, func(e entry) (queue, int, bool) { return s.queue(), e.uses(), true })
}

// sweepAll drops every entry that has expired, and compacts each segment for which worthwhile says so.
func (l *log) sweepAll(worthwhile func(segment) bool) {
	g := l.domain.EnterLong()
	if g == nil {
		return
	}
	defer g.Leave()
	now := l.expiryTime()
	isDue := func(s segment) bool { return time.Duration(s.earliest.Load()) <= now }
	for position := 0; position < l.ring.len() && !g.Closed(); position++ {
		if l.ring.positions[position].link.Load().IsNil() {
			continue
		}
		if s, ok := l.claimAt(g, position, func(s segment) bool { return isDue(s) || worthwhile(s) }); ok {
			if isDue(s) {
				l.expire(g, s, now)
			}
			if worthwhile(s) {
				l.compact(g, s)
			} else {
				s.unclaim()
			}
		}
		g.Renew()
	}
}

func isAllGarbage(s segment) bool { return int(s.dead.Load()) == s.end() }
func isWorthTrimming(s segment) bool {
	return isAllGarbage(s) || int(s.dead.Load())*partsForTrim >= s.capacity
}
