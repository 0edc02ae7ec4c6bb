package skiplist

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
func filled(t testing.TB, m *Map[int, int], n int) *Map[int, int] {
	for i := range n {
		if err := m.Store(i, i); err != nil {
			t.Fatal(err)
		}
	}
	return m
}

func iterators(m *Map[int, int]) map[string]iter.Seq2[int, int] {
	return map[string]iter.Seq2[int, int]{"All": m.All(), "From": m.From(-1), "Range": m.Range(-1, 1<<40), "Backward": m.Backward(), "ViewAll": m.ViewAll()}
}

func TestClosedMapIsEmptyAndRefusesInserts(t *testing.T) {
	m := filled(t, opened(New[int, int]())(t), 10)
	require.NoError(t, m.Close())
	require.NoError(t, m.Close())

	assert.ErrorIs(t, m.Store(1, 1), offheap.ErrClosed)
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.Swap(1, 1)))
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.LoadOrStore(1, 1)))
	assert.Equal(t, text(0, false, offheap.ErrClosed), text(m.Compute(1, nil)))
	assert.Equal(t, text(0, false), text(m.Load(1)))
	assert.Equal(t, text(0, false), text(m.LoadAndDelete(1)))
	assert.False(t, m.View(1, nil))
	for _, got := range []string{text(m.Min()), text(m.Max()), text(m.PopMin()), text(m.Floor(1)), text(m.Ceiling(1))} {
		assert.Equal(t, text(0, 0, false), got)
	}
	for name, entries := range iterators(m) {
		assert.Empty(t, collect(entries), name)
	}
	m.Delete(1)
	m.Clear()
	m.Trim()
	assert.Zero(t, m.Len())
	assert.Zero(t, m.Stats())
}

func TestCloseFromCallbacks(t *testing.T) {
	for name := range iterators(nil) {
		m, seen := filled(t, opened(New[int, int]())(t), 10), 0
		for range iterators(m)[name] {
			seen++
			m.Close()
		}
		assert.Equal(t, 1, seen, name)
		assert.Zero(t, m.Stats(), name)
	}
	m := opened(New[string, string]())(t)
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

func TestComputeRefusesUnknownOp(t *testing.T) {
	m := filled(t, opened(New[int, int]())(t), 2)
	_, _, err := m.Compute(1, func(int, bool) (int, offheap.Op) { return 5, 9 })
	assert.ErrorContains(t, err, "unknown Op 9")
	assert.Equal(t, text(1, true), text(m.Load(1)))
}

func TestComputeRerunsOnlyWhenItsKeyChanges(t *testing.T) {
	eachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(New[int, int](setup))(t)
		for _, op := range []offheap.Op{offheap.Update, offheap.Update, offheap.Delete} {
			runs := 0
			must(m.Compute(5, func(int, bool) (int, offheap.Op) {
				runs++
				require.NoError(t, m.Store(4, runs))
				require.NoError(t, m.Store(6, runs))
				return 1, op
			}))
			assert.Equal(t, 1, runs)
			requireSound(t, m)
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
		requireSound(t, m)
	})
}

func TestCopiesBelongToTheCaller(t *testing.T) {
	m := opened(NewFunc[[]byte, []byte](bytes.Compare, testkit.Eager))(t)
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

func TestViewOutlivesItsEntry(t *testing.T) {
	eachSetup(t, func(t *testing.T, setup offheap.Option) {
		m := opened(New[string, string](setup))(t)
		require.NoError(t, m.Store("key", "the first value"))
		assert.True(t, m.View("key", func(value string) {
			for i := range scaled(5000) {
				require.NoError(t, m.Store("key", fmt.Sprintf("%15d", i)))
			}
			m.Clear()
			m.Trim()
			assert.Equal(t, "the first value", value)
		}))
		requireSound(t, m)
	})
}

func TestIteratorsSurviveWhatTheBodyDoes(t *testing.T) {
	const n = 60
	eachSetup(t, func(t *testing.T, setup offheap.Option) {
		for name := range iterators(nil) {
			m := filled(t, opened(New[int, int](setup))(t), n)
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
			requireSound(t, m)
		}
	})
}

func TestOpenIteratorKeepsADroppedMapMapped(t *testing.T) {
	m, err := New[int, int]()
	require.NoError(t, err)
	sum := 0
	for _, value := range filled(t, m, 4).All() {
		runtime.GC()
		sum += value
	}
	assert.Equal(t, 6, sum)
}
