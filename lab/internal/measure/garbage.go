package measure

import (
	"context"
	"runtime"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/procs"
	"github.com/offheap/offheap/reclaim"
)

// garbage is what one lap shows of the nodes that wait to be freed.
type garbage struct {
	peakBytes, collections int64
	isSteady               bool
}

// collectionsForSteadyState allows each running worker several. Until its first, a scheme looks as if it leaked, and
// epochs free nothing before the second.
func (c Case) collectionsForSteadyState() int64 {
	const several = 4
	return several * int64(min(c.Goroutines, runtime.GOMAXPROCS(0)))
}

// nodeStats takes the live bytes from the domain if it can, since a container may count its entries there and not its nodes.
func (l *lap) nodeStats(instance catalog.Container) offheap.Stats {
	stats := instance.Stats()
	if l.domain != nil {
		stats.LiveBytes = l.domain.Stats().LiveBytes
	}
	return stats
}

// garbageOf takes the statistics of the instance at rest, before and after the work.
func (l *lap) garbageOf(before, after offheap.Stats) garbage {
	g := garbage{collections: after.Collections - before.Collections}
	g.peakBytes = int64(float64(l.memory.peakUnreclaimed) * l.meanNodeBytes(before, after))
	needsNoScan := g.collections == 0 && after.Unreclaimed == 0 && l.hasHadTheChanceOfGarbage()
	g.isSteady = (needsNoScan || g.collections >= l.collectionsForSteadyState() && !l.Pair.Scheme.Leaks) && !l.isPilingUp()
	return g
}

// hasHadTheChanceOfGarbage reports false for a lap so short that it may have removed nothing.
func (l *lap) hasHadTheChanceOfGarbage() bool {
	const enoughUpdates = 64
	var ops int64
	for _, w := range l.workers {
		ops += w.ops
	}
	return l.Reads == 100 || ops*int64(100-l.Reads)/100 >= enoughUpdates
}

// seemsToNeedNoScan reports whether a running lap has made many operations, and has seen no more garbage than they have in hand.
func (l *lap) seemsToNeedNoScan(collections int64) bool {
	const manyPulses = 2048 // each stands for an operation at least
	return collections == 0 && l.workers[0].pulse.Load() >= manyPulses && l.memory.peakUnreclaimed <= int64(8*l.Goroutines)
}

// isPilingUp reports whether a parked reader seems to hold back all garbage, however often the scheme collects.
func (l *lap) isPilingUp() bool {
	return l.parked && !l.memory.hasFallen && l.memory.peakUnreclaimed > reclaim.MaxSlots
}

// meanNodeBytes weighs garbage by the live nodes, from which it is drawn. To count the bytes exactly would
// cost the library a lookup for each node that it frees.
func (l *lap) meanNodeBytes(before, after offheap.Stats) float64 {
	if live := before.InUse - before.Unreclaimed + after.InUse - after.Unreclaimed; live > 0 {
		return float64(before.LiveBytes+after.LiveBytes) / float64(live)
	} else if l.domain != nil {
		return float64(l.domain.Layout().Shapes[0].Size())
	}
	return 0
}

// hasShownEnough reports whether a lap has seen enough collections. If the garbage is piling up it asks for more of them,
// so that such garbage stands out from garbage that is bounded.
func (c Case) hasShownEnough(collections int64, isPilingUp bool) bool {
	const longer = 4
	return collections >= longer*c.collectionsForSteadyState() || collections >= c.collectionsForSteadyState() && !isPilingUp
}

func settlingLimit(round time.Duration) time.Duration {
	const roundsLong, longest = 60, 2 * time.Second
	return min(roundsLong*round, longest)
}

// settle runs one more lap if the rounds were too short to show the garbage. That lap lasts until the scheme has
// collected several times, and only its memory counts. Lookups make no garbage, so it leaves them out to be quick. But it keeps
// them beside a slow reader, since what that holds back depends on the rate of updates.
func (t *Tally) settle(ctx context.Context, round time.Duration) error {
	limit := settlingLimit(round)
	if !t.Settles || t.Steady || t.Pair.Scheme.Leaks || t.hasShownEnough(t.Collections, true) || t.Blocked || t.Full || limit <= round {
		return nil
	}
	defer procs.Set(t.processors())()
	l := &lap{Case: t.Case, duration: limit, untilSteady: true}
	if l.Scanners == 0 && !l.Stall {
		l.Reads = 0
	}
	if err := l.run(ctx); err != nil {
		return err
	}
	if t.addMemory(l); t.Stall {
		t.Timeline = l.memory.timeline
	}
	return nil
}
