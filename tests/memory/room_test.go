//go:build offheap_long

package memory

import (
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A meteredStore fails its test as soon as one call does more work than its own arguments explain.
type meteredStore struct {
	store
	t     *testing.T
	stats offheap.Stats
	// merges says that a removal may build a node in the place of two, which counts as a Store of nothing.
	merges bool
}

// mostMoves does not depend on the container. A record takes at least 24 bytes, and an instalment may have to empty a
// whole page of 64 KiB.
func mostMoves(size int) int64 { return int64(4*size+2*64<<10) / 24 }

func (m *meteredStore) Store(key uint64, value []byte) error {
	err := m.store.Store(key, value)
	before := m.stats
	if m.stats = m.Stats(); m.stats.Moves-before.Moves > mostMoves(len(value)) || m.stats.Waits > 0 || m.stats.MappedBytes > m.stats.MaxBytes {
		m.t.Fatalf("a Store of %d bytes went from %+v to %+v", len(value), before, m.stats)
	}
	return err
}

func (m *meteredStore) Delete(key uint64) {
	m.store.Delete(key)
	before := m.stats
	moves, mapped := int64(0), before.MappedBytes
	if m.merges {
		moves, mapped = mostMoves(0), before.MaxBytes
	}
	if m.stats = m.Stats(); m.stats.Moves-before.Moves > moves || m.stats.MappedBytes > mapped || m.stats.Waits > 0 {
		m.t.Fatalf("a Delete went from %+v to %+v", before, m.stats)
	}
}

func (m *meteredStore) Trim() {
	m.store.Trim()
	m.stats = m.Stats()
}

func (l *tracked) metered(t *testing.T) *tracked {
	_, isTree := l.store.(*btree.Map[uint64, []byte])
	l.store = &meteredStore{l.store, t, l.Stats(), isTree}
	return l
}

// overwrite gives the ith entry a value of another size, which must succeed.
func (l *tracked) overwrite(i, size int) {
	e := &l.entries[i]
	if err := l.Store(e.key, entry{e.key, size}.value()); err != nil {
		l.t.Fatalf("%d bytes in place of %d: %v, with %+v", size, e.size, err, l.Stats())
	}
	l.payload, e.size = l.payload+size-e.size, size
}

// Each phase fills a map with values of some range of sizes. Then it overwrites at the cap, beside inserts that take all the
// room that they can get.
func TestFullMapTakesOverwritesThatAreNoLarger(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		for seed := range uint64(*histories) {
			random := rand.New(rand.NewPCG(seed, uint64(len(t.Name()))))
			limit := frames(16 << random.IntN(8))
			if slow() && seed > 0 {
				return
			}
			t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
				l := open(t, limit).metered(t)
				l.random = random
				for range 6 {
					overwriteAtTheCap(l, limit)
					l.keep(len(l.entries) * random.IntN(100) / 100)
				}
				l.requireIntact()
			})
		}
	})
}

func overwriteAtTheCap(l *tracked, limit int) {
	const mostEntries, overhead = 10_000, 300
	random := l.random
	most := max(anySize(random, limit/8-overhead), 4*limit/mostEntries)
	size := func() int { return max(anySize(random, most), limit/mostEntries/4) }
	for refusals := 0; refusals < 20; {
		if !l.add(size()) {
			refusals++
		}
	}
	shrinks := random.IntN(2) == 0
	for range min(2*len(l.entries), 2000) {
		i := random.IntN(len(l.entries))
		if shrinks && random.IntN(2) == 0 {
			l.overwrite(i, random.IntN(l.entries[i].size+1))
		} else {
			l.overwrite(i, l.entries[i].size)
		}
		l.add(size())
	}
}

func TestShrinkingOverwritesMakeRoom(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, frames(512))
		before := l.fill(1000)
		for i := range l.entries {
			l.overwrite(i, 10)
		}
		require.Greater(t, l.fill(1000), before*8/10)
	})
}

func TestOverwritersShareAFullMapWithInserts(t *testing.T) {
	testkit.BePatient(t)
	forEach(t, maps, func(t *testing.T, open opener) {
		for _, size := range []int{8, 3000, 100_000} {
			l := open(t, frames(512))
			l.fill(size)
			testkit.Together(8, func(worker int) {
				for i := range testkit.Scale(min(3000, 20<<20/size)) {
					if e := l.entries[(i*8+worker)%len(l.entries)]; worker == 0 {
						_ = l.Store(1<<40+e.key, e.value()) // it takes what room there is
					} else if !assert.NoError(t, storeOrCompute(l, e, i%2 == 0), "values of %d bytes", size) {
						return
					}
				}
			})
		}
	})
}

func storeOrCompute(l *tracked, e entry, computes bool) error {
	type computer interface {
		CompareAndSwap(key uint64, old, next []byte) (bool, error)
	}
	if computes {
		_, err := l.store.(computer).CompareAndSwap(e.key, e.value(), e.value())
		return err
	}
	return l.Store(e.key, e.value())
}

// The operation that the callback runs in cannot end while the Store waits.
func TestStoreInsideACallbackDoesNotWaitForIt(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, frames(256))
		l.keep(l.fill(100) / 2)
		l.View(l.entries[0].key, func([]byte) {
			l.keep(len(l.entries) / 2)
			l.fill(3000)
			l.fill(50_000)
		})
		require.Zero(t, l.Stats().Waits)
		require.EqualValues(t, 3, l.Stats().Refusals, "one for each fill")
	})
}

func TestRefillMovesLittleInEachCall(t *testing.T) {
	needFastBuild(t)
	const limit, size = 32 << 20, 4000
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, limit)
		l.keep(l.fill(100) * 4 / 10)
		var most int64
		for before := l.Stats().Moves; l.add(size); before = l.Stats().Moves {
			most = max(most, l.Stats().Moves-before)
		}
		require.Positive(t, most)
		require.Less(t, most, int64(600))
		require.Greater(t, l.Stats().LiveBytes, int64(limit*8/10))
		l.requireIntact()
	})
}

// A scanCounter is hazard pointers, with a count of the scans.
type scanCounter struct {
	reclaim.Scheme
	scans *atomic.Int64
}

type countedAgent struct {
	reclaim.Agent
	reclaim.Holder
	scans *atomic.Int64
}

func (s scanCounter) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	newAgent := s.Scheme.Attach(d)
	return func(g *reclaim.Guard) reclaim.Agent {
		agent := newAgent(g)
		return countedAgent{agent, agent.(reclaim.Holder), s.scans}
	}
}

func (a countedAgent) Collect(retired []tagged.Index) {
	a.scans.Add(1)
	a.Agent.Collect(retired)
}

// A full container takes one item for each that it loses, and does not scan for each.
func TestDroppingTheOldestAtTheCap(t *testing.T) {
	for _, s := range slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool { return s.name == "list" }) {
		t.Run(s.name, func(t *testing.T) {
			scheme := scanCounter{hazard.Scheme(), new(atomic.Int64)}
			l := s.under(scheme)(t, frames(1024))
			items, events := l.fill(100), testkit.Scale(100_000)
			scheme.scans.Store(0)
			for range events {
				for !l.add(100) {
					l.removeOldest()
				}
			}
			eventsPerScan := 30
			if s.name == "btree" { // each event also retires a leaf, which makes three times the garbage
				eventsPerScan /= 3
			}
			require.Less(t, scheme.scans.Load(), int64(events/eventsPerScan))
			require.InEpsilon(t, items, len(l.entries), 0.02)
			require.Zero(t, l.Stats().Waits)
		})
	}
}

func TestEachRemovalMakesRoomForAnInsert(t *testing.T) {
	hasWideNodes := func(s subject) bool { return s.name == "queue-segmented" || s.name == "btree" } // whose room comes a node at a time
	forEach(t, slices.DeleteFunc(slices.Clone(subjects), hasWideNodes), func(t *testing.T, open opener) {
		for _, pages := range []int{8, 100, 1024, 2048 + rand.New(rand.NewPCG(0, uint64(len(t.Name())))).IntN(8192)} {
			l := open(t, frames(pages))
			l.fill(100)
			for round := range testkit.Scale(2000) {
				removed := 1 + round%5
				l.keep(len(l.entries) - removed)
				for range removed {
					require.True(t, l.add(100), "round %d under %d pages, with %+v", round, pages, l.Stats())
				}
			}
		}
	})
}

// addEvicting is the loop that the manual suggests for a full container.
func (l *tracked) addEvicting(size int) {
	for !l.add(size) {
		l.removeAtRandom()
	}
}

// Sizes that drift leave pages half used. If those used up the reserve, each insert would need a scan from then on.
func TestFullMapScansSeldomWhileSizesDrift(t *testing.T) {
	needFastBuild(t)
	for n, s := range maps {
		t.Run(s.name, func(t *testing.T) {
			events, eventsPerScan := 20_000, 10
			if s.name == "btree" { // each of an event's many removals also retires a leaf
				eventsPerScan = 2
			}
			scheme, random := scanCounter{hazard.Scheme(), new(atomic.Int64)}, rand.New(rand.NewPCG(1, uint64(n)))
			limit := frames(6000 + random.IntN(4000))
			l := s.under(scheme)(t, limit).metered(t)
			l.fill(64)
			scheme.scans.Store(0)
			for event := range events {
				most := 64 + event/10
				l.addEvicting(most - random.IntN(most/2))
			}
			require.Less(t, scheme.scans.Load(), int64(events/eventsPerScan))
			require.Greater(t, l.Stats().LiveBytes, int64(limit)*85/100)
		})
	}
}

// With this many guards, a full map admits inserts by other rules.
func TestFullMapStaysFullWhileManyCallbacksAreOpen(t *testing.T) {
	l := hashMap.under(hazard.Scheme())(t, frames(8192))
	full := l.fill(1000)
	var reading sync.WaitGroup
	inside, release, last := make(chan struct{}), make(chan struct{}), l.entries[full-1].key
	for range 400 + 8*runtime.GOMAXPROCS(0) {
		reading.Go(func() { l.View(last, func([]byte) { inside <- struct{}{}; <-release }) })
		<-inside
	}
	for range testkit.Scale(full) {
		l.addEvicting(1000)
	}
	l.fill(1000)
	close(release)
	reading.Wait()
	require.InEpsilon(t, full, l.Len(), 0.01)

	l.Trim() // which removes the guards
	for round := range 1000 {
		l.removeOldest()
		require.True(t, l.add(1000), "round %d", round)
	}
}

func TestQuietContainerKeepsLittleGarbage(t *testing.T) {
	needFastBuild(t)
	forEach(t, subjects, func(t *testing.T, open opener) {
		l := open(t, 0)
		for range 30_000 {
			l.add(100)
			l.removeOldest()
		}
		limit := frames(32)
		if strings.Contains(t.Name(), "/list/refcount-deferred") { // a reference in an idle guard's bag pins a chain for some scans
			limit *= 8
		} else if strings.Contains(t.Name(), "list/") { // each of its several sizes of node has pages of its own
			limit *= 2
		}
		require.LessOrEqual(t, l.mapped(), float64(limit))
	})
}

func TestFullContainerNamesItsCap(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, open opener) {
		l := open(t, frames(64))
		l.fill(100)
		require.ErrorContains(t, l.Store(1<<40, pattern[:5000]), fmt.Sprintf("the cap of %d bytes", frames(64)))
		require.EqualValues(t, frames(64), l.Stats().MaxBytes)
		require.EqualValues(t, 2, l.Stats().Refusals)
		require.NoError(t, l.Close())
		require.Zero(t, l.mapped(), "a refused insert has not ended its operation")
	})
}

func TestHugeValueLeavesTheReserve(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l, unit := open(t, frames(1024)), frames(1024)/1024
		for range 3 {
			require.True(t, l.add(120*unit))
		}
		for size := 660 * unit; !l.add(size); {
			size -= 10 * unit
		}
		l.overwrite(0, 120*unit)
	})
}

func TestLargeValueFitsAgainAfterItsRemoval(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		l := open(t, frames(1024))
		l.add(frames(64))
		l.fill(1000)
		for i := 1; i < 12; i++ {
			l.overwrite(i, 70*i) // each takes a page of the reserve
		}
		l.removeOldest()
		require.True(t, l.add(frames(64)))
	})
}

func TestFullMapTakesAnEmptySliceInPlaceOfAnyValue(t *testing.T) {
	forEach(t, maps, func(t *testing.T, open opener) {
		for _, size := range []int{0, 1, 4, 12} {
			l := open(t, frames(64))
			l.fill(size)
			for _, e := range l.entries {
				require.NoError(t, l.Store(e.key, []byte{}))
				l.View(e.key, func(value []byte) { require.Equal(t, []byte{}, value) })
			}
		}
	})
}
