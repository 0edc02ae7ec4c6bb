package tests

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

func TestEveryContainerIsLinearizable(t *testing.T) { requireLinearizable(t, false) }

// requireLinearizable stresses either the pairs that are kept for study, or those that programs use.
//
// Each round records a history on a few shared keys, in an arena that reuses every
// node at once, checks it with porcupine, and accounts for every item and node.
func requireLinearizable(t *testing.T, forStudy bool) {
	for _, pair := range everyPair() {
		if forStudy != (pair.Structure.Classic || pair.Scheme.Leaks || pair.Scheme.Classic) || isLeftToDeep(pair) {
			continue
		}
		t.Run(pair.String(), func(t *testing.T) {
			mapped := offheap.MappedBytes()
			report, err := lab.Stress(t.Context(), lab.StressSettings{Duration: 60 * time.Millisecond, Seed: 1}, pair)
			require.NoError(t, err)
			require.Positive(t, report.Results[0].Linearized)
			require.Positive(t, report.Results[0].Crowded)
			require.LessOrEqual(t, offheap.MappedBytes(), mapped)
		})
	}
}

func everyPair() []catalog.Pair {
	return catalog.Pairs(catalog.Structures(), catalog.AllSoundSchemes())
}

// isLeftToDeep reports whether this run skips a pair. Unless it is deep, the schemes that are kept for study get a few structures.
func isLeftToDeep(pair catalog.Pair) bool {
	return pair.Scheme.Classic && !load.Deep() && !slices.Contains([]string{"stack", "set", "set-harris", "skiplist"}, pair.Structure.Name)
}
