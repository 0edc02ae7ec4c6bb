package explore

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
)

// The expected scenarios come from writing every sequence of words and bars, and sorting the threads of each.
func TestGeneratorListsEachScenarioOnce(t *testing.T) {
	stack, err := catalog.FindStructure("stack")
	require.NoError(t, err)
	subject, err := check.Open(catalog.Pair{Structure: stack, Scheme: catalog.Schemes()[0]}, check.Eager)
	require.NoError(t, err)
	subject.Close()
	canonical := func(text string) string {
		parts := strings.Split(strings.ReplaceAll(text, " ", ""), "|")
		slices.Sort(parts[1:])
		return strings.Join(parts, "|")
	}
	const calls = 4
	want := map[string]bool{}
	var extend func(text string, left int)
	extend = func(text string, left int) {
		threads := text[strings.Index(text, "|"):]
		if bars := strings.Count(text, "|"); left == 0 && 2 <= bars && bars <= 3 && (strings.Contains(threads, "put") || strings.Contains(threads, "take")) {
			want[canonical(text)] = true
		}
		for _, word := range []string{"put", "take", "reclaim", "trim"} {
			if left > 0 {
				extend(text+word, left-1)
			}
			if left > 0 && left < calls {
				extend(text+"|"+word, left-1)
			}
		}
	}
	for _, setup := range []string{"|", "put|", "putput|"} {
		extend(setup, calls)
	}

	g, got := NewGenerator(catalog.StackKind, subject, Class{Calls: calls}, 3, 1), map[string]bool{}
	for n := range g.Len() {
		got[canonical(g.Text(n))] = true
		_, err := g.Scenario(n)
		require.NoError(t, err)
	}
	require.Equal(t, want, got)
	require.Len(t, got, g.Len())
}
