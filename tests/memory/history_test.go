//go:build offheap_long

package memory

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
)

var histories = flag.Int("histories", 2, "random histories for each container and scheme")

// anySize draws a size below most, as likely in one power of two as in another.
func anySize(random *rand.Rand, most int) int {
	for {
		if size := random.IntN(1 << random.IntN(24)); size <= most {
			return size
		}
	}
}

// Each phase of a history adds values of some range of sizes, often up to the cap, and then
// removes some share of all. Between phases it holds the container to the promises.
func TestRandomHistories(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, open opener) {
		for seed := range uint64(*histories) {
			limit := frames([]int{256, 8192, 1024, 2048}[seed%4])
			if slow() && seed > 0 {
				return
			}
			t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
				l := open(t, limit).metered(t)
				l.random = rand.New(rand.NewPCG(seed, uint64(len(t.Name()))))
				playHistory(t, l, limit, func() *tracked { return open(t, limit) })
			})
		}
	})
}

func playHistory(t *testing.T, l *tracked, limit int, openNew func() *tracked) {
	const mostEntries = 30_000
	random := l.random
	for range 16 {
		least := anySize(random, limit/8)
		spread := 1 + anySize(random, limit/8-least)
		for n := random.IntN(mostEntries); n > 0 && l.add(least+random.IntN(spread)); n-- {
			if random.IntN(8) == 0 {
				l.removeAtRandom()
			}
		}
		require.LessOrEqual(t, l.Stats().MappedBytes, int64(limit))
		if random.IntN(2) == 0 {
			l.keep(len(l.entries) * random.IntN(100) / 100)
		}
		if l.isMap {
			requireRoomAtHalf(t, l, limit)
		}
		if random.IntN(8) == 0 {
			before := l.mapped()
			l.Trim()
			require.LessOrEqual(t, l.mapped(), before, "Trim raised memory")
		}
	}
	l.requireIntact()

	l.keep(0)
	size := max(anySize(random, limit/64), limit/mostEntries/4)
	require.GreaterOrEqual(t, float64(l.fill(size)), 0.95*float64(openNew().fill(size)), "values of %d bytes", size)
	l.requireIntact()
}

// requireRoomAtHalf removes entries at random until just under half of the cap is live. Then a
// value of any size up to an eighth of the cap must fit.
func requireRoomAtHalf(t *testing.T, l *tracked, limit int) {
	for _, size := range []int{limit / 8, anySize(l.random, limit/8)} {
		for l.Stats().LiveBytes >= int64(limit/2) {
			l.removeAtRandom()
		}
		require.True(t, l.add(size), "%d bytes were refused with %+v", size, l.Stats())
	}
}

func TestEmptiedContainerHoldsAsMuchAsANewOne(t *testing.T) {
	limit := frames(1024)
	forEach(t, subjects, func(t *testing.T, open opener) {
		want := open(t, limit).fill(4096)
		l := open(t, limit)
		for _, size := range []int{0, 8, 100} {
			l.fill(size)
			l.keep(0)
			require.GreaterOrEqual(t, float64(l.fill(4096)), 0.95*float64(want), "after values of %d bytes", size)
			l.keep(0)
			if slow() {
				return
			}
		}
	})
}

func TestSparseMapTakesALargerValue(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, frames(1024))
		l.keep(l.fill(80) / 10)
		require.Greater(t, l.fill(4000)*4000, frames(1024)*7/10)
		l.requireIntact()
	})
}

// Each large value pins the page of its small record, unless that can move without it.
func TestRecordsOfLargeValuesMove(t *testing.T) {
	limit := frames(2048)
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, limit)
		var large []entry
		for l.add(limit / 120) {
			large = append(large, l.entries[len(l.entries)-1])
			for range 2000 {
				l.add(8)
			}
		}
		for _, e := range l.entries {
			if e.size == 8 {
				l.Delete(e.key)
			}
		}
		l.entries = large
		l.Trim()
		require.Less(t, l.mapped(), 1.1*float64(l.Stats().LiveBytes))
		l.requireIntact()
	})
}

func TestSmallPagesAtTheCapDoNotWearItOut(t *testing.T) {
	needFastBuild(t)
	const limit = 512 << 20
	l := hashMap.under(schemes[0])(t, limit)
	for large := l.fill(1<<20 + 1); large > 0; large-- {
		l.removeOldest()
		l.fill(16 << 10)
	}
	require.Greater(t, l.payload, limit*9/10)
}

func TestValueBeyondTheCapIsTooLarge(t *testing.T) {
	limit := frames(256)
	forEach(t, subjects, func(t *testing.T, open opener) {
		l := open(t, limit)
		l.add(10)
		for _, size := range []int{limit, limit + limit/4} {
			err := l.Store(99, pattern[:size])
			require.ErrorIs(t, err, offheap.ErrTooLarge)
			require.ErrorIs(t, err, offheap.ErrFull)
		}
		l.fill(1000)
		require.NotErrorIs(t, l.Store(1<<40, pattern[:limit/2]), offheap.ErrTooLarge, "room could be made for it")
	})
}

func TestLiveBytesFollowTheItems(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, open opener) {
		l := open(t, 0)
		for _, size := range []int{100, 5000, 200_000} {
			for range 2_000_000 / (size + 1000) {
				l.add(size)
			}
			require.GreaterOrEqual(t, l.Stats().LiveBytes, int64(l.payload-8*len(l.entries)))
			rounded := size + size/16
			if size > 32<<10 {
				rounded = vm.RoundUp(size + 8)
			}
			require.Less(t, l.Stats().LiveBytes, int64((rounded+200)*len(l.entries)+size+8192))
			l.keep(0)
			require.Less(t, l.Stats().LiveBytes, int64(16<<10), "at most a sentinel, or one segment")
		}
	})
}

// The values of a map of constant size grow from 16 bytes to 64 KiB and shrink again, with no cap
// and no Trim. Each step doubles or halves their limit, and writes as many bytes as are live.
func TestDriftingSizes(t *testing.T) {
	needFastBuild(t)
	const live = 32 << 20
	for name, remove := range map[string]func(*tracked){"oldest": (*tracked).removeOldest, "random": (*tracked).removeAtRandom} {
		for _, scheme := range schemes {
			if !*everyDrift && (name != "random" || scheme != schemes[0]) {
				continue
			}
			t.Run(name+"/"+scheme.Traits().Name, func(t *testing.T) {
				l, peak := hashMap.under(scheme)(t, 0), 0.0
				for step := -12; step <= 12; step++ {
					limit := 64 << 10 >> max(step, -step)
					for written := 0; written < live; {
						size := max(limit-l.random.IntN(limit/2), 16)
						for l.payload+8+size > live {
							remove(l)
						}
						require.True(t, l.add(size))
						written, peak = written+8+size, max(peak, l.mapped())
					}
				}
				t.Logf("peak %.2f times the keys and values", peak/live)
				// With a count of 8 bytes, the record of 24 bytes of key and value is by itself twice that. The
				// table takes an eighth of the counts again, and empty pages wait until they are a sixty-fourth of all.
				var counts float64
				if header := scheme.Traits().Header; header > 0 {
					counts = float64(header*live/(8+16))*9/8 + peak/64
				}
				require.Less(t, (peak-counts)/live, 2.0)
				l.requireIntact()
			})
		}
	}
}

var everyDrift = flag.Bool("every-drift", false, "run the drift in both orders and under every scheme")
