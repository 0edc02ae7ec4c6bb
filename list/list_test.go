package list

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

func listOf[T any](t testing.TB, items []T, opts ...offheap.Option) *List[T] {
	l := testkit.Open(t, New[T], opts...)
	for _, item := range slices.Backward(items) {
		require.NoError(t, l.PushFront(item))
	}
	return l
}

// requireNoChains shows, with no Reclaim, that only the items' own nodes are left.
func requireNoChains[T any](t require.TestingT, l *List[T], items int) {
	stats := l.Stats()
	require.Equal(t, items, l.Len())
	require.EqualValues(t, 2*items+1, stats.InUse)
	require.Zero(t, stats.Unreclaimed)
}

// Each cursor remembers its predecessor, so most orders need the back links.
func TestListAdjacentDeletionsLeaveNoChain(t *testing.T) {
	for seed := range uint64(100) {
		l := listOf(t, []int{0, 1, 2, 3, 4, 5}, testkit.Eager)
		cursors := make([]*Cursor[int], 5)
		for i := range cursors {
			cursors[i] = l.First()
			for range i + int(seed%2) {
				cursors[i].Next()
			}
		}
		for _, i := range rand.New(rand.NewPCG(seed, 0)).Perm(len(cursors)) {
			require.True(t, cursors[i].TryDelete())
			cursors[i].Close()
		}
		requireNoChains(t, l, 1)
	}
}

func TestListConcurrentDeletionsLeaveNoChain(t *testing.T) {
	const items, workers = 64, 4
	l := listOf[int](t, nil, testkit.Eager)
	for range testkit.Scale(1000) {
		for i := range items {
			require.NoError(t, l.PushFront(i))
		}
		var (
			group   sync.WaitGroup
			deleted [items]atomic.Int32
		)
		for worker := range workers {
			group.Go(func() {
				c := l.First()
				defer c.Close()
				for v, ok := c.Value(); ok; v, ok = c.Value() {
					if v%workers != worker {
						c.Next()
					} else if c.TryDelete() {
						deleted[v].Add(1)
						c.Next()
					} else {
						c.Update()
					}
				}
			})
		}
		group.Wait()
		requireNoChains(t, l, 0) // before any walk could tidy up
		for i := range deleted {
			require.EqualValues(t, 1, deleted[i].Load())
		}
	}
}

func TestListAllSeesLastingItemsOnce(t *testing.T) {
	lasting := []int{1, 2, 3, 4, 5}
	l := listOf(t, lasting, testkit.Eager)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			for range testkit.Scale(3000) {
				c := l.First()
				for more := true; more; more = c.Next() {
					if v, ok := c.Value(); ok && v == 0 {
						c.TryDelete()
					} else if _, err := c.TryInsert(0); err != nil {
						t.Error(err)
					}
				}
				c.Close()
				if seen := slices.DeleteFunc(slices.Collect(l.All()), func(v int) bool { return v == 0 }); !slices.Equal(seen, lasting) {
					t.Errorf("saw %v", seen)
				}
			}
		})
	}
	group.Wait()
	requireNoChains(t, l, len(slices.Collect(l.All())))
}

func TestListStalledCursorPinsAChainAndDropsIt(t *testing.T) {
	n := testkit.Scale(1_000_000)
	l := listOf[int](t, nil)
	stalled, c := l.First(), l.First()
	for i := range n {
		if l.PushFront(i) != nil {
			t.FailNow()
		}
		if c.Update(); !c.TryDelete() {
			t.FailNow()
		}
	}
	c.Close()
	require.EqualValues(t, n, l.Stats().Unreclaimed)

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	stalled.Close()
	runtime.ReadMemStats(&after)
	assert.Less(t, after.StackInuse, before.StackInuse+1<<20, "dropping the chain recursed")
	requireNoChains(t, l, 0)
}

func TestListFull(t *testing.T) {
	t.Run("inline", func(t *testing.T) { fillList(t, 7) })
	t.Run("bytes", func(t *testing.T) { fillList(t, []byte(strings.Repeat("x", 300))) })
}

func fillList[T any](t *testing.T, v T) {
	l := listOf[T](t, nil, offheap.WithMaxBytes(int64(128*vm.PageSize)))
	n := 0
	for l.PushFront(v) == nil {
		n++
	}
	c := l.First()
	defer c.Close()
	for range 3 {
		require.ErrorIs(t, l.PushFront(v), offheap.ErrFull)
		_, err := c.TryInsert(v)
		require.ErrorIs(t, err, offheap.ErrFull)
		requireNoChains(t, l, n)
	}
	require.Equal(t, slices.Repeat([]T{v}, n), slices.Collect(l.All()))
	for ; c.TryDelete(); c.Update() {
	}
	requireNoChains(t, l, 0)
	require.NoError(t, l.PushFront(v))
}

func TestListRefusesSchemesAndTypes(t *testing.T) {
	for _, scheme := range []reclaim.Scheme{hazard.Scheme(), epoch.Scheme()} {
		_, err := New[int](offheap.WithScheme(scheme))
		assert.ErrorIs(t, err, offheap.ErrScheme)
		assert.ErrorContains(t, err, "dead nodes still link to them")
		assert.ErrorContains(t, err, "refcount.Deferred()")
	}
	_, err := New[struct{ When *time.Location }]()
	assert.ErrorIs(t, err, offheap.ErrPointerType)
	assert.ErrorContains(t, err, ".When")
}

func TestListOfZeroSizeItems(t *testing.T) {
	assert.Len(t, slices.Collect(listOf(t, make([]struct{}, 3)).All()), 3)
}

func TestListAllSurvivesItsBody(t *testing.T) {
	l := listOf(t, []int{1, 2, 3})
	assert.Panics(t, func() {
		for range l.All() {
			c := l.First()
			c.TryDelete()
			c.Close()
			panic("in the body")
		}
	})
	requireNoChains(t, l, 2)

	var seen []int
	for v := range l.All() {
		seen = append(seen, v)
		l.Close()
	}
	assert.Equal(t, []int{2}, seen)
	assert.Zero(t, l.Stats().MappedBytes)
}

func TestListMakesNoGoAllocation(t *testing.T) {
	l := listOf(t, []int{1, 2, 3})
	c := l.First()
	defer c.Close()
	sum := 0
	assert.Zero(t, testing.AllocsPerRun(100, func() {
		_ = l.PushFront(1)
		c.Update()
		_, _ = c.TryInsert(2)
		_, _ = c.InsertAfter(7)
		c.View(func(int) { c.Delete() })
		c.Update()
		c.TryDelete()
		_ = l.PushBack(7)
		l.DeleteFunc(func(v int) bool { return v == 7 })
		for v := range l.All() {
			sum += v
		}
	}))
	assert.Equal(t, 101*6, sum)
}
