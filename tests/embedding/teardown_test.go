package embedding

import (
	"context"
	"errors"
	"iter"
	"runtime"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/list"
)

// requireUnmapsOnClose fails if some operation never left.
func (c *container) requireUnmapsOnClose(t *testing.T) {
	t.Helper()
	require.NoError(t, c.Close())
	require.Zero(t, c.Stats())
}

// collectUntil runs the collector until the process has mapped just so many bytes. The runtime promises no time for
// cleanups. So it fails only after many collections and also many seconds, which allows for a suspended process.
func collectUntil(t *testing.T, mapped int64) {
	t.Helper()
	for began, collections := time.Now(), 0; offheap.MappedBytes() != mapped; collections++ {
		if collections > 100 && time.Since(began) > 20*time.Second {
			t.Fatalf("%d bytes are mapped after %d collections; want %d", offheap.MappedBytes(), collections, mapped)
		}
		runtime.GC()
	}
}

func TestClosedContainerIsEmptyAndRefusesInserts(t *testing.T) {
	forEach(t, subjects, func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 10)
		c.requireUnmapsOnClose(t)
		for _, insert := range c.inserts {
			require.ErrorIs(t, insert(1), offheap.ErrClosed)
		}
		for _, removal := range c.removals {
			_, ok := removal(1)
			require.False(t, ok)
		}
		if c.wait != nil {
			_, err := c.wait(context.Background())
			require.ErrorIs(t, err, offheap.ErrClosed)
		}
		if iterable(s) {
			require.Empty(t, slices.Collect(c.all))
		}
		if c.clear != nil {
			c.clear()
			require.False(t, c.view(1) || c.has(1))
		}
		c.Reclaim()
		c.Trim()
		require.Zero(t, c.Len())
		c.requireUnmapsOnClose(t)
	})
}

func TestCloseFromACallback(t *testing.T) {
	forEachCallback(t, where(iterable), nil, func(t *testing.T, s subject, c *container, inside callback) {
		inside(func(item func() uint64) {
			require.NoError(t, c.Close())
			require.ErrorIs(t, c.put(1), offheap.ErrClosed)
			require.Zero(t, item())
		})
		require.Zero(t, c.Stats(), "the last to leave unmaps")
	})
}

func TestCloseEndsALoop(t *testing.T) {
	forEach(t, where(iterable), func(t *testing.T, s subject) {
		c, seen := s.open(t), 0
		c.fill(t, 0, 10)
		for range c.all {
			seen++
			require.NoError(t, c.Close())
		}
		require.Equal(t, 1, seen)
	})
}

func TestCloseAtEachStepOfAnOperation(t *testing.T) {
	forEach(t, where(func(s subject) bool { return s.item != "bytes" }), func(t *testing.T, s subject) {
		for nth, reached := 1, true; reached; nth++ {
			c := s.open(t, testkit.Eager)
			c.fill(t, 0, 3)
			reached = c.freeze(nth, func() {
				c.take(1)
				if err := c.put(1); err != nil {
					require.ErrorIs(t, err, offheap.ErrClosed)
				}
			}, func() { require.NoError(t, c.Close()) })
			require.Equal(t, reached, c.domain.Closed(), "step %d", nth)
			require.True(t, !reached || c.Stats().MappedBytes == 0, "step %d", nth)
		}
	})
}

func TestCloseWhileOperationsRun(t *testing.T) {
	forEach(t, sampled(), func(t *testing.T, s subject) {
		for round := range max(scaled(20), 6) {
			c := s.open(t)
			var operations atomic.Uint64
			testkit.Together(4, func(worker int) {
				var err error
				for n := uint64(worker); err == nil; n += 4 {
					err = c.inserts[worker%len(c.inserts)](n % 64)
					c.take((n + 32) % 64)
					switch done := operations.Add(1); {
					case done > 10*round:
						err = errors.Join(err, c.Close())
					case done%32 == 0:
						c.Trim()
					case done%16 == 0 && iterable(s):
						for range c.all {
						}
					}
				}
				assert.ErrorIs(t, err, offheap.ErrClosed)
			})
			require.Zero(t, c.Stats())
		}
	})
}

func TestCloseWakesWaiters(t *testing.T) {
	forEach(t, where(func(s subject) bool { return s.discipline == oldest }), func(t *testing.T, s subject) {
		c := s.open(t)
		testkit.Together(8, func(worker int) {
			if worker == 0 {
				runtime.Gosched()
				assert.NoError(t, c.Close())
			}
			_, err := c.wait(context.Background())
			assert.ErrorIs(t, err, offheap.ErrClosed)
		})
		require.Zero(t, c.Stats())
	})
}

// forgotten returns a container of the numbers below 100 that nothing will close.
func (s subject) forgotten(t *testing.T) *container {
	c, err := s.construct()
	require.NoError(t, err)
	c.fill(t, 0, 100)
	return c
}

func TestIteratorAloneKeepsItsContainerMapped(t *testing.T) {
	before := offheap.MappedBytes()
	var iterators []func() (uint64, bool)
	for _, s := range where(iterable) {
		next, _ := iter.Pull(s.forgotten(t).all)
		next()
		iterators = append(iterators, next)
	}
	// Once this one is unmapped, the others have had their chance to be.
	held := offheap.MappedBytes()
	subjects[0].forgotten(t)
	collectUntil(t, held)
	for _, next := range iterators {
		seen := 1
		for _, ok := next(); ok; _, ok = next() {
			seen++
		}
		require.Equal(t, 100, seen)
	}
	collectUntil(t, before)
}

func TestCursorAloneKeepsItsListMapped(t *testing.T) {
	before := offheap.MappedBytes()
	l, err := list.New[string]()
	require.NoError(t, err)
	require.NoError(t, errors.Join(l.PushFront("second"), l.PushFront("first")))
	at, held := l.First(), offheap.MappedBytes()
	subjects[0].forgotten(t)
	collectUntil(t, held)
	require.True(t, at.TryDelete())
	require.True(t, at.Next())
	item, _ := at.Value()
	require.Equal(t, "second", item)
	collectUntil(t, before) // the cursor is never closed either
}

func TestStaleCursorsAndGuardsAreRefused(t *testing.T) {
	mine, theirs := testkit.Open(t, list.New[string]), testkit.Open(t, list.New[string])
	require.NoError(t, errors.Join(mine.PushFront("mine"), theirs.PushFront("theirs")))
	closed, orphan := mine.First(), theirs.First()
	copied := *closed
	closed.Close()
	heir := mine.First() // has the guard that the closed cursor had
	defer heir.Close()
	require.NoError(t, theirs.Close())

	for _, at := range []*list.Cursor[string]{closed, &copied, orphan, {}} {
		_, found := at.Value()
		_, err := at.TryInsert("x")
		require.ErrorIs(t, err, offheap.ErrClosed)
		require.False(t, found || at.Next() || at.TryDelete())
		at.Update()
		at.Close()
	}
	item, _ := heir.Value()
	require.Equal(t, "mine", item)
	require.Zero(t, theirs.Stats())

	// No container accepts a guard, so only authors of structures can misplace one.
	forEach(t, subjects, func(t *testing.T, s subject) {
		g := s.open(t).domain.Enter()
		g.Leave()
		require.PanicsWithValue(t, "offheap: guard left twice", g.Leave)
	})
}

func TestForgottenContainersAreUnmapped(t *testing.T) {
	before := offheap.MappedBytes()
	for _, s := range subjects {
		s.forgotten(t).drain(0, 50)
	}
	collectUntil(t, before)
}
