package list

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

var countingSchemes = []reclaim.Scheme{refcount.Scheme(), refcount.Deferred()}

func forEachScheme(t *testing.T, test func(t *testing.T, scheme offheap.Option)) {
	for _, scheme := range countingSchemes {
		t.Run(scheme.Traits().Name, func(t *testing.T) { test(t, offheap.WithScheme(scheme)) })
	}
}

// countReads counts the links that the next operation on l reads with protection. All the calls of a resident cursor are one operation.
func countReads[T any](l *List[T]) *int {
	reads := new(int)
	l.domain.Intercept(func(w tagged.Word) {
		if !w.IsNil() {
			*reads++
		}
	})
	return reads
}

func TestWalksAreLinearAndFreeAsTheyGo(t *testing.T) {
	const items, readsPerStep = 2000, 40
	for seed := range uint64(testkit.Scale(30)) {
		random := rand.New(rand.NewPCG(seed, 1))
		l := listOf(t, make([]int, items))
		reads, c := countReads(l), l.First()
		edits := []func(){
			func() { c.TryDelete() },
			func() { c.Delete() },
			func() { _, _ = c.TryInsert(0) },
			func() { _, _ = c.TryInsert(0); c.Delete() },
			func() { _, _ = c.InsertAfter(0); c.Delete() },
			func() { c.Delete(); c.Update(); c.Delete() },
		}
		if seed < uint64(len(edits)) {
			edits = edits[seed : seed+1]
		} else {
			random.Shuffle(len(edits), func(i, j int) { edits[i], edits[j] = edits[j], edits[i] })
			edits = edits[:2+random.IntN(len(edits)-1)]
		}
		for steps := 1; steps <= items && c.View(func(int) {}); steps++ {
			edits[random.IntN(len(edits))]()
			c.Next()
			require.LessOrEqual(t, *reads, readsPerStep*steps, "seed %d", seed)
			require.LessOrEqual(t, l.Stats().Unreclaimed, int64(8), "seed %d, step %d", seed, steps)
		}
		require.Greater(t, *reads, items, "the reads are not counted")
		c.Close()
		l.Close()
	}
}

func TestStaleCursorPassesNoItemTwice(t *testing.T) {
	const rounds = 2000
	l := listOf(t, []int{1})
	reads, c := countReads(l), l.First()
	defer c.Close()
	for range rounds {
		require.NoError(t, l.PushFront(0))
		inserted, err := c.InsertAfter(2)
		require.True(t, inserted, err)
	}
	assert.Less(t, *reads, 20*rounds)
	assert.Equal(t, rounds, slices.Index(slices.Collect(l.All()), 1))
}

// A call from inside View parks the cursor.
func TestParkedStaleCursorPassesNoItemTwice(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		l := listOf(t, []int{1}, scheme)
		c := l.First()
		for range 500 {
			require.NoError(t, l.PushFront(0))
			c.View(func(int) {
				reads := countReads(l)
				inserted, err := c.InsertAfter(2)
				require.True(t, inserted, err)
				require.Less(t, *reads, 40)
				require.Positive(t, *reads)
			})
		}
		c.Close()
		l.Reclaim()
		requireNoChains(t, l, 1001)
	})
}

// Every cursor comes to stand on one long chain of dead nodes.
func TestCursorsShareTheWalkOfAChain(t *testing.T) {
	const items = 2000
	for _, order := range []func([]*Cursor[int]){func([]*Cursor[int]) {}, slices.Reverse[[]*Cursor[int]]} {
		l := listOf(t, []int{-1})
		cursors := make([]*Cursor[int], items)
		for i := range cursors {
			require.NoError(t, l.PushFront(i))
			cursors[i] = l.First()
		}
		order(cursors)
		for _, c := range cursors {
			require.True(t, c.Delete())
		}
		reads := 0
		for _, c := range cursors {
			for _, call := range []func(){func() { c.Next() }, func() { _, _ = c.TryInsert(0) }, c.Update, func() { c.TryDelete() }} {
				counted := countReads(l)
				call()
				reads += *counted
			}
		}
		assert.Less(t, reads, 100*items)
		assert.Equal(t, []int{-1}, slices.Collect(l.All()))
		for _, c := range cursors {
			c.Close()
		}
		requireNoChains(t, l, 1)
	}
}

func TestPushBackWalksNothing(t *testing.T) {
	l := listOf[int](t, nil)
	c := l.First()
	for range 1000 {
		require.NoError(t, l.PushFront(0))
		for c.Update(); c.Next(); {
		}
		_, _ = c.TryInsert(0)
	}
	c.Close()
	reads := countReads(l)
	require.NoError(t, l.PushBack(1))
	assert.Less(t, *reads, 5)
}

func TestPushBackKeepsEachGoroutinesOrder(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		const writers = 4
		items := testkit.Scale(20_000)
		l := listOf[int](t, nil, scheme)
		var group sync.WaitGroup
		for writer := range writers {
			group.Go(func() {
				for i := writer; i < items; i += writers {
					assert.NoError(t, l.PushBack(i))
				}
			})
		}
		next := [writers]int{0, 1, 2, 3}
		take := func(v int) bool {
			assert.Equal(t, next[v%writers], v)
			next[v%writers] += writers
			return true
		}
		taken := 0
		for range 100 {
			taken += l.DeleteFunc(take)
		}
		group.Wait()
		assert.Equal(t, items, taken+l.DeleteFunc(take))
		l.Reclaim()
		requireNoChains(t, l, 0)
	})
}

func TestCursorMakesRoomAsPushFrontDoes(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		long := strings.Repeat("x", 250)
		refill := func(insert func(*List[string], *Cursor[string]) error) (fitted int) {
			l := listOf(t, []string{"stays"}, scheme, offheap.WithMaxBytes(int64(256*vm.PageSize)))
			resting, c := l.First(), l.First()
			defer resting.Close()
			defer c.Close()
			for l.PushBack("short") == nil {
			}
			l.DeleteFunc(func(v string) bool { return v == "short" })
			for insert(l, c) == nil {
				fitted++
			}
			assert.Equal(t, 1+fitted, l.Len())
			assert.Zero(t, l.Stats().Waits)
			return fitted
		}
		least := 256 * vm.PageSize / len(long) * 7 / 10
		assert.Greater(t, refill(func(l *List[string], _ *Cursor[string]) error { return l.PushFront(long) }), least)
		assert.Greater(t, refill(func(_ *List[string], c *Cursor[string]) error {
			_, err := c.InsertAfter(long)
			return err
		}), least)
		assert.Greater(t, refill(func(_ *List[string], c *Cursor[string]) error {
			c.Update()
			_, err := c.TryInsert(long)
			return err
		}), least)
	})
}

// The resting cursor has deleted an item itself, so its own bag and deletion list hold the start of the chain.
func TestRestingCursorPinsFewNodesUnderDeferredCounts(t *testing.T) {
	const bound = 40_000
	deletions := testkit.Scale(100_000)
	deferred := offheap.WithScheme(refcount.Deferred())
	for name, deleteMany := range map[string]func(l *List[int], check func()){
		"in turn with inserts": func(l *List[int], check func()) {
			c := l.First()
			defer c.Close()
			for i := range deletions {
				require.NoError(t, l.PushFront(i))
				c.Update()
				c.Delete()
				check()
			}
		},
		"forwards": func(l *List[int], check func()) {
			for i := range deletions {
				require.NoError(t, l.PushFront(i))
			}
			l.DeleteFunc(func(v int) bool { check(); return v >= 0 })
		},
	} {
		t.Run(name, func(t *testing.T) {
			l := listOf(t, []int{-2, -1}, deferred)
			resting := l.First()
			defer resting.Close()
			require.True(t, resting.Delete())
			calls := 0
			deleteMany(l, func() {
				if calls++; calls%100 == 0 {
					require.Less(t, l.Stats().Unreclaimed, int64(bound))
				}
			})
			l.Reclaim()
			assert.Less(t, l.Stats().Unreclaimed, int64(20))
			resting.Next()
			v, _ := resting.Value()
			assert.Equal(t, -1, v)
		})
	}
}

// Deleting from right to left makes a chain of back links.
func TestRestingCursorPinsFewPredecessors(t *testing.T) {
	items := testkit.Scale(5000)
	l := listOf(t, []int{-1}, offheap.WithScheme(refcount.Deferred()))
	cursors := make([]*Cursor[int], items)
	for i := range cursors {
		require.NoError(t, l.PushFront(i))
		cursors[i] = l.First()
	}
	resting := l.First()
	defer resting.Close()
	for range items {
		resting.Next()
	}
	for _, c := range cursors {
		require.True(t, c.Delete())
		c.Close()
	}
	l.Reclaim()
	assert.Less(t, l.Stats().Unreclaimed, int64(20))
	require.True(t, resting.TryDelete())
	assert.Empty(t, slices.Collect(l.All()))
}

// deleteUnderCursors has a cursor delete so many items from the front, while another cursor rests on each. It returns those.
func deleteUnderCursors(t *testing.T, l *List[int], deleter *Cursor[int], items int) []*Cursor[int] {
	cursors := make([]*Cursor[int], items)
	for i := range cursors {
		deleter.Update()
		cursors[i] = l.First()
		require.True(t, deleter.Delete())
	}
	require.True(t, deleter.state.isResident)
	return cursors
}

func TestRestingCursorKeepsNoNodesThatOthersPinned(t *testing.T) {
	items := testkit.Scale(20_000)
	l := listOf(t, make([]int, items), offheap.WithScheme(refcount.Deferred()))
	deleter := l.First()
	defer deleter.Close()
	cursors := deleteUnderCursors(t, l, deleter, items)
	l.Reclaim()
	require.Greater(t, l.Stats().Unreclaimed, int64(items))
	for _, c := range cursors {
		c.Close()
	}
	l.Reclaim()
	assert.Less(t, l.Stats().Unreclaimed, int64(2048), "more than the cursor's own bag")
}

func TestRestingCursorDoesNotFillACap(t *testing.T) {
	testkit.BePatient(t)
	l := listOf(t, []int{-1}, offheap.WithScheme(refcount.Deferred()), offheap.WithMaxBytes(int64(256*vm.PageSize)))
	resting := l.First()
	defer resting.Close()
	var group sync.WaitGroup
	for range 2 {
		group.Go(func() {
			for i := range testkit.Scale(50_000) {
				if !assert.NoError(t, l.PushFront(i)) {
					return
				}
				l.DeleteFunc(func(v int) bool { return v >= 0 })
			}
		})
	}
	group.Wait()
	assert.True(t, resting.Delete())
}

// The first cursor's guard goes idle with a reference to the start of the chain in its bag.
func TestChainsStayShortUnderASmallCap(t *testing.T) {
	l := listOf(t, make([]int, 5000), offheap.WithScheme(refcount.Deferred()), offheap.WithMaxBytes(1<<20))
	first, second := l.First(), l.First()
	defer second.Close()
	require.True(t, first.Delete())
	first.Close()
	for second.Next(); second.Delete(); second.Next() {
		require.Less(t, l.Stats().Unreclaimed, int64(2000))
	}
	assert.Zero(t, l.Len())
}

func TestIdleCursorsKeepFewGuards(t *testing.T) {
	l := listOf(t, make([]int, 1000), offheap.WithScheme(refcount.Deferred()))
	for range 5000 {
		defer l.First().Close()
	}
	guards := 0
	for range l.domain.Guards() {
		guards++
	}
	assert.Less(t, guards, 4*l.processors+8)

	c := l.First()
	defer c.Close()
	for range 10 {
		c.Next()
	}
	assert.True(t, c.state.isResident, "a cursor at work has no guard of its own")
}
