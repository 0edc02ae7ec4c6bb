package hashtable

import (
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

func open[K comparable, V any](t testkit.T, opts ...offheap.Option) *Map[K, V] {
	return testkit.Open(t, func(opts ...offheap.Option) (*Map[K, V], error) {
		m := new(Map[K, V])
		return m, m.Init(opts)
	}, opts...)
}

// checkAgainstModel runs random calls on m and on a Go map.
func checkAgainstModel[K, V comparable](t *rapid.T, m *Map[K, V], keys *rapid.Generator[K], values *rapid.Generator[V]) {
	model := map[K]V{}
	expect := func(key K, got V, ok bool) {
		want, present := model[key]
		require.Equal(t, present, ok)
		require.Equal(t, want, got)
	}
	guess := func(t *rapid.T, key K) (old V, right bool) {
		old, present := model[key]
		if rapid.Bool().Draw(t, "blind") {
			old = values.Draw(t, "old")
		}
		return old, present && old == model[key]
	}
	t.Repeat(map[string]func(*rapid.T){
		"load": func(t *rapid.T) {
			key := keys.Draw(t, "key")
			got, ok := m.Load(key)
			expect(key, got, ok)
			require.Equal(t, ok, m.View(key, func(v V) { expect(key, v, true) }))
		},
		"store": func(t *rapid.T) {
			key, value := keys.Draw(t, "key"), values.Draw(t, "value")
			require.NoError(t, m.Store(key, value))
			model[key] = value
		},
		"swap": func(t *rapid.T) {
			key, value := keys.Draw(t, "key"), values.Draw(t, "value")
			got, ok, err := m.Swap(key, value)
			require.NoError(t, err)
			expect(key, got, ok)
			model[key] = value
		},
		"loadOrStore": func(t *rapid.T) {
			key, value := keys.Draw(t, "key"), values.Draw(t, "value")
			got, loaded, err := m.LoadOrStore(key, value)
			require.NoError(t, err)
			_, present := model[key]
			if !present {
				model[key] = value
			}
			require.Equal(t, present, loaded)
			require.Equal(t, model[key], got)
		},
		"loadAndDelete": func(t *rapid.T) {
			key := keys.Draw(t, "key")
			got, ok := m.LoadAndDelete(key)
			expect(key, got, ok)
			delete(model, key)
		},
		"compute": func(t *rapid.T) {
			key, op := keys.Draw(t, "key"), offheap.Op(rapid.IntRange(0, 2).Draw(t, "op"))
			value := values.Draw(t, "value")
			got, ok, err := m.Compute(key, func(old V, loaded bool) (V, offheap.Op) {
				expect(key, old, loaded)
				return value, op
			})
			require.NoError(t, err)
			if op == offheap.Update {
				model[key] = value
			}
			require.Equal(t, model[key], got)
			if op == offheap.Delete {
				delete(model, key)
			}
			_, present := model[key]
			require.Equal(t, present, ok)
		},
		"compareAndSwap": func(t *rapid.T) {
			key, value := keys.Draw(t, "key"), values.Draw(t, "value")
			old, matches := guess(t, key)
			swapped, err := m.CompareAndSwap(key, old, value)
			require.NoError(t, err)
			if require.Equal(t, matches, swapped); swapped {
				model[key] = value
			}
		},
		"compareAndDelete": func(t *rapid.T) {
			key := keys.Draw(t, "key")
			old, matches := guess(t, key)
			if require.Equal(t, matches, m.CompareAndDelete(key, old)); matches {
				delete(model, key)
			}
		},
		"deleteFunc": func(t *rapid.T) {
			doomed, before := rapid.SliceOfN(keys, 0, 3).Draw(t, "keys"), len(model)
			del := func(key K, value V) bool {
				require.Equal(t, model[key], value)
				return slices.Contains(doomed, key)
			}
			deleted := m.DeleteFunc(del)
			maps.DeleteFunc(model, del)
			require.Equal(t, before-len(model), deleted)
		},
		"upkeep": func(t *rapid.T) {
			if rapid.IntRange(0, 9).Draw(t, "clear") == 0 {
				m.Clear()
				clear(model)
			}
			m.Trim()
			require.Equal(t, model, maps.Collect(m.All()))
			require.Equal(t, nodesReachable(m), m.Stats().InUse)
		},
		"": func(t *rapid.T) { require.Equal(t, len(model), m.Len()) },
	})
}

// linkedLayout is an option that gets the linked layout for any type.
var linkedLayout = offheap.WithMaxBytes(1 << 40)

func forEachLayout(t *testing.T, test func(t *testing.T, opts ...offheap.Option)) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		t.Run("packed", func(t *testing.T) { test(t, scheme) })
		t.Run("linked", func(t *testing.T) { test(t, scheme, linkedLayout) })
	})
}

func coreOf[K comparable, V any](m *Map[K, V]) *core[K] {
	if m.packed != nil {
		return &m.packed.core
	}
	return &m.linked.core
}

func needPacked(t *testing.T) {
	if !packs[int, int]() {
		t.Skip("this CPU has no 128-bit swap")
	}
}

func TestIntsMatchGoMap(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		rapid.Check(t, func(t *rapid.T) {
			eager := func(c *reclaim.Config) { c.Eager = true }
			if rapid.Bool().Draw(t, "batched") {
				eager = nil
			}
			checkAgainstModel(t, open[int16, int32](t, append(opts, eager)...), rapid.Int16Range(0, 40), rapid.Int32())
		})
	})
}

func TestStringsMatchGoMap(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		rapid.Check(t, func(t *rapid.T) {
			checkAgainstModel(t, open[string, string](t, scheme, testkit.Eager), rapid.StringMatching("[ab]{0,3}"), rapid.StringN(0, 40, -1))
		})
	})
}

// nodesReachable counts the nodes that a quiet map should have in use.
func nodesReachable[K comparable, V any](m *Map[K, V]) (nodes int64) {
	if m.linked != nil {
		return int64(m.Len())
	}
	for n := range m.packed.table.load().buckets() {
		first := order(0)
		if n > 0 {
			first = nthBucket(n)
		}
		if !m.packed.buckets.bucket(first).link.Load().IsNil() {
			nodes++
		}
	}
	return nodes
}

func TestKeysWithOneHashStayApart(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		rapid.Check(t, func(t *rapid.T) {
			m := open[int, int](t, append(opts, testkit.Eager)...)
			h := &coreOf(m).hasher
			h.mixers = [2]uint64{1, 2} // either factor of the mix being zero gives hash zero
			require.Equal(t, h.hash(1), h.hash(2))
			checkAgainstModel(t, m, rapid.IntRange(1, 5), rapid.Int())
		})
	})
}

func TestIntegerHashSpreadsPatterns(t *testing.T) {
	const bits, keys = 12, 1 << 12
	for range 20 {
		h := NewHasher[uint64]()
		for _, shift := range []int{0, 4, 20, 32, 52} {
			var buckets [1 << bits]int
			for key := range uint64(keys) {
				buckets[h.hash(key<<shift).order()>>(30-bits)]++
			}
			pairs := 0
			for _, n := range buckets {
				pairs += n * (n - 1) / 2
			}
			// Random hashes give keys/2 colliding pairs, give or take 45.
			require.Less(t, pairs, keys*3/4, "shift %d, mixers %x", shift, h.mixers)
		}
	}
}

func TestComputeIsAtomic(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		m := open[int, int](t, opts...)
		rounds := testkit.Scale(4000)
		testkit.Together(4, func(int) {
			for i := range rounds {
				_, _, err := m.Compute(i%4, func(old int, _ bool) (int, offheap.Op) { return old + 1, offheap.Update })
				assert.NoError(t, err)
			}
		})
		assert.Equal(t, map[int]int{0: rounds, 1: rounds, 2: rounds, 3: rounds}, maps.Collect(m.All()))
	})
}

func TestComputeDoesNotRerunForItsNeighbours(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		m := open[int, int](t, append(opts, testkit.Eager)...)
		for round := range 3 { // absent, then present
			runs := 0
			_, _, err := m.Compute(0, func(int, bool) (int, offheap.Op) {
				runs++
				for key := 1; key < 50; key++ {
					require.NoError(t, m.Store(key, round))
				}
				return round, offheap.Update
			})
			require.NoError(t, err)
			assert.Equal(t, 1, runs)
		}
		_, _, err := m.Compute(0, func(int, bool) (int, offheap.Op) { return 0, 9 })
		assert.ErrorContains(t, err, "unknown Op 9")
	})
}

func TestStableKeysSurviveGrowingAndShrinking(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		const stable = 50
		m := open[int, int](t, append(opts, testkit.Eager)...)
		for key := range stable {
			require.NoError(t, m.Store(key, key))
		}
		var done atomic.Bool
		var readers sync.WaitGroup
		readers.Go(func() {
			for !done.Load() {
				var seen [stable]int
				for key := range m.All() {
					if key < stable {
						seen[key]++
					}
				}
				for key, n := range seen {
					assert.Equal(t, 1, n, "key %d", key)
				}
			}
		})
		readers.Go(func() {
			for i := 0; !done.Load(); i++ {
				_, loaded, err := m.Swap(i%stable, i)
				assert.True(t, loaded && err == nil)
			}
		})
		var shrunk atomic.Bool
		testkit.Together(2, func(worker int) {
			// Trim gives up while another goroutine is preempted in a split.
			for round := 0; round < 4 || round < 200 && !shrunk.Load(); round++ {
				first, n := (worker+1)<<20, testkit.Scale(2000)
				for key := first; key < first+n; key++ {
					assert.NoError(t, m.Store(key, key))
				}
				buckets := coreOf(m).table.load().buckets()
				for key := first; key < first+n; key++ {
					value, ok := m.LoadAndDelete(key)
					assert.True(t, ok && value == key)
				}
				if m.Trim(); coreOf(m).table.load().buckets() < buckets {
					shrunk.Store(true)
				}
			}
		})
		done.Store(true)
		readers.Wait()
		m.Reclaim()
		assert.True(t, shrunk.Load())
		assert.Equal(t, nodesReachable(m), m.Stats().InUse)
	})
}

func TestCapacityPresizesEverything(t *testing.T) {
	forEachLayout(t, func(t *testing.T, opts ...offheap.Option) {
		const n = 20_000
		m := open[int, int](t, append(opts, offheap.WithCapacity(n))...)
		mapped := m.Stats().MappedBytes
		for key := range n {
			require.NoError(t, m.Store(key, key))
			if key%64 == 0 {
				m.Reclaim() // garbage in waiting is not presized
			}
		}
		assert.InEpsilon(t, mapped, m.Stats().MappedBytes, 0.25) // bucket sizes are a matter of chance
		assert.Len(t, maps.Collect(m.All()), n)
	})
}

// Among some tens of thousands of keys, two have the same order.
func TestKeysThatShareAnOrderStayApart(t *testing.T) {
	inBothLayouts(t, func(t *testing.T, layout offheap.Option) {
		m, byOrder := open[int, int](t, layout), map[order]int{}
		first, second := 0, 0
		for first == 0 {
			second++
			o := coreOf(m).hasher.hash(second).order()
			first, byOrder[o] = byOrder[o], second
		}
		require.NoError(t, m.Store(first, 1))
		_, found := m.Load(second)
		require.False(t, found)
		require.NoError(t, m.Store(second, 2))
		requireContents(t, m, map[int]int{first: 1, second: 2})
		m.Delete(first)
		requireContents(t, m, map[int]int{second: 2})
	})
}
