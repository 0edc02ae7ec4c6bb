//go:build offheap_sim

package cache

import (
	"fmt"
	"math"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

type smallCache = *Cache[int, int]

// atEachSegment makes an operation of some upkeep.
func atEachSegment(do func(l *log, g *reclaim.Guard, position int)) func(smallCache) {
	return func(c smallCache) {
		g := c.log.domain.Enter()
		defer g.Leave()
		for position := range c.log.ring.len() {
			do(c.log, g, position)
		}
	}
}

func claiming(do func(l *log, g *reclaim.Guard, s segment)) func(smallCache) {
	return atEachSegment(func(l *log, g *reclaim.Guard, position int) {
		if s, ok := l.claimAt(g, position, segment.isClosed); ok {
			do(l, g, s)
		}
	})
}

// upkeepAndItsRivals has all that writes a mark or a count of the ring.
func upkeepAndItsRivals() map[string]func(smallCache) {
	operations := map[string]func(smallCache){
		"touch":   func(c smallCache) { c.Touch(1, time.Minute) },
		"delete":  func(c smallCache) { c.Delete(1); c.Delete(2) },
		"correct": atEachSegment((*log).correctMarks),
		"visit":   claiming(func(l *log, g *reclaim.Guard, s segment) { l.visit(g, s, allGarbage) }),
		"pack":    claiming(func(l *log, g *reclaim.Guard, s segment) { l.pack(g, s) }),
		"spare":   claiming((*log).spare),
		"measure": func(c smallCache) {
			c.log.ring.due.measure(0)
			c.log.ring.garbage.measure(0)
		},
	}
	for _, stores := range []int{2, 6, 8} { // enough for the ring to come round to a position that has just been freed
		operations[fmt.Sprint(stores, " stores")] = func(c smallCache) {
			for key := range stores {
				_ = c.StoreFor(10+key, 0, time.Hour) // the frozen operation may hold the room
			}
		}
	}
	return operations
}

// A mark that is lost makes no answer wrong. But it leaves expired entries or garbage where no upkeep finds them.
func TestNoRaceLosesAMark(t *testing.T) {
	operations := upkeepAndItsRivals()
	for frozen := range operations {
		if strings.HasSuffix(frozen, "stores") { // these are long, and the other operations are their parts
			continue
		}
		for other := range operations {
			for nth, reached := 1, true; reached; nth++ {
				c, err := New[int, int](int64(mebibytes(1)), testkit.Eager)
				require.NoError(t, err)
				for key := 1; key <= 3; key++ {
					require.NoError(t, c.StoreFor(key, 0, time.Hour))
				}
				reached = interrupt.At(nth, func() { operations[frozen](c) }, func() { operations[other](c) })
				requireMarked(t, c.log, fmt.Sprintf("%s at step %d of %s", other, nth, frozen))
				require.NoError(t, c.Close())
			}
		}
	}
}

func requireMarked(t *testing.T, l *log, when string) {
	g := l.domain.Enter()
	defer g.Leave()
	var census [2]int32
	for position := range l.ring.len() {
		s, ok := l.protect(g, victimSlot, position)
		if !ok {
			continue
		}
		census[s.queue()]++
		due, garbage := l.ring.due.at(position).Load(), l.ring.garbage.at(position).Load()
		require.True(t, due <= l.ring.due.bounds[0].Load() && garbage <= l.ring.garbage.bounds[0].Load(), "%s: a mark is above its bound", when)
		require.True(t, due >= urgencyAt(s.due.load()), "%s: a visit has no mark", when)
		require.False(t, s.isClosed() && s.garbage() == allGarbage && garbage != allGarbage, "%s: garbage has no mark", when)
		for e := range l.entries(s) {
			require.True(t, s.earliest.load() <= e.deadline() && (!s.isClosed() || s.due.load() <= e.deadline()), "%s: a deadline has no visit", when)
		}
	}
	require.Equal(t, census, [2]int32{l.ring.census[0][small].Load(), l.ring.census[0][main].Load()}, when)
}

// The visit reads no entry of a segment that has no deadline. So it would not find the one that Touch sets.
func TestVisitLosesNoFirstDeadline(t *testing.T) {
	visit := upkeepAndItsRivals()["visit"]
	for nth, reached := 1, true; reached; nth++ {
		c := open[int, int](t, mebibytes(1), testkit.Eager)
		require.NoError(t, c.StoreFor(1, 0, time.Hour))
		c.Touch(1, 0)
		c.log.closeForStores(enter(t, c.log))
		visit(c)
		reached = interrupt.At(nth, func() { visit(c) }, func() { c.Touch(1, time.Minute) })
		requireMarked(t, c.log, fmt.Sprint("step ", nth))
	}
}

func TestSegmentThatLeavesClearsNoMarkOfTheNext(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		c := open[int, int](t, mebibytes(1))
		require.NoError(t, c.Store(1, 0))
		c.Delete(1)
		r, want := &c.log.ring, uint64(0)
		reached = interrupt.At(nth, func() { c.log.sweepAll(allGarbage) }, func() {
			if r.queueAt(0) == vacant {
				want = 1
				r.due.raise(0, want)
				r.garbage.raise(0, want)
			}
		})
		require.Equal(t, []uint64{want, want}, []uint64{r.due.at(0).Load(), r.garbage.at(0).Load()}, "step %d", nth)
	}
}

// A loadWatcher calls a function just after each load.
type loadWatcher struct {
	step.Scheduler
	after func()
}

func (w loadWatcher) Load(p *uint64) uint64 {
	defer w.after()
	return w.Scheduler.Load(p)
}

// The ring doubles just after measure has read its span, which is the only load that is a step.
func TestMarkAtANewPositionOutlastsAMeasurement(t *testing.T) {
	var m marks
	var span tagged.Counter
	span.Init(4)
	m.init(make([][wordsPerPosition]atomic.Uint64, 8), 0, &span)
	interrupt.At(math.MaxInt, func() {
		step.Current = loadWatcher{step.Current, func() { span.Store(8); m.raise(7, 1) }}
		m.measure(0)
	}, nil)
	_, found := m.find(1, 0, 8)
	require.True(t, found)
}
