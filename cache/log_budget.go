package cache

import (
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// The budget is the domain's cap. A segment is whole pages, and the domain counts the pages of all else, so the log knows
// exactly how the budget is spent:
//
//	| index, ring and nodes | segments ────────────────────────────► | headroom | reserve |
//
// A Store never takes the reserve, which is for copies and for the index. It does take from the headroom, and pays for
// that afterwards with a bounded amount of upkeep. Segments that are retired but not yet free lie in the headroom too.
// Only when a segment does not fit at all does the domain call makeRoom, before the Store can go on.

// cost returns what the segments take.
func (l *log) cost() int { return int(l.queued[small].Load() + l.queued[main].Load()) }

func (l *log) reserve() int { return l.reserveForCopies() + l.reserveForIndex() }

// reserveForCopies has room for a segment of copies for each queue.
func (l *log) reserveForCopies() int { return 2 * int(l.widest.Load()) }

// reserveForIndex has room for the table's next step, and for a page of nodes.
func (l *log) reserveForIndex() int {
	return int(l.growth.Load()) + vm.RoundUp(min(l.budget/256, 256<<10))
}

// headroom has room for a segment for every other stripe, or for some that wait to be freed.
func (l *log) headroom() int {
	if l.eager {
		return 0
	}
	return max(min(l.budget/128, 16*l.usualCost), int(l.stripes.Load()+1)/2*int(l.widest.Load()))
}

// spareBytes returns what is left of the budget beside the reserve, once the retired segments are free and those that Stores
// are waiting for are made.
func (l *log) spareBytes() int {
	if l.eager {
		return 2*costOf(2*eagerRecord) - l.cost()
	}
	if l.ring.isCrowded() {
		return 0
	}
	_, room := l.domain.Pages()
	return room - l.cost() - l.reserve() - l.ring.growthBytes() - int(l.wanted.Load())
}

// promisedPercent is the part of the budget that entries may take, with their overhead, and yet never be evicted.
const promisedPercent = 70

// mayEvict reports whether the entries take more than is promised. Unless all that has expired has just been dropped, it
// allows for those that wait for a visit.
func (l *log) mayEvict(justExpired bool) bool {
	bytes := int(l.tally.sum(liveBytes)) + l.index.DueBytes()
	if l.expiring.Load() && !justExpired {
		bytes -= bytes / partsWorthVisiting
	}
	return bytes > l.budget/100*promisedPercent || l.eager || l.ring.isCrowded()
}

// A work is what one step has done.
type work struct {
	bytes int // of the segment that it went through
	gain  int // what it has taken off the cost of the segments, which may be negative
}

// workOn counts a large record as a small segment, since it is never copied.
func (l *log) workOn(s segment) work {
	if s.role == forOne {
		return work{bytes: min(s.size(), 8*vm.PageSize, l.usualCost)}
	}
	return work{bytes: s.cost.load()}
}

// workPerByte is the bytes of segments that upkeep may go through for each byte that is stored.
const workPerByte = 8

// owed returns the bytes for which the writer of a record pays, or zero if it is not its turn. It pays if its record begins
// a segment, or crosses into the next eighth of one. So one payment is for about one step.
func (r reservation) owed(size int) int {
	const leastShift = 11 // a small segment is quick to go through
	shift := max(r.stepShift+3, leastShift) & 63
	if r.offset != 0 && r.offset>>shift == (r.offset+size)>>shift {
		return 0
	}
	return max(1<<shift, size)
}

// upkeep pays for some bytes that have been stored. It ends the guard's protections.
func (l *log) upkeep(g *reclaim.Guard, owed int, beganSegment bool) {
	tidies := beganSegment
	if beganSegment { // these read every processor's counts
		l.index.Shrink(owed * workPerByte)
		l.growth.Store(int64(l.index.GrowthBytes()))
	}
	step := func() (work, bool) {
		switch spare, headroom := l.spareBytes(), l.headroom(); {
		case spare < headroom/2:
			return l.gainRoom(g, urgent)
		case spare < headroom:
			return l.gainRoom(g, mild)
		case tidies:
			tidies = l.garbageShare() >= cheapToPack
			return l.tidy(g)
		}
		return work{}, false
	}
	// A segment's size is not always a power of two, and two steps must not fit where one is meant to.
	for allowance, more := owed*workPerByte*2/3, true; more && allowance > 0; {
		var done work
		done, more = l.takeStep(g, step)
		allowance -= max(done.bytes, 1)
	}
}

// takeStep puts the first visit to a closed segment before any other step. It begins and ends with no protections.
func (l *log) takeStep(g *reclaim.Guard, step func() (work, bool)) (done work, ok bool) {
	g.Renew()
	if done, ok = l.visitClosed(g); !ok {
		done, ok = step()
	}
	if g.Renew(); ok {
		l.worked.Add(int64(done.bytes))
	}
	return done, ok
}

// garbageShare returns the share of garbage in all segments together.
func (l *log) garbageShare() garbageShare {
	return garbageShare(int(l.tally.sum(deadBytes)) * garbageSteps / max(l.cost(), 1))
}

// tidy takes one step for a cache that has room, since garbage is not kept merely because the budget allows it.
func (l *log) tidy(g *reclaim.Guard) (done work, ok bool) {
	if l.garbageShare() >= cheapToPack {
		if done, ok = l.packOne(g, cheapToPack); ok {
			return done, true
		}
	}
	return l.visitExpired(g, cheapToPack)
}

// gainRoom takes the one step that is most worth its cost. It reports false if there is none that keeps the promise.
func (l *log) gainRoom(g *reclaim.Guard, pressure pressure) (done work, ok bool) {
	if done, ok = l.packOne(g, allGarbage); ok {
		return done, true
	}
	if done, ok = l.visitExpired(g, betterThanEvict); ok {
		return done, true
	}
	// Some segment has at least the average share of garbage, so there is no need to settle for less.
	mayEvict, average, least := l.mayEvict(false), l.garbageShare(), cheapToPack
	if average >= betterThanEvict || !mayEvict {
		least = min(max(average, worthPacking), cheapToPack)
	}
	switch done, ok = l.packOne(g, least); {
	case ok:
		return done, true
	case mayEvict:
		return l.evict(g, pressure)
	}
	return l.packOne(g, worthPacking)
}

// makeRoom is the domain's Evict. It goes on until it has gained some bytes, by ever dearer means.
func (l *log) makeRoom(g *reclaim.Guard, bytes int, lastResort bool) bool {
	// Only a small cache can need its last few expired entries, or its open segments, to keep the promise.
	const smallRing = 1024
	l.index.Shrink(bytes)
	repeat := func(step func() (work, bool)) (enough bool) {
		for ok := true; ok && bytes > 0 && !g.Closed(); {
			var done work
			done, ok = l.takeStep(g, step)
			bytes -= done.gain
		}
		return bytes <= 0
	}
	if repeat(func() (work, bool) { return l.gainRoom(g, extreme) }) {
		return true
	}
	bytes -= l.sweep(g, smallRing, allGarbage)
	if repeat(func() (work, bool) {
		if !l.mayEvict(l.ring.len() <= smallRing) {
			return l.packOne(g, barelyWorthwhile)
		}
		return l.evict(g, extreme)
	}) {
		return true
	}
	l.closeForStores(g)
	if repeat(func() (work, bool) { return l.packOne(g, barelyWorthwhile) }) {
		return true
	}
	bytes -= l.shortenForCopies(g)
	lacked := bytes
	return bytes <= 0 || lastResort && (repeat(func() (work, bool) { return l.evict(g, extreme) }) || bytes < lacked)
}

// closeForStores closes the open segments of all stripes, so that a visit gives back the pages that they have not used.
func (l *log) closeForStores(g *reclaim.Guard) {
	for i := range l.forStores {
		for q := range l.forStores[i] {
			l.closeAt(g, l.forStores[i][q].swap(noPosition), nil)
		}
	}
}

// shortenForCopies gives back the pages that the open segments for copies have not used, and returns their size.
func (l *log) shortenForCopies(g *reclaim.Guard) (gain int) {
	for i := range l.forCopies {
		for q := range l.forCopies[i] {
			position := l.forCopies[i][q].load()
			if position == noPosition {
				continue
			}
			if s, ok := l.claimAt(g, position, func(s segment) bool { return s.role == forCopies }); ok {
				gain += l.shorten(g, s, s.cost.load())
				s.unclaim()
			}
		}
	}
	return gain
}

// restart follows an allocation that has failed, in the Store of a record of some size. It reports whether to try again.
// Meanwhile other Stores leave room for that record, or they would take the room as it comes.
func (l *log) restart(g *reclaim.Guard, size int) bool {
	cost := int64(costOf(l.capacityFor(size)))
	l.wanted.Add(cost)
	defer l.wanted.Add(-cost)
	return g.Restart()
}
