package cache

import (
	"math"
	"math/bits"
	"time"

	"github.com/offheap/offheap/reclaim"
)

// This file gains room without evicting. To pack a segment is to copy its entries elsewhere, and free it. To visit a segment
// is to drop its expired entries, and give back the pages that it never used.

// A garbageShare is a part of a segment, in steps. Packing a segment of which one part in n is garbage copies n-1 bytes for
// each that it gains.
type garbageShare = uint64

const (
	garbageSteps = 32

	allGarbage       garbageShare = garbageSteps
	cheapToPack      garbageShare = garbageSteps / 2
	betterThanEvict  garbageShare = garbageSteps / 6
	worthPacking     garbageShare = garbageSteps / 8
	worthTrimming    garbageShare = garbageSteps / 16
	barelyWorthwhile garbageShare = 1
)

// garbage returns the share that packing the segment would gain. If it was closed before it was half full, the room
// that it never used counts too.
func (d *descriptor) garbage() garbageShare {
	end, dead, size := d.end(), d.dead.load(), d.size()
	switch {
	case dead == end:
		return allGarbage
	case end < int(d.capacity)/2 && d.isClosed():
		dead += size - end
	}
	return garbageShare(min(dead*garbageSteps/size, garbageSteps-1))
}

func (l *log) markGarbage(d *descriptor) {
	if d.isClosed() {
		l.ring.garbage.raise(int(d.position), d.garbage())
	}
}

// beforeAll is a time at which nothing has expired. A segment that has just been closed is due then.
const beforeAll time.Duration = math.MinInt64

// urgencyAt returns the mark of a segment that is due at some time. It is zero for never, and higher for sooner.
func urgencyAt(due time.Duration) uint64 { return uint64(never) - uint64(due) }

// markDue asks for a visit to a segment, at some time at the latest.
func (l *log) markDue(d *descriptor, at time.Duration) {
	d.due.lower(at)
	l.ring.due.raise(int(d.position), urgencyAt(at))
}

// noteDeadline follows the writing of a deadline in a segment. An open segment has its first visit still to come. Any
// other needs one by the deadline.
func (l *log) noteDeadline(d *descriptor, deadline time.Duration, isClosed bool) {
	d.earliest.lower(deadline)
	if !l.expiring.Load() {
		l.expiring.Store(true)
	}
	if isClosed && deadline < d.due.load() {
		l.markDue(d, deadline)
	}
}

// correctMarks follows a mark that led to no work.
func (l *log) correctMarks(g *reclaim.Guard, position int) {
	l.ring.garbage.clear(position)
	l.ring.due.clear(position)
	if s, ok := l.protect(g, victimSlot, position); ok {
		l.markGarbage(s.descriptor)
		l.ring.due.raise(position, urgencyAt(s.due.load()))
	}
}

// mostMisleadingMarks bounds a search, since the segments that others are using keep their marks.
const mostMisleadingMarks = 16

// claimMarked claims a segment whose mark is at least so high, and which is wanted.
func (l *log) claimMarked(g *reclaim.Guard, find func() (position int, ok bool), wanted func(segment) bool) (segment, bool) {
	first := noPosition
	for range mostMisleadingMarks {
		position, ok := find()
		if !ok || position == first { // the search has come round
			break
		} else if first == noPosition {
			first = position
		}
		if s, ok := l.claimAt(g, position, wanted); ok {
			return s, true
		}
		l.correctMarks(g, position)
	}
	return segment{}, false
}

// packOne packs a segment that has at least so much garbage. It reports false if there is none, or no memory for the copies.
func (l *log) packOne(g *reclaim.Guard, least garbageShare) (work, bool) {
	s, ok := l.claimMarked(g,
		func() (int, bool) { return l.ring.garbage.findInTurn(least, l.ring.len()) },
		func(s segment) bool { return s.isClosed() && s.garbage() >= least })
	if !ok {
		return work{}, false
	}
	return l.pack(g, s)
}

func (l *log) pack(g *reclaim.Guard, s segment) (done work, freed bool) {
	done = l.workOn(s)
	done.gain, freed = l.empty(g, s, s.queue(), keepAsItIs)
	return done, freed
}

// visitClosed visits a segment that has been closed since its last visit, if there is one.
func (l *log) visitClosed(g *reclaim.Guard) (work, bool) {
	from := 0
	s, ok := l.claimMarked(g,
		func() (position int, ok bool) {
			position, ok = l.ring.due.find(urgencyAt(beforeAll), from&(l.ring.len()-1), l.ring.len())
			from = position + 1
			return position, ok
		},
		func(s segment) bool { return s.due.load() == beforeAll })
	if !ok {
		return work{}, false
	}
	done := l.visit(g, s, allGarbage)
	done.bytes /= 8 // it is still in the processor's cache, and little of it has expired
	return done, true
}

// visitExpired visits a segment of which enough has expired, if there is one, and packs it if it then has so much garbage.
func (l *log) visitExpired(g *reclaim.Guard, toPack garbageShare) (work, bool) {
	if !l.expiring.Load() {
		return work{}, false
	}
	now := min(l.clock.now(), never-1)
	s, ok := l.claimMarked(g,
		func() (int, bool) { return l.ring.due.findInTurn(urgencyAt(now), l.ring.len()) },
		func(s segment) bool { return s.due.load() <= now })
	if !ok {
		return work{}, false
	}
	return l.visit(g, s, toPack), true
}

// visit ends the claim on a segment.
func (l *log) visit(g *reclaim.Guard, s segment, toPack garbageShare) work {
	const partsWorthShortening = 16 // runs of many lengths make the free addresses hard to reuse
	done := l.workOn(s)
	l.expire(g, s)
	if s.isClosed() && s.garbage() >= toPack {
		done.gain, _ = l.empty(g, s, s.queue(), keepAsItIs)
		return done
	}
	if s.isClosed() {
		done.gain = l.shorten(g, s, partsWorthShortening)
	}
	s.unclaim()
	return done
}

// expire drops the entries of a claimed segment whose time is up, and works out when the next visit is due. It clears
// the segment's times first, so that it loses none that a Touch lowers meanwhile.
func (l *log) expire(g *reclaim.Guard, s segment) {
	l.ring.due.clear(int(s.position))
	s.due.set(never)
	earliest := s.earliest.swap(never)
	if earliest == never {
		return
	}
	now := l.clock.now()
	coming, soonest := deadlines{from: max(earliest, now)}, never
	for e := range l.entries(s) {
		switch {
		case !e.expires():
		case e.isExpiredAt(now):
			l.drop(g, s, e, expirations)
		default:
			soonest = min(soonest, e.deadline())
			coming.add(e.deadline(), e.size)
		}
	}
	s.earliest.lower(soonest)
	l.markDue(s.descriptor, coming.reach(s.size()/partsWorthVisiting))
}

// A visit is due when one part in so many of a segment has expired.
const partsWorthVisiting = 16

// deadlines is a histogram, with a bar for each doubling of the time from some moment.
type deadlines struct {
	from time.Duration
	bars [64]struct {
		bytes   int
		soonest time.Duration
	}
}

func (h *deadlines) add(deadline time.Duration, bytes int) {
	bar := &h.bars[bits.Len64(uint64(max(deadline-h.from, 0)))]
	if bar.bytes == 0 || deadline < bar.soonest {
		bar.soonest = deadline
	}
	bar.bytes += bytes
}

// reach returns a time before which fewer than so many bytes expire. It errs by up to half of the way there.
func (h *deadlines) reach(bytes int) time.Duration {
	for _, bar := range &h.bars {
		if bytes -= bar.bytes; bar.bytes > 0 && bytes <= 0 {
			return bar.soonest
		}
	}
	return never
}

// sweep goes through some positions. It drops every entry that has expired there, and packs each segment that has at least
// so much garbage, open or not. It returns the bytes that it gains.
func (l *log) sweep(g *reclaim.Guard, positions int, toPack garbageShare) (gain int) {
	now := beforeAll
	if l.expiring.Load() {
		now = l.clock.now()
	}
	hasExpired := func(s segment) bool { return s.earliest.load() <= now }
	for position := 0; position < min(positions, l.ring.len()) && !g.Closed(); position++ {
		if l.ring.positions[position].link.Load().IsNil() {
			continue
		}
		if s, ok := l.claimAt(g, position, func(s segment) bool { return hasExpired(s) || s.garbage() >= toPack }); ok {
			if hasExpired(s) {
				l.expire(g, s)
			}
			if s.garbage() >= toPack {
				done, _ := l.pack(g, s)
				gain += done.gain
			} else {
				s.unclaim()
			}
		}
		g.Renew()
	}
	return gain
}

// sweepAll is sweep for the whole ring, in an operation of its own.
func (l *log) sweepAll(toPack garbageShare) {
	if g := l.domain.EnterLong(); g != nil {
		defer g.Leave()
		l.sweep(g, math.MaxInt, toPack)
	}
}
