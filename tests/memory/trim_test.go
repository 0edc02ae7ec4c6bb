//go:build offheap_long

package memory

import (
	"iter"
	"math/rand/v2"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/skiplist"
)

func TestTrimLeavesWhatANewMapWouldTake(t *testing.T) {
	needFastBuild(t)
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, 0)
		for range 200_000 {
			l.add(l.random.IntN(200))
		}
		l.keep(20_000)
		l.Trim()
		l.requireIntact()
		fresh := open(t, 0)
		for _, e := range l.entries {
			fresh.add(e.size)
		}
		t.Logf("%.2f times a new map", l.mapped()/fresh.mapped())
		require.Less(t, l.mapped(), 1.3*fresh.mapped())
	})
}

type numberMap interface {
	Store(key, value uint64) error
	Load(key uint64) (uint64, bool)
	Delete(key uint64)
	common
}

func TestTrimLeavesWhatANewMapOfNumbersWouldTake(t *testing.T) {
	needFastBuild(t)
	const keys = 400_000
	for name, construct := range map[string]func(offheap.Option) (numberMap, error){
		"packed": func(o offheap.Option) (numberMap, error) { return hashmap.New[uint64, uint64](o) },
		"linked": func(o offheap.Option) (numberMap, error) {
			return hashmap.New[uint64, uint64](o, offheap.WithMaxBytes(1<<40))
		},
		"btree":    func(o offheap.Option) (numberMap, error) { return btree.New[uint64, uint64](o) },
		"skiplist": func(o offheap.Option) (numberMap, error) { return skiplist.New[uint64, uint64](o) },
	} {
		for _, scheme := range schemes {
			t.Run(name+"/"+scheme.Traits().Name, func(t *testing.T) {
				open := func(...offheap.Option) (numberMap, error) { return construct(offheap.WithScheme(scheme)) }
				used, fresh, random := testkit.Open(t, open), testkit.Open(t, open), rand.New(rand.NewPCG(1, 2))
				for key := range uint64(keys) {
					require.NoError(t, used.Store(key, key))
				}
				var kept []uint64
				for key := range uint64(keys) {
					if random.IntN(10) > 0 {
						used.Delete(key)
					} else {
						kept = append(kept, key)
						require.NoError(t, fresh.Store(key, key))
					}
				}
				used.Trim()
				ratio := float64(used.Stats().MappedBytes) / float64(fresh.Stats().MappedBytes)
				t.Logf("%.2f times a new map", ratio)
				require.Less(t, ratio, 1.3)
				for _, key := range kept {
					if value, _ := used.Load(key); value != key {
						t.Fatalf("key %d has the value %d", key, value)
					}
				}
			})
		}
	}
}

// Readers, a writer and an iterator run while Trim moves most of the entries.
func TestNobodyNoticesAMove(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, 0)
		for range 3 {
			for range max(testkit.Scale(20_000), frames(1)/4) { // several pages of each size
				l.add(l.random.IntN(100))
			}
			l.keep(len(l.entries) / 5)
			var trimmed atomic.Bool
			before := l.mapped()
			testkit.Together(3, func(worker int) {
				if worker == 0 {
					l.Trim()
					trimmed.Store(true)
				}
				for done := worker == 0; !done; {
					done = trimmed.Load()
					if worker == 1 {
						assert.Equal(t, len(l.entries), countOnce(t, l.store))
						continue
					}
					for _, e := range l.entries[:100] {
						assert.True(t, l.View(e.key, func(v []byte) { assert.True(t, string(v) == string(e.value())) }))
						assert.NoError(t, l.Store(e.key, e.value()))
					}
				}
			})
			l.Trim()
			require.Less(t, l.mapped(), before)
			l.requireIntact()
		}
	})
}

type iterable interface {
	All() iter.Seq2[uint64, []byte]
}

// countOnce returns how many keys a loop over a map sees, none of them twice.
func countOnce(t *testing.T, m store) int {
	seen := map[uint64]bool{}
	for key := range m.(iterable).All() {
		assert.False(t, seen[key], "key %d came twice", key)
		seen[key] = true
	}
	return len(seen)
}

func TestRepeatedTrimsCostNoMemory(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // or one of the two runs may fill a second guard's caches
	forEach(t, []subject{hashMap}, func(t *testing.T, open opener) {
		peak := func(trims bool) (peak float64) {
			l := open(t, 0)
			keys := testkit.Scale(20_000)
			for i := range 10 * keys {
				require.NoError(t, l.Store(l.random.Uint64N(uint64(keys)), pattern[:l.random.IntN(200)]))
				if trims && i%(keys/4) == 0 {
					l.Trim()
				}
				peak = max(peak, l.mapped())
			}
			return peak
		}
		require.LessOrEqual(t, peak(true), 1.05*peak(false))
	})
}

func TestTrimAndFullInsertsReturnInABubble(t *testing.T) {
	needFastBuild(t)
	forEach(t, maps, func(t *testing.T, open opener) {
		synctest.Test(t, func(t *testing.T) {
			l := open(t, 32<<20) // large enough for Trim to wait for running operations
			l.fill(4000)
			inside, leave := make(chan struct{}), make(chan struct{})
			var others sync.WaitGroup
			others.Go(func() {
				l.View(0, func([]byte) {
					l.Delete(0)
					close(inside)
					<-leave
				})
			})
			<-inside
			testkit.Together(3, func(worker int) {
				if worker == 0 {
					assert.ErrorIs(t, l.Store(1<<40, pattern[:1<<20]), offheap.ErrFull)
				} else {
					l.Trim()
				}
			})
			close(leave)
			others.Wait()
		})
	})
}

func TestTableShrinksBesideManyReaders(t *testing.T) {
	needFastBuild(t)
	testkit.BePatient(t)
	l := hashMap.under(schemes[0])(t, 0)
	for range 200_000 {
		l.add(100)
	}
	l.keep(100)
	var trimmed atomic.Bool
	testkit.Together(1+8*runtime.GOMAXPROCS(0), func(worker int) {
		if worker == 0 {
			l.Trim()
			trimmed.Store(true)
		}
		for key := uint64(worker); !trimmed.Load(); key += 7919 {
			l.View(key, func([]byte) {})
		}
	})
	l.Trim() // for the garbage that the readers protected
	require.Less(t, l.mapped(), float64(frames(16)+128<<10))
	l.requireIntact()
}

func TestManyWritersAtHalfTheCapAreNeverRefused(t *testing.T) {
	needFastBuild(t)
	testkit.BePatient(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(128))
	for _, scheme := range schemes[:2] { // under epochs one preempted writer pins any amount
		l := hashMap.under(scheme)(t, 64<<20)
		for l.payload < 32<<20 {
			l.add(1000)
		}
		var refused atomic.Int32
		testkit.Together(500, func(worker int) {
			for i := range 2000 {
				if e := l.entries[(worker*2000+i)*31%len(l.entries)]; l.Store(e.key, e.value()) != nil {
					refused.Add(1)
				}
			}
		})
		require.Zero(t, refused.Load(), scheme.Traits().Name)
	}
}
