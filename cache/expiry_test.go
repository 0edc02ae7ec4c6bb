package cache

import (
	"maps"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func TestEntriesExpireOnTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openBlobs(t, mebibytes(1))
		c.put(0, 1, 10)
		for _, lifetime := range []time.Duration{time.Nanosecond, time.Millisecond, time.Hour, 50 * 365 * 24 * time.Hour} {
			require.NoError(t, c.StoreFor(1, valueOf(1, 10), lifetime))
			time.Sleep(lifetime - 1)
			c.Trim()
			require.True(t, c.get(1), lifetime)
			time.Sleep(time.Nanosecond)
			require.Len(t, maps.Collect(c.All()), 1)
			require.False(t, c.get(1), lifetime)
		}
		require.Equal(t, Counters{Hits: 4, Misses: 4, Expirations: 4}, c.Counters())
		require.Equal(t, 1, c.Len())
	})
}

func TestStoreReplacesTheLifetime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openBlobs(t, mebibytes(1))
		require.NoError(t, c.StoreFor(1, nil, time.Second))
		require.NoError(t, c.Store(1, nil))
		time.Sleep(time.Hour)
		require.True(t, c.get(1))
		require.NoError(t, c.StoreFor(1, nil, -1))
		require.False(t, c.get(1))
	})
}

// The entries that expire have been read, and the others have not.
func TestExpiredEntriesGiveWayToLiveOnes(t *testing.T) {
	needFastBuild(t)
	const keys = 50_000 // which nearly fill it
	for name, expires := range map[string]func(key int) bool{
		"older": func(key int) bool { return key < keys/2 },
		"newer": func(key int) bool { return key >= keys/2 },
		"mixed": func(key int) bool { return key%2 == 0 },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				c := openBlobs(t, 8<<20)
				for key := range keys {
					if !expires(key) {
						c.put(key, key+1, 100)
					} else {
						require.NoError(t, c.StoreFor(key, valueOf(key, 100), time.Minute))
						c.get(key)
					}
				}
				time.Sleep(time.Minute)
				c.put(keys, keys*3/2, 100)
				require.Zero(t, c.Counters().Evictions)
				require.Equal(t, 0.5, c.share(0, keys))
			})
		})
	}
}

func TestMovedEntryKeepsItsDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := openBlobs(t, mebibytes(1))
		require.NoError(t, c.StoreFor(0, valueOf(0, 10), time.Minute))
		c.put(1, 100, 100)
		c.DeleteFunc(func(key int, _ []byte) bool { return key > 0 })
		c.Trim()
		time.Sleep(time.Minute - 1)
		require.True(t, c.get(0))
		time.Sleep(time.Nanosecond)
		c.Reclaim()
		require.Zero(t, c.Len())
		requireBalanced(t, c.Cache)
	})
}

func TestLifetimesCostNoWorkUntilTheyEnd(t *testing.T) {
	needFastBuild(t)
	workFor := func(lifetime time.Duration) float64 {
		c := openBlobs(t, 4<<20)
		for i := range 20_000 {
			key := i * i % 997
			require.NoError(t, c.StoreFor(key, valueOf(key, 1024), lifetime))
		}
		return float64(c.log.worked.Load())
	}
	require.InEpsilon(t, workFor(0), workFor(time.Hour), 0.2)
}
