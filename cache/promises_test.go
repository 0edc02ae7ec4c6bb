package cache

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

var seeds = flag.Int("seeds", 0, "the number of random caches for each promise, in place of the usual few")

// A trial is a cache with a random budget and scheme, and a random way to choose sizes and lifetimes.
type trial struct {
	blobs
	budget      int
	least, most int // bytes in a value
	lifetime    time.Duration
	random      *rand.Rand
}

// forEachTrial runs each trial in a synctest bubble, where time passes only if something sleeps.
func forEachTrial(t *testing.T, first, count int, mostMebibytes float64, test func(*testing.T, trial)) {
	needFastBuild(t)
	for seed := first; seed < first+max(count, *seeds); seed++ {
		random := rand.New(rand.NewPCG(uint64(seed), 24))
		between := func(low, high float64) int { return int(low * math.Pow(high/low, random.Float64())) }
		tr := trial{budget: max(between(0.8*(1<<20), mostMebibytes*(1<<20)), 1<<20), random: random}
		tr.most = min(between(16, float64(tr.budget)/4), tr.budget/8, len(pattern)-256)
		tr.least = []int{0, tr.most / 2, tr.most, -1}[random.IntN(4)]
		tr.lifetime = []time.Duration{0, 0, time.Hour}[random.IntN(3)]
		scheme := testkit.Schemes()[random.IntN(len(testkit.Schemes()))]
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Logf("a budget of %d under %s; values of %d to %d bytes, for %v", tr.budget, scheme.Traits().Name, tr.least, tr.most, tr.lifetime)
			synctest.Test(t, func(t *testing.T) {
				tr.blobs = openBlobs(t, tr.budget, offheap.WithScheme(scheme))
				test(t, tr)
				requireBalanced(t, tr.Cache)
			})
		})
	}
}

// size draws evenly, or if least is negative, so that each doubling is as likely as any other.
func (tr trial) size() int {
	if tr.least < 0 {
		return int(math.Pow(float64(tr.most), tr.random.Float64()))
	}
	return tr.least + tr.random.IntN(tr.most-tr.least+1)
}

// footprint returns what the manual says that an entry takes.
func (tr trial) footprint(size int) int {
	const index = 22
	return shapeFor(wordSize, size, tr.lifetime > 0).size(1) + index
}

// sizesThatFit returns the sizes of as many values as the promise covers.
func (tr trial) sizesThatFit() (sizes []int) {
	for room, misses := tr.budget*promisedPercent/100, 0; misses < 10; {
		if size := tr.size(); tr.footprint(size) <= room {
			sizes, room = append(sizes, size), room-tr.footprint(size)
		} else {
			misses++
		}
	}
	return sizes
}

func (tr trial) store(key, size int, lifetime time.Duration) {
	if err := tr.StoreFor(key, valueOf(key, size), lifetime); err != nil {
		require.NoError(tr.t, err, "key %d, of %d bytes, with %+v", key, size, tr.Stats())
	}
}

func (tr trial) requireNoWaitSince(began time.Time) {
	stats := tr.Stats()
	require.Equal(tr.t, []int64{0, 0, 0}, []int64{stats.Waits, stats.Refusals, int64(time.Since(began))}, "waits, refusals and sleep")
}

func TestLoneStoreKeepsItsPromises(t *testing.T) {
	forEachTrial(t, 0, 10, 4, requireLoneStoresAreBounded)
}

// requireLoneStoresAreBounded turns a full cache over a few times, with reads, overwrites and deletions.
func requireLoneStoresAreBounded(t *testing.T, tr trial) {
	began, readShare, keys := time.Now(), tr.random.Float64()*1.2, 3*len(tr.sizesThatFit())+8
	usual, previous := tr.log.usualCost, -1
	for written := 0; written < 4*tr.budget; {
		key, size := tr.random.IntN(keys), tr.size()
		before := tr.log.worked.Load()
		tr.store(key, size, tr.lifetime)
		written += tr.footprint(size)

		if work, most := int(tr.log.worked.Load()-before), 16*(size+tr.log.widestCost)+4*usual; work > most {
			require.Fail(t, "too much work", "a Store of %d bytes went through %d; the most is %d", size, work, most)
		}
		for _, key := range []int{key, previous} {
			if _, present := tr.Remaining(key); !present && key >= 0 {
				require.Fail(t, "what was just stored is gone", "key %d, after %d bytes", key, written)
			}
		}
		if previous = key; tr.random.Float64() < readShare {
			tr.get(key)
		}
		if other := tr.random.IntN(16 * keys); other != key {
			tr.Delete(other)
		}
	}
	tr.requireNoWaitSince(began)
	require.LessOrEqual(t, tr.Stats().MappedBytes, int64(tr.budget))
}

func TestEntriesThatFitStay(t *testing.T) {
	forEachTrial(t, 1000, 10, 4, requireEntriesStay)
}

func requireEntriesStay(t *testing.T, tr trial) {
	testkit.BePatient(t)
	began, sizes := time.Now(), tr.sizesThatFit()
	writers, stores := []int{1, 1, 2, 8, 64}[tr.random.IntN(5)], 5*len(sizes)+200
	t.Log(writers, "writers")
	for key, size := range sizes {
		tr.store(key, size, tr.lifetime)
	}
	seed := tr.random.Uint64()
	testkit.Together(writers, func(writer int) {
		random := rand.New(rand.NewPCG(seed, uint64(writer)))
		for range stores/writers + 1 {
			key := random.IntN(len(sizes))
			assert.NoError(t, tr.StoreFor(key, valueOf(key, sizes[key]), tr.lifetime))
		}
	})
	require.Zero(t, tr.Counters().Evictions, "%+v", tr.Stats())
	require.Equal(t, 1.0, tr.share(0, len(sizes)))
	if writers == 1 {
		tr.requireNoWaitSince(began)
	}
}

func TestExpiredEntriesDoNotCountAgainstThePromise(t *testing.T) {
	forEachTrial(t, 2000, 10, 4, requireExpiredEntriesGiveWay)
}

// requireExpiredEntriesGiveWay gives each entry a random lifetime, and replaces it by one of a new key as it expires.
// Nothing looks an expired entry up.
func requireExpiredEntriesGiveWay(t *testing.T, tr trial) {
	tr.lifetime = time.Hour
	const ticks = 40
	sizes, key := tr.sizesThatFit(), 0
	longest := 1 + tr.random.IntN(ticks/2)
	var expiring [ticks + ticks/2 + 1][]int // sizes, by tick
	expiring[0] = sizes
	for tick := range ticks {
		for _, size := range expiring[tick] {
			life := 1 + tr.random.IntN(longest)
			tr.store(key, size, time.Duration(life)*time.Second)
			key, expiring[tick+life] = key+1, append(expiring[tick+life], size)
		}
		if time.Sleep(time.Second); key > 6*len(sizes)+200 {
			break
		}
	}
	require.Zero(t, tr.Counters().Evictions, "%+v", tr.Stats())
	tr.requireNoWaitSince(time.Now())
}
