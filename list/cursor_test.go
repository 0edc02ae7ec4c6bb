package list

import (
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func requireRefuses(t *testing.T, c *Cursor[int]) {
	t.Helper()
	_, ok := c.Value()
	require.False(t, ok)
	require.False(t, c.Next())
	c.Update()
	require.False(t, c.TryDelete())
	require.False(t, c.Delete())
	require.False(t, c.View(func(int) { t.Error("there is no item") }))
	for _, insert := range []func(int) (bool, error){c.TryInsert, c.InsertAfter} {
		inserted, err := insert(9)
		require.False(t, inserted)
		require.ErrorIs(t, err, offheap.ErrClosed)
	}
	c.Close()
}

func collectUntil(t *testing.T, done func() bool) {
	t.Helper()
	require.Eventually(t, func() bool { runtime.GC(); return done() }, time.Minute, time.Millisecond)
}

func TestCursorClosedOrZeroRefuses(t *testing.T) {
	l := listOf(t, []int{1, 2})
	c := l.First()
	copied := *c
	require.True(t, copied.Next())
	v, _ := c.Value()
	require.Equal(t, 2, v, "a copy is the same cursor")

	c.Close()
	other := l.First() // takes over the closed cursor's guard
	defer other.Close()
	requireRefuses(t, c)
	requireRefuses(t, &copied)
	requireRefuses(t, new(Cursor[int]))
	v, _ = other.Value()
	assert.Equal(t, 1, v)
	requireNoChains(t, l, 2)
}

func TestCursorOfClosedListRefuses(t *testing.T) {
	l := listOf(t, []int{1, 2})
	used, closed := l.First(), l.First()
	require.NoError(t, l.Close())
	require.NoError(t, l.Close())
	assert.ErrorIs(t, l.PushFront(3), offheap.ErrClosed)
	assert.Empty(t, slices.Collect(l.All()))
	requireRefuses(t, l.First())

	closed.Close()
	assert.NotZero(t, l.Stats().MappedBytes)
	used.Next()
	assert.Zero(t, l.Stats().MappedBytes)
	requireRefuses(t, used)
}

func TestCursorForgottenIsReleased(t *testing.T) {
	l := listOf(t, []int{1, 2})
	require.True(t, l.First().TryDelete())
	collectUntil(t, func() bool { return l.Stats().Unreclaimed == 0 })
	requireNoChains(t, l, 1)

	l.First()
	l.Close()
	collectUntil(t, func() bool { return l.Stats().MappedBytes == 0 })
}

func TestCursorOrIteratorAloneKeepsListMapped(t *testing.T) {
	orphan := func() *List[string] {
		l, err := New[string]()
		require.NoError(t, err)
		require.NoError(t, l.PushFront("b"))
		require.NoError(t, l.PushFront("a"))
		return l
	}
	collect := func() {
		for range 3 {
			runtime.GC()
			time.Sleep(time.Millisecond) // lets cleanups run
		}
	}
	before := offheap.MappedBytes()
	c := *orphan().First() // only a copy survives
	collect()
	require.True(t, c.TryDelete())
	require.True(t, c.Next())
	v, _ := c.Value()
	assert.Equal(t, "b", v)

	seen := ""
	for v := range orphan().All() {
		collect()
		seen += v
	}
	assert.Equal(t, "ab", seen)
	collectUntil(t, func() bool { return offheap.MappedBytes() <= before })
}

func TestCursorsByTheThousand(t *testing.T) {
	l := listOf[int](t, nil)
	cursors := make([]*Cursor[int], 1000)
	for i := range cursors {
		require.NoError(t, l.PushFront(i))
		cursors[i] = l.First()
	}
	for i, c := range cursors {
		v, _ := c.Value()
		require.Equal(t, i, v)
		c.Update()
		require.True(t, c.TryDelete())
	}
	for _, c := range cursors {
		c.Close()
	}
	requireNoChains(t, l, 0)
}

// The second View looks like a call from the first one's callback, until the first ends before it.
func TestOverlappingViewsEachEndTheirOwnLoan(t *testing.T) {
	mapped := offheap.MappedBytes()
	l := listOf(t, []string{"first", "second"})
	c := l.First()
	began, mayEnd, ended := make(chan struct{}), make(chan struct{}), make(chan struct{})
	c.View(func(string) {
		go func() {
			defer close(ended)
			c.View(func(v string) {
				close(began)
				<-mayEnd
				assert.Equal(t, "first", v)
			})
		}()
		<-began
	})
	close(mayEnd)
	<-ended
	assert.True(t, c.Next())
	c.Close()
	l.Close()
	assert.LessOrEqual(t, offheap.MappedBytes(), mapped, "a guard was never left")
}

func TestCursorOverlappingCalls(t *testing.T) {
	var domain *reclaim.Domain
	l := listOf(t, []int{1, 2}, func(c *reclaim.Config) { c.Opened = func(d *reclaim.Domain) { domain = d } })
	var c *Cursor[int]
	overlapped := false
	domain.Intercept(func(tagged.Word) {
		if c != nil && !overlapped {
			overlapped = true
			assert.PanicsWithValue(t, "offheap: list cursor used by two goroutines at once", func() { c.Next() })
			c.Close()
			l.Close()
		}
	})
	c = l.First()
	assert.True(t, c.TryDelete(), "a call that has begun finishes")
	assert.True(t, overlapped)
	assert.Zero(t, l.Stats().MappedBytes)
	requireRefuses(t, c)
}

func TestCursorRacesWithClose(t *testing.T) {
	for round := range testkit.Scale(300) {
		l := listOf(t, []int{1, 2, 3})
		c := l.First()
		var group sync.WaitGroup
		started := make(chan struct{})
		group.Go(func() {
			close(started)
			for turn := 1; ; turn++ {
				if c.Update(); turn%100 == 0 {
					runtime.Gosched() // on one processor each round would otherwise last a whole time slice
				}
				if _, err := c.TryInsert(0); err != nil {
					assert.ErrorIs(t, err, offheap.ErrClosed)
					return
				}
				c.Update()
				c.TryDelete()
			}
		})
		if <-started; round%2 == 0 {
			c.Close()
		}
		l.Close()
		group.Wait()
		require.Zero(t, l.Stats().MappedBytes)
	}
}

// parkAll makes every later cursor of l a parked one.
func parkAll[T any](l *List[T]) { l.residents.Add(1 << 20) }

func TestParkedCursorIsReleased(t *testing.T) {
	l := listOf(t, []int{1, 2, 3})
	parkAll(l)
	require.True(t, l.First().Delete())
	collectUntil(t, func() bool { return l.Stats().Unreclaimed == 0 })
	requireNoChains(t, l, 2)

	c := l.First()
	l.Close()
	assert.Zero(t, l.Stats().MappedBytes)
	requireRefuses(t, c)
}

// Each item is deleted and its memory used again while the views of all earlier ones are still open.
func TestViewsOutliveWhatTheirCallbacksDo(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		items := []string{"one", "two", "three"}
		l := listOf(t, items, scheme, testkit.Eager)
		c := l.First()
		var visit func(i int)
		visit = func(i int) {
			require.Equal(t, i < len(items), c.View(func(v string) {
				require.True(t, c.Delete())
				require.True(t, c.Next())
				l.Reclaim()
				require.NoError(t, l.PushFront("new"))
				visit(i + 1)
				c.Close()
				assert.Equal(t, items[i], v)
			}))
		}
		visit(0)
		l.Reclaim()
		requireNoChains(t, l, len(items))
		assert.Zero(t, l.residents.Load())
	})
}

func TestViewSurvivesAPanicAndAClose(t *testing.T) {
	l := listOf(t, []int{1, 2})
	c := l.First()
	assert.Panics(t, func() { c.View(func(int) { panic("in the callback") }) })
	assert.Panics(t, func() { c.View(func(int) { c.Next(); panic("in the callback") }) })
	assert.True(t, c.View(func(v int) {
		c.Close()
		l.Close()
		assert.Equal(t, 2, v)
	}))
	assert.Zero(t, l.Stats().MappedBytes)
	requireRefuses(t, c)
}
