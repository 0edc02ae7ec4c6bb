package hashtable

import (
	"maps"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

// crowd stores so many keys that all fall in the first of 256 buckets.
func crowd(t *testing.T, m *Map[int, int], keys int) map[int]int {
	model := map[int]int{}
	for key := 0; len(model) < keys; key++ {
		if m.packed.hasher.hash(key).order() < widthAt(8) {
			require.NoError(t, m.Store(key, -key))
			model[key] = -key
		}
	}
	return model
}

func requireContents(t *testing.T, m *Map[int, int], model map[int]int) {
	require.Equal(t, model, maps.Collect(m.All()))
	for key, want := range model {
		got, _ := m.Load(key)
		require.Equal(t, want, got)
	}
}

func TestBucketHoldsAnyNumberOfEntries(t *testing.T) {
	needPacked(t)
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		m := open[int, int](t, scheme)
		model := crowd(t, m, 3*mostShort)
		for key := range model {
			value, _ := m.LoadAndDelete(key)
			require.Equal(t, model[key], value)
			delete(model, key)
			requireContents(t, m, model)
		}
		m.Reclaim()
		require.Zero(t, m.Stats().InUse)
	})
}

func TestRemovalFromAnOverflowTakesNoNode(t *testing.T) {
	needPacked(t)
	t.Run("short", func(t *testing.T) { removeFromOverflow(t, open[int, int](t), mostShort) })
	t.Run("long", func(t *testing.T) { removeFromOverflow(t, open[int, int](t), 200) })
}

func removeFromOverflow(t *testing.T, m *Map[int, int], keys int) {
	m.packed.buckets.usable = firstSlots(2) // which the first two keys keep
	m.packed.table.bucketsFor = func(int) int { return 1 }
	model := crowd(t, m, keys)
	m.Reclaim()
	node := m.packed.buckets.bucket(0).link.Load().Index()
	g := m.domain.Enter()
	defer g.Leave()
	for key := range model {
		var at location
		if m.packed.find(g, &at, m.packed.hasher.hash(key), key); at.slot == 0 && len(model) > 3 {
			m.Delete(key)
			delete(model, key)
			require.Equal(t, node, m.packed.buckets.bucket(0).link.Load().Index())
			requireContents(t, m, model)
		}
	}
	require.Len(t, model, 3)
}

func TestOverflowMovesOnlyIfItsBucketIsUnchanged(t *testing.T) {
	needPacked(t)
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		m := open[int, int](t, scheme)
		model := crowd(t, m, 20)
		g := m.domain.Enter()
		for key := range model {
			var at location
			if m.packed.find(g, &at, m.packed.hasher.hash(key), key); at.slot != 0 {
				continue
			}
			m.Delete(key)
			delete(model, key)
			require.False(t, m.packed.buckets.moveOverflow(g, &at.snapshot))
			now := m.packed.buckets.locate(g, bucketSlot, 0)
			if !now.link.IsNil() { // it moves with its tombstones
				require.True(t, m.packed.buckets.moveOverflow(g, &now))
				require.NotEqual(t, now.link.Index(), now.bucket.link.Load().Index())
			}
			requireContents(t, m, model)
		}
		g.Leave()
		m.Reclaim()
		require.Zero(t, m.Stats().InUse)
	})
}

func TestWritersThatHoldEverySlotBlockNobody(t *testing.T) {
	needPacked(t)
	m := open[int, int](t)
	root := m.packed.buckets.bucket(0)
	held, _, _ := root.reserve(root.load(), firstSlots(slots), slots)
	require.Equal(t, slots, held.len())
	model := crowd(t, m, 20)
	for key := -1; key > -1000; key-- {
		require.NoError(t, m.Store(key, key))
		model[key] = key
	}
	m.Trim()
	requireContents(t, m, model)
	require.Equal(t, held, root.load().lanes.holding(reserved))
}

// The writer could fill its slot after the page had gone to the kernel and come back.
func TestTableKeepsTheBucketOfAStalledWriter(t *testing.T) {
	needPacked(t)
	m := open[int, int](t)
	for key := range 1000 {
		require.NoError(t, m.Store(key, key))
	}
	m.Clear()
	b := m.packed.buckets.bucket(nthBucket(100))
	held, _, _ := b.reserve(b.load(), firstSlots(slots), 1)
	m.Trim()
	require.Equal(t, 101, m.packed.table.load().buckets())
	b.cancel(held)
	m.Trim()
	require.Equal(t, 1, m.packed.table.load().buckets())
}

func TestInsertsGoOnBesideAStalledTrim(t *testing.T) {
	needPacked(t)
	m, model := open[int, int](t), map[int]int{}
	table := &m.packed.table
	table.store(table.load() | shrinking)
	table.shrinkers.Store(1)
	for key := range 500 {
		require.NoError(t, m.Store(key, key))
		model[key] = key
	}
	require.Equal(t, 1, table.load().buckets())
	requireContents(t, m, model)

	table.store(table.load() &^ shrinking) // as the Trim does when it goes on
	table.shrinkers.Store(0)
	for key := 500; key < 600; key++ {
		require.NoError(t, m.Store(key, key))
		model[key] = key
	}
	require.Greater(t, table.load().buckets(), 250)
	requireContents(t, m, model)
}

// Each value is one number three times, and the keys of one bucket trade slots as they are overwritten.
func TestReadsAreNeverTorn(t *testing.T) {
	m := open[int, [3]int](t)
	var done atomic.Bool
	testkit.Together(3, func(worker int) {
		for i := 0; !done.Load(); i++ {
			if key := i % 3; worker == 0 {
				assert.NoError(t, m.Store(key, [3]int{i, i, i}))
				done.Store(i == testkit.Scale(300_000))
			} else if v, ok := m.Load(key); ok && (v[0] != v[1] || v[1] != v[2] || v[0]%3 != key) {
				t.Errorf("key %d has the value %v", key, v)
			}
		}
	})
}

func TestExtentFindsEveryBucket(t *testing.T) {
	for _, buckets := range []int{1, 2, 3, 4, 5, 1000, 1 << 20, 1<<20 + 1, mostBuckets - 1, mostBuckets} {
		e := extentOf(buckets)
		require.Equal(t, buckets, e.buckets())
		require.Equal(t, buckets, (e | shrinking).buckets())
		require.Less(t, e.heightAt(math.MaxUint64), height(64))
		for range 100 {
			if n := rand.IntN(buckets); n > 0 {
				require.Equal(t, nthBucket(n), e.bucketOf(nthBucket(n)))
			}
		}
		if next := nthBucket(buckets); buckets < mostBuckets {
			require.Equal(t, parentOf(next), e.bucketOf(next))
		}
	}
}

func TestTrimDoesNotCrowdTheSurvivorsOfALoop(t *testing.T) {
	m, keys := open[int, int](t), testkit.Scale(40_000)
	for key := range keys {
		require.NoError(t, m.Store(key, key))
	}
	for key := range m.All() {
		if m.Len() > 500 {
			m.Delete(key)
		}
	}
	m.Trim()
	g := m.domain.Enter()
	defer g.Leave()
	for key := range m.All() {
		_, items := m.packed.buckets.read(g, m.packed.hasher.Order(key), nil)
		require.LessOrEqual(t, len(items), slots+mostShort)
	}
}

// A cell is zeros both before its bucket is split off and after it is merged back, so a reader that finds
// version zero twice may have read anything in between.
func TestVersionZeroProvesNothing(t *testing.T) {
	needPacked(t)
	m := open[int, int](t)
	require.NoError(t, m.Store(1, 1))
	h := m.packed.hasher.hash(1)
	_, before := m.packed.tryLoad(h, 1)
	b := m.packed.buckets.bucket(0)
	require.True(t, b.swap(b.load(), state{0, b.load().lanes}))
	_, after := m.packed.tryLoad(h, 1)
	require.Equal(t, []answer{present, unsure}, []answer{before, after})

	var x Index
	shape, _, err := TailedShape()
	require.NoError(t, err)
	shape.AddLinks(1)
	d, err := x.Open(shape, IndexSlots, nil, nil)
	require.NoError(t, err)
	defer d.Close()
	g := d.Enter()
	defer g.Leave()
	var at Position
	x.Find(g, &at, 7, func(Candidate) bool { return true })
	_, err = x.Put(g, &at, 9)
	require.NoError(t, err)
	found, _ := x.TryFind(7)
	require.EqualValues(t, 9, found.Place)
	b = x.buckets.bucket(0)
	require.True(t, b.swap(b.load(), state{0, b.load().lanes}))
	found, none := x.TryFind(7)
	require.False(t, found.Exists() || none)
}

// The cells of a trimmed table are zeros. If versions began anew there, a refill would bring back the one that
// a stalled operation saw.
func TestVersionDoesNotComeBackAfterTrim(t *testing.T) {
	needPacked(t)
	const keys = 4000
	m := open[int, int](t)
	fill := func() (states []state) {
		for key := range keys {
			require.NoError(t, m.Store(key, key))
		}
		for n := keys / 8; n < keys/4; n++ { // these lie on mapped pages
			states = append(states, m.packed.buckets.bucket(nthBucket(n)).load())
		}
		return states
	}
	before := fill()
	m.Clear()
	m.Trim()
	for i, now := range fill() {
		require.NotEqual(t, before[i].link.Tag(), now.link.Tag(), "a version came back")
	}
}

// The callback does what a billion stores would.
func TestComputeNoticesAChangeThatBringsTheVersionRound(t *testing.T) {
	needPacked(t)
	for _, present := range []bool{true, false} {
		m := open[int, int](t)
		if present {
			require.NoError(t, m.Store(1, 1))
		}
		value, _, err := m.Compute(1, func(old int, _ bool) (int, offheap.Op) {
			if b := m.packed.buckets.bucket(0); old < 100 {
				version := b.load().link
				require.NoError(t, m.Store(1, 50))
				require.NoError(t, m.Store(1, 100))
				require.True(t, b.swap(b.load(), state{version, b.load().lanes}))
			}
			return old + 1, offheap.Update
		})
		require.NoError(t, err)
		require.Equal(t, 101, value)
		require.Equal(t, map[int]int{1: 101}, maps.Collect(m.All()))
	}
}

func TestTinyMapCountsTheTableThatHoldsItsEntries(t *testing.T) {
	m := new(Map[int, int])
	require.NoError(t, m.Init(nil))
	defer m.Close()
	for key := range 4 {
		require.NoError(t, m.Store(key, key))
	}
	require.Positive(t, m.Stats().LiveBytes)
	require.GreaterOrEqual(t, m.Stats().MappedBytes, m.Stats().LiveBytes)
}

// enter begins an operation that lasts until the test ends.
func enter(t *testing.T, m *Map[int, int]) *reclaim.Guard {
	g := m.domain.Enter()
	t.Cleanup(g.Leave)
	return g
}

// growWithoutSplitting does what a goroutine does that adds buckets and then stalls.
func growWithoutSplitting(t *testing.T, m *Map[int, int], buckets int) {
	table, g := &m.packed.table, enter(t, m)
	table.bucketsFor = func(int) int { return buckets }
	for table.load().buckets() < buckets {
		_, _, err := table.grow(g, m.domain, buckets)
		require.NoError(t, err)
	}
}

func TestStoreToAnOverflowFinishesAStalledSplit(t *testing.T) {
	needPacked(t)
	m := open[int, int](t)
	m.packed.table.bucketsFor = func(int) int { return 1 }
	crowd(t, m, 2*slots)
	growWithoutSplitting(t, m, 2)
	key := -1
	for m.packed.hasher.Order(key) < widthAt(1) {
		key--
	}
	require.NoError(t, m.Store(key, 0))
	require.Equal(t, widthAt(1), m.packed.buckets.locate(enter(t, m), bucketSlot, m.packed.hasher.Order(key)).first)
}

func TestTrimFreesTheOverflowsThatItsMergesRetire(t *testing.T) {
	needPacked(t)
	m := open[int, int](t)
	for key := range 5000 {
		require.NoError(t, m.Store(key, key))
	}
	m.Clear()
	crowd(t, m, 4*slots)
	m.Trim()
	require.Zero(t, m.Stats().Unreclaimed)
}
