package orderedtest

import (
	"bytes"
	"fmt"
	"iter"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

// filled stores each number below n under itself.
func filled(t testing.TB, m Map[int, int], n int) Map[int, int] {
	for i := range n {
		if err := m.Store(i, i); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

// iterators takes nil too, for its names.
func iterators(m Map[int, int]) map[string]iter.Seq2[int, int] {
	const all = 1 << 40
	return map[string]iter.Seq2[int, int]{
		"All":          func(yield func(int, int) bool) { m.All()(yield) },
		"ViewAll":      func(yield func(int, int) bool) { m.ViewAll()(yield) },
		"From":         func(yield func(int, int) bool) { m.From(-1)(yield) },
		"Range":        func(yield func(int, int) bool) { m.Range(-1, all)(yield) },
		"ViewRange":    func(yield func(int, int) bool) { m.ViewRange(-1, all, yield) },
		"Backward":     func(yield func(int, int) bool) { m.Backward()(yield) },
		"BackwardFrom": func(yield func(int, int) bool) { m.BackwardFrom(all)(yield) },
	}
}

func (s Suite) ClosedMapIsEmptyAndRefusesInserts(t *testing.T) {
	m := filled(t, opened(s.Ints())(t), 10)
	require.NoError(t, m.Close())
	require.NoError(t, m.Close())

	assert.ErrorIs(t, m.Store(1, 1), offheap.ErrClosed)
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.Swap(1, 1)))
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.LoadOrStore(1, 1)))
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.Compute(1, nil)))
	assert.Equal(t, text(0, false), text(m.Load(1)))
	assert.Equal(t, text(0, false), text(m.LoadAndDelete(1)))
	assert.False(t, m.View(1, nil))
	for _, got := range []string{text(m.Min()), text(m.Max()), text(m.PopMin()), text(m.PopMax()), text(m.Lower(5)), text(m.Higher(1)), text(m.Floor(1)), text(m.Ceiling(1))} {
		assert.Equal(t, text(0, 0, false), got)
	}
	for name, entries := range iterators(m) {
		assert.Empty(t, collect(entries), name)
	}
	m.Delete(1)
	assert.Zero(t, m.DeleteRange(0, 9))
	m.Clear()
	m.Trim()
	assert.Zero(t, m.Len())
	assert.Zero(t, m.Stats())
}

func (s Suite) CloseFromCallbacks(t *testing.T) {
	for name := range iterators(nil) {
		m, seen := filled(t, opened(s.Ints())(t), 10), 0
		for range iterators(m)[name] {
			seen++
			m.Close()
		}
		assert.Equal(t, 1, seen, name)
		assert.Zero(t, m.Stats(), name)
	}
	m := opened(s.Strings())(t)
	require.NoError(t, m.Store("key", "value"))
	_, _, err := m.Compute("key", func(string, bool) (string, offheap.Op) {
		m.View("key", func(value string) {
			m.Close()
			assert.Equal(t, "value", value)
		})
		return "", offheap.Keep
	})
	assert.ErrorIs(t, err, offheap.ErrClosed)
	assert.Zero(t, m.Stats())
}

func (s Suite) ComputeRefusesUnknownOp(t *testing.T) {
	m := filled(t, opened(s.Ints())(t), 2)
	_, _, err := m.Compute(1, func(int, bool) (int, offheap.Op) { return 5, 9 })
	assert.ErrorContains(t, err, "unknown Op 9")
	assert.Equal(t, text(1, true), text(m.Load(1)))
}

func (s Suite) ComputeRerunsOnlyWhenItsKeyChanges(t *testing.T) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(s.Ints(setup))(t)
		for _, op := range []offheap.Op{offheap.Update, offheap.Update, offheap.Delete} {
			runs := 0
			must(m.Compute(5, func(int, bool) (int, offheap.Op) {
				runs++
				require.NoError(t, m.Store(4, runs))
				require.NoError(t, m.Store(6, runs))
				return 1, op
			}))
			assert.Equal(t, 1, runs)
			m.RequireSound(t)
		}
		var seen []int
		got, _ := must(m.Compute(5, func(old int, _ bool) (int, offheap.Op) {
			if seen = append(seen, old); len(seen) < 3 {
				require.NoError(t, m.Store(5, 10*len(seen)))
			}
			return old + 1, offheap.Update
		}))
		assert.Equal(t, []int{0, 10, 20}, seen)
		assert.Equal(t, 21, got)

		got, _ = must(m.Compute(5, func(old int, _ bool) (int, offheap.Op) {
			if old == 21 {
				require.NoError(t, m.Store(5, 30))
			}
			return 0, offheap.Delete
		}))
		assert.Equal(t, 30, got)
		m.RequireSound(t)
	})
}

func (s Suite) CopiesBelongToTheCaller(t *testing.T) {
	m := opened(s.BytesFunc(bytes.Compare, testkit.Eager))(t)
	for _, word := range strings.Fields("a b c") {
		require.NoError(t, m.Store([]byte(word), []byte(word)))
	}
	got, _ := must(m.Compute([]byte("a"), func(old []byte, _ bool) ([]byte, offheap.Op) {
		clear(old)
		return nil, offheap.Keep
	}))
	assert.Equal(t, "a", string(got))

	seen := ""
	for _, entries := range []iter.Seq2[[]byte, []byte]{m.All(), m.Backward()} {
		for key, value := range entries {
			seen += string(key)
			require.NoError(t, m.Store(key, value)) // so that the iterator must search
			key[0], value[0] = 'b', 'z'
			require.Less(t, len(seen), 7)
		}
	}
	assert.Equal(t, "abccba", seen)
}

func (s Suite) ViewOutlivesItsEntry(t *testing.T) {
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(s.Strings(setup))(t)
		require.NoError(t, m.Store("key", "the first value"))
		assert.True(t, m.View("key", func(value string) {
			for i := range scaled(5000) {
				require.NoError(t, m.Store("key", fmt.Sprintf("%15d", i)))
			}
			m.Clear()
			m.Trim()
			assert.Equal(t, "the first value", value)
		}))
		m.RequireSound(t)
	})
}

func (s Suite) IteratorsSurviveWhatTheBodyDoes(t *testing.T) {
	const n = 60
	EachSetup(t, func(t *testing.T, setup offheap.Option) {
		for name := range iterators(nil) {
			m := filled(t, opened(s.Ints(setup))(t), n)
			seen := map[int]int{}
			for key := range iterators(m)[name] {
				seen[key]++
				for other := range n {
					if _, ok := m.Load(other); ok {
						require.NoError(t, m.Store(other, key))
					}
				}
				if key%2 == 0 {
					m.Delete(key)
				}
			}
			for key := range n {
				assert.Equal(t, 1, seen[key], "%s, key %d", name, key)
			}
			for range iterators(m)[name] {
				break
			}
			m.RequireSound(t)
		}
	})
}

func (s Suite) OpenIteratorKeepsADroppedMapMapped(t *testing.T) {
	m, err := s.Ints()
	require.NoError(t, err)
	sum := 0
	for _, value := range filled(t, m, 4).All() {
		runtime.GC()
		sum += value
	}
	assert.Equal(t, 6, sum)
}

func (s Suite) LoopsSkipWhatTheBodyHasDeleted(t *testing.T) {
	for name := range iterators(nil) {
		m, seen := filled(t, opened(s.Ints())(t), 100), 0
		for key := range iterators(m)[name] {
			m.Delete(key ^ 1)
			seen++
		}
		assert.Equal(t, 50, seen, name)
	}
}
