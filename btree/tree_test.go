package btree

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/internal/testkit/orderedtest"
	"github.com/offheap/offheap/refcount"
)

// The shared suite has few keys. These tests have enough for trees of the usual width, and several levels.

var spellings = map[string]func(n int) string{
	"random":      func(n int) string { return strconv.FormatUint(uint64(n)*0x9e3779b97f4a7c15, 36) },
	"long prefix": func(n int) string { return fmt.Sprintf("https://example.com/a/long/way/down/%09d", n) },
	"clusters":    func(n int) string { return fmt.Sprintf("%d/%s/%d", n%7, strings.Repeat("x", n%3*11), n) },
}

// playPhases grows and shrinks a map by turns, in several orders, and compares it with a Go map.
func playPhases[K cmp.Ordered, V comparable](t *testing.T, m *Map[K, V], keyOf func(int) K, valueOf func(int) V) {
	random, model, keys := rand.New(rand.NewPCG(1, 2)), map[K]V{}, load.Scaled(6000)
	for phase := range 12 {
		start, stride, stores := random.IntN(keys), []int{1, -1, 7919}[phase%3], []int{9, 9, 1, 5}[phase%4]
		for i := range keys {
			n := ((start+i*stride)%keys + keys) % keys
			if key := keyOf(n); random.IntN(10) < stores {
				model[key] = valueOf(i)
				require.NoError(t, m.Store(key, valueOf(i)))
			} else if old, loaded := m.LoadAndDelete(key); old != model[key] || loaded && len(model) == 0 {
				t.Fatalf("phase %d: %v had %v, and not %v", phase, key, old, model[key])
			} else {
				delete(model, key)
			}
		}
		if phase%5 == 2 {
			m.Trim()
		}
		sorted := slices.Sorted(maps.Keys(model))
		for range 200 {
			key := keyOf(random.IntN(2 * keys))
			i, _ := slices.BinarySearch(sorted, key)
			lower, _, hasLower := m.Lower(key)
			ceiling, _, hasCeiling := m.Ceiling(key)
			require.True(t, hasLower == (i > 0) && hasCeiling == (i < len(sorted)) && (!hasLower || lower == sorted[i-1]) && (!hasCeiling || ceiling == sorted[i]), "beside %v", key)
		}
		require.True(t, maps.Equal(model, maps.Collect(m.Backward())), "phase %d", phase)
		requireSound(t, m)
	}
	m.Clear()
	requireSound(t, m)
	require.Zero(t, m.Stats().InUse)
}

func TestLargeMapsMatchAGoMap(t *testing.T) {
	same := func(n int) int { return n }
	for name, setup := range map[string]offheap.Option{"hazard": nil, "refcount": offheap.WithScheme(refcount.Scheme()), "eager": testkit.Eager} {
		t.Run(name+"/packed", func(t *testing.T) {
			playPhases(t, testkit.Open(t, New[int, int], setup), func(n int) int { return n - 99 }, same)
		})
		t.Run(name+"/records", func(t *testing.T) { playPhases(t, testkit.Open(t, New[int, string], setup), same, strconv.Itoa) })
		for spelling, keyOf := range spellings {
			if name == "hazard" || spelling == "clusters" {
				t.Run(name+"/"+spelling, func(t *testing.T) { playPhases(t, testkit.Open(t, New[string, string], setup), keyOf, strconv.Itoa) })
			}
		}
	}
}

// Each goroutine has keys of its own, which lie between those of the others.
func TestSplitsAndMergesBesideEachOther(t *testing.T) {
	const workers = 4
	orderedtest.EachSetup(t, func(t *testing.T, setup offheap.Option) {
		m, keys := testkit.Open(t, New[string, string], setup), load.Scaled(600)
		testkit.Together(workers, func(worker int) {
			keyOf := func(i int) string { return spellings["long prefix"](i*workers + worker) }
			for round := range 3 {
				for i := range keys {
					assert.NoError(t, m.Store(keyOf(i), keyOf(round)))
				}
				if worker == round {
					m.Trim()
				}
				for _, i := range rand.Perm(keys) {
					if ceiling, value, _ := m.Ceiling(keyOf(i)); ceiling != keyOf(i) || !m.CompareAndDelete(ceiling, keyOf(round)) {
						t.Errorf("the ceiling of %s is %s, with %s", keyOf(i), ceiling, value)
						return
					}
				}
			}
		})
		requireSound(t, m)
		require.Zero(t, m.Stats().InUse)
	})
}

func TestLeavesAreWellFilled(t *testing.T) {
	keys := load.Scaled(50_000)
	for name, c := range map[string]struct {
		keyOf       func(int) int
		leastInLeaf float64
	}{
		"rising":  {func(i int) int { return i }, 14.5},
		"falling": {func(i int) int { return -i }, 14.5},
		"random":  {func(int) int { return rand.Int() }, 10.5},
	} {
		m := testkit.Open(t, New[int, int])
		perLeaf := func() float64 { return float64(m.Len()) / float64(requireSound(t, m)) }
		for i := range keys {
			require.NoError(t, m.Store(c.keyOf(i), i))
		}
		require.Greater(t, perLeaf(), c.leastInLeaf, name)
		m.DeleteFunc(func(int, int) bool { return rand.IntN(10) > 0 })
		require.Greater(t, perLeaf(), 5.0, "%s, after most keys are gone", name)
		m.Trim()
		require.Greater(t, perLeaf(), 12.5, "%s, after Trim", name)
	}
}

func TestASlidingWindowStaysSmall(t *testing.T) {
	for _, window := range []int{1, 17, 600} {
		m := testkit.Open(t, New[string, string])
		for i := range load.Scaled(30_000) {
			require.NoError(t, m.Store(spellings["long prefix"](i), ""))
			if i >= window {
				m.Delete(spellings["long prefix"](i - window))
			}
		}
		requireSound(t, m)
		require.Less(t, m.Stats().InUse, int64(window*5/4+80))
		require.LessOrEqual(t, heightOf(m.tree.root.Load()), 2)
	}
}

// Under epochs an open loop pins all garbage, so overwrites use up even the reserve. Every inner node is then frozen, as if
// by a goroutine that has stalled.
func TestRemovalGetsPastAFrozenNodeWithNoMemory(t *testing.T) {
	m := testkit.Open(t, New[int, int], offheap.WithScheme(epoch.Scheme()), offheap.WithMaxBytes(int64(256*vm.PageSize)))
	const keys = 3000
	for key := range keys {
		require.NoError(t, m.Store(key, key))
	}
	var stalled cursor
	require.True(t, stalled.enter(&m.tree))
	for key := 0; key < keys; key += leafWidth {
		m.search(&stalled, key, false)
		for _, at := range stalled.path[:stalled.depth] {
			require.NoError(t, stalled.giveTwin(at.word, intent{pack, 0}))
			stalled.freeze(at.word)
		}
	}
	for _, class := range []int{leafClass, innerClass} {
		for stalled.g.Replacing(stalled.path[(1-class)*stalled.depth].word); ; {
			w, _, err := stalled.g.Alloc(newNodeSlot, class)
			if err != nil {
				break
			}
			stalled.g.Hold(newNodeSlot, w)
			stalled.g.Retire(w)
		}
	}
	require.ErrorIs(t, m.Store(0, 1), offheap.ErrFull)
	for _, key := range rand.Perm(keys) {
		value, _ := m.LoadAndDelete(key)
		require.Equal(t, key, value)
	}
	stalled.g.Leave()
	requireSound(t, m)
	require.Zero(t, m.Stats().InUse)
}

// Scattered removals empty no leaf, so the room that they leave has to be gathered. Without that, about half would come back.
func TestFullMapRefillsAfterScatteredRemovals(t *testing.T) {
	if step.Race {
		t.Skip("has one goroutine, and takes a minute in this build")
	}
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		random := rand.New(rand.NewPCG(1, uint64(len(t.Name()))))
		for range load.Scaled(6) {
			least := 32 << random.IntN(4)
			pages, percent := (least+random.IntN(least))*4096/vm.PageSize, 30+random.IntN(40)
			m := testkit.Open(t, New[int, int], scheme, offheap.WithMaxBytes(int64(max(pages, 32)*vm.PageSize)))
			next := 0
			fill := func() int {
				for m.Store(next, 0) == nil {
					next++
				}
				return m.Len()
			}
			first := fill()
			m.DeleteFunc(func(int, int) bool { return random.IntN(100) < percent })
			require.Greater(t, fill(), first*90/100, "%d pages, after %d%% were removed", pages, percent)
			m.Close()
		}
	})
}
