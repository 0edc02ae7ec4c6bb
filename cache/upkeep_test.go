package cache

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
)

// enter begins an operation that lasts until the test ends.
func enter(t *testing.T, l *log) *reclaim.Guard {
	g := l.domain.Enter()
	t.Cleanup(g.Leave)
	return g
}

func anySegment(segment) bool { return true }

func mustClaim(t *testing.T, l *log, g *reclaim.Guard, position int) segment {
	s, ok := l.claimAt(g, position, anySegment)
	require.True(t, ok)
	return s
}

func needSegmentsOfManyPages(t *testing.T) {
	if vm.PageSize > 4096 {
		t.Skip("a segment has only one or two pages of this size")
	}
}

func TestOneTrimLeavesNothingForASecond(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := open[int, int](t, mebibytes(4))
		for key := range 5000 {
			lifetime := time.Second
			if c.hasher.Order(key) < hashtable.EndOrder/200 { // these stay, and overflow their buckets as those merge
				lifetime = 0
			}
			require.NoError(t, c.StoreFor(key, 0, lifetime))
		}
		time.Sleep(time.Minute)
		c.Trim()
		require.Zero(t, c.log.domain.Stats().Unreclaimed, "the index's nodes")
		first := c.Stats().MappedBytes
		c.Trim()
		require.Equal(t, first, c.Stats().MappedBytes)
	})
}

func TestSegmentGoesAsSoonAsItsEntriesAreFoundExpired(t *testing.T) {
	for name, find := range map[string]func(*testing.T, *Cache[int, int]){
		"Reclaim": func(_ *testing.T, c *Cache[int, int]) { c.Reclaim() },
		"visit": func(t *testing.T, c *Cache[int, int]) {
			g := enter(t, c.log)
			c.log.closeForStores(g)
			c.log.visit(g, mustClaim(t, c.log, g, 0), allGarbage)
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			c := open[int, int](t, mebibytes(1))
			require.NoError(t, c.StoreFor(1, 0, time.Second))
			time.Sleep(time.Minute)
			find(t, c)
			require.Zero(t, c.log.cost(), name)
		})
	}
}

// Too few of each segment's entries expire for a visit to be due. Without those, the cache holds less than it promises to keep.
func TestLastFewExpiredEntriesGoBeforeAnyIsEvicted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := openBlobs(t, mebibytes(1))
		for key := 0; !b.log.mayEvict(true); key += 40 {
			require.NoError(t, b.StoreFor(key, valueOf(key, 100), time.Second))
			b.put(key+1, key+40, 100)
		}
		time.Sleep(time.Minute)
		b.log.makeRoom(enter(t, b.log), b.log.budget, false)
		require.Positive(t, b.Counters().Expirations)
		require.Zero(t, b.Counters().Evictions)
	})
}

func TestOpenSegmentGivesUpItsUnusedPages(t *testing.T) {
	needSegmentsOfManyPages(t)
	b := openBlobs(t, mebibytes(16))
	b.put(0, 1, 1000)
	require.True(t, b.log.makeRoom(enter(t, b.log), vm.PageSize, false))
	require.Equal(t, vm.PageSize, b.log.cost())
	require.Zero(t, b.Stats().Moves)
}

// The only room is in segments that are retired. The epoch must advance twice to free them, and the copier has announced it.
func TestCopierDoesNotHoldUpTheMemoryThatItNeeds(t *testing.T) {
	b := openBlobs(t, mebibytes(1), offheap.WithScheme(epoch.Scheme()))
	b.put(0, 1, 100)
	l, g := b.log, enter(t, b.log)
	var fillers []segment
	for {
		s, err := l.newSegment(g, small, forOne, vm.PageSize-segmentHeader, 0)
		if err != nil {
			break
		}
		fillers = append(fillers, s)
	}
	g.Hold(victimSlot, 0)
	g.Agent().Collect(nil) // the epoch is now as far ahead of g as it can get
	for _, s := range fillers[:4] {
		l.free(g, s)
	}
	g.Renew()
	_, freed := l.pack(g, mustClaim(t, l, g, 0))
	require.True(t, freed)
}

func TestHandPassesOverTheOtherQueue(t *testing.T) {
	l := open[int, int](t, mebibytes(1)).log
	g := enter(t, l)
	for _, q := range []queue{small, small, main} {
		_, err := l.newSegment(g, q, forOne, wordSize, 0)
		require.NoError(t, err)
	}
	position, _ := l.ring.advance(new(hand), main)
	require.Equal(t, 2, position)
}

// The debug build checks that a refused segment is not written to after it is freed.
func TestFullRingRefusesASegment(t *testing.T) {
	c := open[int, int](t, mebibytes(1))
	l, g, span := c.log, enter(t, c.log), c.log.ring.len()
	l.ring.positions = l.ring.positions[:span]
	for n := range span + 2 {
		_, err := l.newSegment(g, small, forOne, wordSize, 0)
		require.Equal(t, n >= span, errors.Is(err, errNoPosition), "segment %d: %v", n, err)
	}
	require.EqualValues(t, span, c.Stats().InUse)
}
