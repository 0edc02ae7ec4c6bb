package cache

import (
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/testkit"
)

func TestBudgetIsCommittedAsItFills(t *testing.T) {
	c := openBlobs(t, 32<<30)
	require.Less(t, c.Stats().MappedBytes, int64(mebibytes(1)/16))
	c.put(0, 1000, 100)
	require.Less(t, c.Stats().MappedBytes, int64(mebibytes(1)))
}

func TestScanLeavesWhatIsRead(t *testing.T) {
	needFastBuild(t)
	for _, every := range []int{1, 3} { // whole segments are in use, or parts of each
		const budget, keys = 8 << 20, 40_000
		c := openBlobs(t, budget)
		c.put(0, keys, 100)
		for key := 0; key < keys; key += every {
			c.get(key)
		}
		c.put(keys, 10*keys, 100)
		require.InDelta(t, 1/float64(every), c.share(0, keys), 0.01)
	}
}

func TestKeysThatComeBackSoonAreKept(t *testing.T) {
	needFastBuild(t)
	const keys = 20_000 // more than the small queue holds, and so not read while there
	c := openBlobs(t, 8<<20)
	c.put(1<<30, 1<<30+60_000, 100)
	c.share(1<<30, 1<<30+60_000)
	for range 8 {
		for key := range keys {
			if !c.get(key) {
				c.put(key, key+1, 100)
			}
		}
	}
	require.Greater(t, c.share(0, keys), 0.95)
}

// Each key is written, and read once when some part of the capacity has been written since.
func TestEntriesThatAreReadOnceLaterAreKept(t *testing.T) {
	needFastBuild(t)
	const budget, capacity = 4 << 20, 4 << 20 / 145
	for _, percent := range []int{5, 12, 50} {
		c, lag, hits := openBlobs(t, budget), capacity*percent/100, 0
		for key := range 8 * capacity {
			if c.put(key, key+1, 100); c.get(max(key-lag, 0)) && key >= 7*capacity {
				hits++
			}
		}
		require.Greater(t, hits, capacity*95/100, "read after %d%% of the capacity", percent)
	}
}

func TestLargeValueDoesNotEvictWhatWasJustStored(t *testing.T) {
	needFastBuild(t)
	c := openBlobs(t, 16<<20)
	for key := 0; key < 600; key += 2 {
		c.put(key, key+1, 100)
		c.put(key+1, key+2, 1<<20)
		require.True(t, c.get(key), "key %d", key)
	}
}

func TestCacheWhoseEntriesHaveAllBeenReadEvictsInSteps(t *testing.T) {
	needFastBuild(t)
	const budget, keys = 8 << 20, 8 << 20 / 50
	c := openBlobs(t, budget)
	c.put(0, keys, 16)
	for range mostUses {
		c.share(0, keys)
	}
	most := 0
	for key := keys; key < 2*keys; key++ {
		before := c.log.worked.Load()
		c.put(key, key+1, 16)
		c.get(key)
		most = max(most, int(c.log.worked.Load()-before))
	}
	require.InDelta(t, 5, most/c.log.usualCost, 4, "segments in one Store")
}

func TestOverwritesEvictNothingWhileThereIsRoom(t *testing.T) {
	needFastBuild(t)
	const budget = 4 << 20
	for _, percent := range []int{5, 70} {
		c, keys := openBlobs(t, budget), budget*percent/100/145
		c.put(0, keys, 100)
		for i := range 10 * budget / 145 {
			key := rand.IntN(keys) * (i % 2) // every other one is the same
			c.put(key, key+1, 100)
		}
		require.Zero(t, c.Counters().Evictions)
		require.Equal(t, 1.0, c.share(0, keys))
		require.Less(t, c.Stats().MappedBytes, int64(budget*percent/100*4), "garbage is kept in proportion")
	}
}

func TestStoreOfAnySizeIsNeverRefused(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		budget := mebibytes(1)
		c := openBlobs(t, budget, scheme)
		for key := range testkit.Scale(10_000) {
			c.put(key, key+1, min(rand.IntN(1<<rand.IntN(19)), budget/8))
			require.True(t, c.get(key))
			c.get(rand.IntN(key + 1))
		}
		t.Logf("%d%% of the budget", 100*c.payload()/budget)
		require.Greater(t, c.payload(), budget/3)
		requireBalanced(t, c.Cache)
	})
}

func TestManyProcessorsShareASmallBudget(t *testing.T) {
	needFastBuild(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(128))
	c := openBlobs(t, 1<<20)
	testkit.Together(128, func(worker int) {
		for key := worker << 20; key < worker<<20+1000; key++ {
			assert.NoError(t, c.Store(key, valueOf(key, 100+key%64/63*5000)))
			c.get(key - 3)
		}
	})
	require.LessOrEqual(t, c.Stats().MappedBytes, int64(1<<20))
	requireBalanced(t, c.Cache)
}

func TestTrimGivesBackWhatWasDeleted(t *testing.T) {
	needFastBuild(t)
	c := openBlobs(t, 64<<20)
	c.put(0, 200_000, 100)
	full := c.Stats().MappedBytes
	c.DeleteFunc(func(key int, _ []byte) bool { return key%10 != 0 })
	c.Trim()
	require.Less(t, c.Stats().MappedBytes, full/7)
	require.Equal(t, 0.1, c.share(0, 200_000))
}

// stall leaves a reader inside View of a key until the test calls release.
func (b blobs) stall(key int, release <-chan struct{}, readers *sync.WaitGroup) {
	readers.Go(func() {
		b.View(key, func(v []byte) {
			<-release
			assert.Equal(b.t, valueOf(key, len(v)), v)
		})
	})
	synctest.Wait()
}

func TestStalledReadersPinASegmentEach(t *testing.T) {
	needFastBuild(t)
	synctest.Test(t, func(t *testing.T) {
		c, release := openBlobs(t, 1<<20), make(chan struct{})
		var readers sync.WaitGroup
		c.put(0, 20_000, 100)
		next, full, err := 20_000, c.payload(), error(nil)
		storeAndStall := func(keys int) {
			for end := next + keys; next < end && err == nil; next++ {
				err = c.Store(next, valueOf(next, 100))
			}
			c.stall(next-1, release, &readers)
			c.Delete(next - 1)
		}
		for range 25 {
			storeAndStall(1000)
		}
		require.NoError(t, err)
		require.Greater(t, c.payload(), full-25*4096, "of %d", full)

		stalled := 25
		for ; err == nil; stalled++ {
			storeAndStall(100)
		}
		require.ErrorIs(t, err, offheap.ErrFull)
		require.Greater(t, stalled, 200, "of 256 segments")

		close(release)
		readers.Wait()
		c.put(next, next+40_000, 100)
		require.Greater(t, c.payload(), full*97/100)
	})
}

func TestStalledReaderUnderEpochsFillsTheBudget(t *testing.T) {
	needFastBuild(t)
	synctest.Test(t, func(t *testing.T) {
		c, release := openBlobs(t, 1<<20, offheap.WithScheme(epoch.Scheme())), make(chan struct{})
		var reader sync.WaitGroup
		c.put(0, 1, 100)
		c.stall(0, release, &reader)
		var err error
		for key := 1; err == nil; key++ {
			err = c.Store(key, valueOf(key, 100))
		}
		require.ErrorIs(t, err, offheap.ErrFull)
		close(release)
		reader.Wait()
		c.put(0, 20_000, 100)
	})
}

// The explorer's scenarios rely on this, whatever the budget is.
func TestEagerCacheCopiesAndEvictsAtItsFifthStore(t *testing.T) {
	for _, budget := range []int{mebibytes(1), 16 << 30} {
		c := openBlobs(t, budget, testkit.Eager)
		require.NoError(t, c.StoreFor(1, valueOf(1, 8), time.Hour))
		c.put(2, 3, 8)
		c.get(1)
		c.put(3, 5, 8)
		require.Zero(t, c.Counters().Evictions)
		c.put(4, 5, 8)
		require.Equal(t, []any{true, false, int64(1)}, []any{c.get(1), c.get(2), c.Stats().Moves})
	}
}

// A change to the index may restart the guard, which ends the protection of the segment that is being emptied.
func TestSegmentIsFreedSafelyAfterARestart(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		c, err := New[int, int](leastBudget, scheme, testkit.Eager)
		require.NoError(t, err)
		defer c.Close()
		require.NoError(t, c.Store(1, 1))
		c.Delete(1)
		g := c.log.domain.Enter()
		defer g.Leave()
		s, ok := c.log.nextVictim(g, small, true)
		require.True(t, ok)
		g.Renew()
		c.log.free(g, s)
		c.log.domain.Reclaim()
		require.EqualValues(t, 1, c.Stats().InUse, "a retired node stays protected")
	})
}
