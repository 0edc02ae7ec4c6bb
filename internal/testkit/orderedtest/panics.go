package orderedtest

import (
	"cmp"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

// eachExit runs test with each way of leaving a callback for good.
func eachExit(t *testing.T, test func(t *testing.T, setup offheap.Option, exit func())) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		t.Run("panic", func(t *testing.T) { test(t, setup, func() { panic(planned{}) }) })
		t.Run("Goexit", func(t *testing.T) { test(t, setup, runtime.Goexit) })
	})
}

type planned struct{}

// finishes runs f on a goroutine of its own, and reports whether it returned.
func finishes(f func()) (returned bool) {
	together(1, func(int, *rand.Rand) {
		defer func() {
			if r := recover(); r != nil && r != (planned{}) {
				panic(r)
			}
		}()
		f()
		returned = true
	})
	return returned
}

func (s Suite) CallbackThatExitsPinsNothing(t *testing.T) {
	eachExit(t, func(t *testing.T, setup offheap.Option, exit func()) {
		m := filled(t, opened(s.Ints(setup))(t), 20)
		assert.False(t, finishes(func() { m.View(3, func(int) { exit() }) }))
		assert.False(t, finishes(func() { m.Compute(4, func(int, bool) (int, offheap.Op) { exit(); return 0, offheap.Delete }) }))
		for _, entries := range iterators(m) {
			assert.False(t, finishes(func() { entries(func(int, int) bool { exit(); return true }) }))
		}
		assert.Equal(t, 20, m.Len())
		m.Clear()
		m.RequireSound(t)
	})
}

// The comparator first changes the keys around the operation's own, which makes
// its swaps fail. So it also exits while a node is unpublished, half linked or
// half unlinked.
func (s Suite) ComparatorThatExitsLeavesTheMapSound(t *testing.T) {
	const keys = 8
	eachExit(t, func(t *testing.T, setup offheap.Option, exit func()) {
		var m Map[int, int]
		var calls, meddleAt, exitAt, exits int
		random, quiet := rand.New(rand.NewPCG(1, 2)), true
		change := func() {
			switch key := random.IntN(keys); random.IntN(5) {
			case 0:
				m.Delete(key)
			case 1:
				m.PopMin()
			default:
				assert.NoError(t, m.Store(key, key))
			}
		}
		m = opened(s.IntsFunc(func(a, b int) int {
			if quiet {
				return cmp.Compare(a, b)
			}
			if calls++; calls == exitAt {
				exit()
			} else if calls == meddleAt {
				quiet = true
				change()
				change()
				change()
				quiet = false
			}
			return cmp.Compare(a, b)
		}, setup))(t)
		for range scaled(600) {
			calls, meddleAt, quiet = 0, 1+random.IntN(5), false
			exitAt = meddleAt + 1 + random.IntN(4)
			if !finishes(change) {
				exits++
			}
			quiet = true
			m.RequireSound(t)
		}
		require.Positive(t, exits)
	})
}
