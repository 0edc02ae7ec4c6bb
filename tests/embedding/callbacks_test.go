package embedding

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/skiplist"
)

func TestItemSurvivesOperationsInsideItsCallback(t *testing.T) {
	forEachCallback(t, sampled(iterable), nil, func(t *testing.T, s subject, c *container, inside callback) {
		ran := false
		inside(func(item func() uint64) {
			c.take(0)
			require.NoError(t, c.churn(scaled(5000)))
			c.Trim()
			c.fill(t, 1, 100) // takes the item's memory, if that was freed
			require.Zero(t, item())
			ran = true
		})
		require.True(t, ran)
		s.requireHolds(t, c, 1, 100)
	})
}

// escapes are the ways to leave a callback without returning.
var escapes = []func(){func() { panic(errEscape) }, runtime.Goexit}

var errEscape = errors.New("the callback gave up")

// escaped runs f on a goroutine of its own, and reports whether f failed to return.
func escaped(t *testing.T, f func()) bool {
	returned := false
	testkit.Together(1, func(int) {
		defer func() {
			if cause := recover(); cause != nil {
				assert.Equal(t, errEscape, cause)
			}
		}()
		f()
		returned = true
	})
	return !returned
}

func TestEscapingFromACallbackLeavesNothingPinned(t *testing.T) {
	forEachCallback(t, where(iterable), testkit.Eager, func(t *testing.T, s subject, c *container, inside callback) {
		for _, escape := range escapes {
			require.True(t, escaped(t, func() { inside(func(func() uint64) { escape() }) }))
		}
		s.requireHolds(t, c, 0, 1)
		c.requireUnmapsOnClose(t)
	})
}

func TestEscapingFromAComparatorLeavesNothingPinned(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		var callsLeft int
		var escape func()
		compare := func(a, b string) int {
			if callsLeft--; callsLeft == 0 {
				escape()
			}
			return cmp.Compare(a, b)
		}
		operations := []func(*container){
			func(c *container) { c.has(8) },
			func(c *container) { c.clear() },
			func(c *container) { c.callbacks["Backward"](func(func() uint64) {}) },
			func(c *container) { c.callbacks["Range"](func(func() uint64) {}) },
			func(c *container) { _ = c.inserts[0](16) },
			func(c *container) { _ = c.inserts[1](8) },
			func(c *container) { _ = c.inserts[2](8) },
			func(c *container) { _ = c.put(8) },
			func(c *container) { c.removals[0](8) },
			func(c *container) { c.take(8) },
		}
		for _, escape = range escapes {
			for _, operation := range operations {
				for nth, reached := 1, true; reached; nth++ {
					m, err := skiplist.NewFunc[string, string](compare, scheme, testkit.Eager)
					require.NoError(t, err)
					c := adaptOrdered(m, texts)
					c.fill(t, 0, 16)
					callsLeft = nth
					reached = escaped(t, func() { operation(c) })
					callsLeft = 0
					left := slices.Collect(c.all)
					require.Len(t, left, c.Len())
					require.ElementsMatch(t, left, c.drain(0, 17))
					subject{discipline: byKey}.requireEmpty(t, c)
					c.requireUnmapsOnClose(t)
				}
			}
		}
	})
}

func TestRacingInsertsLeaveLoadAllAndLenAgreed(t *testing.T) {
	forEach(t, sampled(keyed), func(t *testing.T, s subject) {
		const keys = 250
		c := s.open(t, testkit.Eager)
		testkit.Together(4, func(worker int) {
			for n := range uint64(keys) {
				assert.NoError(t, c.inserts[worker%len(c.inserts)](n))
			}
		})
		require.Equal(t, span(0, keys), slices.Sorted(c.all))
		for n := range uint64(keys) {
			require.True(t, c.has(n))
		}
		s.requireHolds(t, c, 0, keys)
	})
}

// The loop body waits for a writer each time, so a sweep that blocked writers would
// never end. The writer's keys lie between the others, and make a hash table grow.
func TestSweepLetsWritersThroughAndSeesEachKeyOnce(t *testing.T) {
	forEach(t, sampled(iterable), func(t *testing.T, s subject) {
		const keys = 100
		c := s.open(t, testkit.Eager)
		var old, seen []uint64
		for n := range uint64(keys) {
			old = append(old, 4*n)
			require.NoError(t, c.put(4*n))
		}
		for n := range c.all {
			if n%4 != 0 {
				continue
			}
			seen = append(seen, n)
			var writer sync.WaitGroup
			writer.Go(func() { assert.NoError(t, errors.Join(c.put(n+1), c.put(n+2), c.put(4*keys-n-1))) })
			if keyed(s) && n%8 == 0 {
				c.take(n)
			}
			writer.Wait()
		}
		require.ElementsMatch(t, old, seen)
		require.Len(t, slices.Collect(c.all), c.Len())
	})
}
