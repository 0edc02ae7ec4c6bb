package cache

import (
	"sync/atomic"

	"github.com/offheap/offheap/reclaim"
)

// A policy is the state of S3-FIFO.
type policy struct {
	hands    [2]hand // by queue
	lateHand hand    // see lateVictim
	// extraSmall is what the small queue may hold beyond its tenth, and seenPull the tally's pull that it accounts for.
	extraSmall, seenPull atomic.Int64
	// effort rises with each segment that eviction goes through, and falls with the memory that it gains.
	effort atomic.Int64
}

const (
	// When room is urgent, eviction goes through at most this many segments for each that it gains, and then takes one
	// whatever has been read there. By simulation, that moves no hit ratio by a point.
	mostStepsInVain = 4
	effortOfStep    = 64

	// A segment is recent until a 32nd of the budget has been written after it. One large record counts for at most half of
	// that, so that it does not age all else at once.
	budgetPerRecent = 32
)

// advanceWritten counts a new segment for Stores, and returns the sum so far.
func (l *log) advanceWritten(cost int) int64 {
	return l.written.Add(int64(min(cost, l.budget/budgetPerRecent/2)))
}

func (l *log) isRecent(s segment) bool {
	age := l.written.Load() - s.stamp.load()
	if l.eager { // only the segment that the last Store began
		return age == 0 && (s.role == forOne || s.role == forStores && !s.isClosed())
	}
	return age < int64(l.budget/budgetPerRecent)
}

// smallTarget returns what the small queue should hold, of so many bytes of segments.
func (l *log) smallTarget(all int) int { return all/10 + int(l.policy.extraSmall.Load()) }

// adaptSmallTarget moves the target by one entry for each that has pulled at it.
func (l *log) adaptSmallTarget() {
	p, now := &l.policy, l.tally.signedSum(pull)
	if entries := now - p.seenPull.Swap(now); entries > 0 || entries < 0 && p.extraSmall.Load() > 0 {
		all := int64(l.cost())
		p.extraSmall.Store(min(max(p.extraSmall.Load()+entries*(all/int64(l.domain.Len()+1)), 0), all*8/10))
	}
}

// A pressure says how badly room is needed.
type pressure uint8

const (
	mild    pressure = iota // eviction may take its time
	urgent                  // its effort is bounded
	extreme                 // as urgent, and if there is nothing else it takes a recent segment
)

// evict takes one step of eviction, which frees or spares one segment. It reports false if it found none to claim.
func (l *log) evict(g *reclaim.Guard, pressure pressure) (done work, ok bool) {
	l.adaptSmallTarget()
	forced, first := pressure >= urgent && l.policy.effort.Load() >= mostStepsInVain*effortOfStep, main
	var s segment
	if int(l.queued[small].Load()) >= l.smallTarget(l.cost()) {
		if !forced {
			first = small
		} else if s, ok = l.lateVictim(g); ok {
			forced = false
		}
	}
	if !ok {
		s, ok = l.nextVictim(g, first, false)
	}
	if !ok && pressure == extreme {
		s, ok = l.nextVictim(g, first, true)
		forced = true
	}
	if !ok {
		return work{}, false
	}
	done, cost := l.workOn(s), s.cost.load()
	switch {
	case forced:
		done.gain, _ = l.empty(g, s, main, keepNone)
	case l.isMostlyInUse(s):
		l.spare(g, s)
	default:
		done.gain, _ = l.empty(g, s, main, func(e entry) (int, bool) { return usesAfterPassing(s.queue(), e), e.uses() > 0 })
	}
	l.policy.noteStep(done.gain, cost)
	return done, true
}

func (p *policy) noteStep(gain, cost int) {
	effort := p.effort.Load() + effortOfStep - int64((mostStepsInVain+1)*effortOfStep*gain/cost)
	p.effort.Store(min(max(effort, 0), mostStepsInVain*effortOfStep))
}

// nextVictim claims the oldest segment of one queue, or else of the other.
func (l *log) nextVictim(g *reclaim.Guard, first queue, evenRecent bool) (segment, bool) {
	const mostYoung = 64 // to pass one costs little, but all of a large cache may be young
	passedYoung := 0
	for _, q := range [...]queue{first, small + main - first} {
		hand := &l.policy.hands[q]
		// Twice round, since the first round may find them all young.
		for start := hand.passed.Load(); hand.passed.Load()-start < 2*uint64(l.ring.len()); {
			s, found, more := l.claimNext(g, hand, q, evenRecent)
			if !more {
				break
			} else if !found {
				continue
			}
			if !s.young || passedYoung == mostYoung {
				return s, true
			}
			s.young = false // it joined at any distance from the hand, and has now had a part of a round
			s.unclaim()
			passedYoung++
		}
	}
	return segment{}, false
}

// lateVictim claims a segment among the small queue's newest, if that one is worth evicting. It is for when the hand has a
// long way to go through segments that are in use, as it has when a cache first fills. A scan then displaces none of those.
func (l *log) lateVictim(g *reclaim.Guard) (segment, bool) {
	hand, tail := &l.policy.lateHand, l.ring.tail.passed.Load()
	hand.passed.Store(min(max(hand.passed.Load(), tail-uint64(l.ring.occupied.Load())/8), tail))
	s, found, _ := l.claimNext(g, hand, small, false)
	if found && l.isMostlyInUse(s) {
		s.unclaim()
		return segment{}, false
	}
	return s, found
}

// claimNext moves a queue's hand past one segment, and claims that if it may be evicted. An open segment may not, but
// the hand closes one that has been open for long.
func (l *log) claimNext(g *reclaim.Guard, h *hand, q queue, evenRecent bool) (s segment, found, more bool) {
	position, more := l.ring.advance(h, q)
	if !more {
		return segment{}, false, false
	}
	s, found = l.claimAt(g, position, func(s segment) bool {
		if !l.isRecent(s) && !s.isClosed() {
			l.close(s.descriptor)
		}
		return evenRecent || !l.isRecent(s)
	})
	return s, found, true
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
	return used >= s.size()*3/4
}

// spare lets a claimed segment stay where it is, as part of the main queue.
func (l *log) spare(g *reclaim.Guard, s segment) {
	for e := range l.entries(s) {
		if e.uses() > 0 {
			e.setUses(usesAfterPassing(s.queue(), e))
		}
	}
	if s.queue() == small {
		s.young = true
		l.queued[small].Add(-int64(s.cost.load()))
		l.queued[main].Add(int64(s.cost.load()))
		l.ring.requeue(g, s, main)
	}
	s.unclaim()
}
