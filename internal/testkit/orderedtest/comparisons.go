package orderedtest

import (
	"cmp"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
)

// The keys are far enough apart for their differences to overflow.
func (s Suite) AComparatorThatIsNoOrderingHangsNothing(t *testing.T) {
	for seed := range uint64(scaled(100)) {
		random, comparisons := rand.New(rand.NewPCG(seed, 0)), 0
		m := opened(s.IntsFunc(func(a, b int) int {
			if comparisons++; comparisons > 5_000_000 {
				t.Fatalf("seed %d does not end", seed)
			}
			return a - b
		}))(t)
		keys := make([]int, 100)
		for i := range keys {
			keys[i] = int(random.Uint64())
			require.NoError(t, m.Store(keys[i], i))
		}
		for _, entries := range iterators(m) {
			collect(entries)
			for key, value := range entries {
				require.NoError(t, m.Store(key, value))
			}
		}
		for _, key := range keys[:30] {
			m.Floor(key)
			m.Higher(key)
			m.Delete(key)
		}
		m.PopMin()
		m.PopMax()
		m.DeleteRange(keys[40], keys[41])
		m.Trim()
		m.Clear()
	}
}

func (s Suite) RangesCostAFewComparisonsForEachKey(t *testing.T) {
	comparisons := 0
	m := filled(t, opened(s.IntsFunc(func(a, b int) int { comparisons++; return cmp.Compare(a, b) }))(t), 20_000)
	comparisons = 0
	for key := range m.BackwardFrom(15_000) {
		if key == 14_000 {
			break
		}
	}
	assert.Less(t, comparisons, 6*1000)

	comparisons = 0
	require.Equal(t, 10_000, m.DeleteRange(5000, 15_000))
	assert.Less(t, comparisons, 8*10_000)
	m.RequireSound(t)
}

func (s Suite) ViewRangeAllocatesNothingForARow(t *testing.T) {
	if step.Debug || step.Race {
		t.Skip("this build allocates for its checks")
	}
	m, rows := opened(s.Strings())(t), 0
	for i := range 1000 {
		require.NoError(t, m.Store(strconv.Itoa(i), "value"))
	}
	assert.Less(t, testing.AllocsPerRun(10, func() { m.ViewRange("", "a", func(_, _ string) bool { rows++; return true }) }), 5.0)
	assert.Equal(t, 11*1000, rows)
}
