package valois

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/structure/valoislist"
)

// BenchmarkTreeDepth reports what grafting does to the shape of a tree: the mean
// depth of a key when it is new, and after many random removals and insertions.
func BenchmarkTreeDepth(b *testing.B) {
	const keys, changes = 2000, 100_000
	for b.Loop() {
		tree, err := NewTree[int]()
		require.NoError(b, err)
		random := rand.New(rand.NewPCG(1, 2))
		toggle := func(key int) {
			if !tree.Remove(key) {
				_, err := tree.Add(key)
				require.NoError(b, err)
			}
		}
		for _, key := range random.Perm(keys)[:keys/2] {
			toggle(key)
		}
		b.ReportMetric(meanDepth(tree, keys), "fresh-depth")
		for range changes {
			toggle(random.IntN(keys))
		}
		b.ReportMetric(meanDepth(tree, keys), "churned-depth")
		tree.Close()
	}
}

func meanDepth(tree *Tree[int], keys int) float64 {
	g := tree.domain.Enter()
	defer g.Leave()
	cells := 0
	for key := range keys {
		var at valoislist.Cursor
		if at.First(g, &tree.root[0]); tree.search(g, &at, key) != nil {
			cells += at.Visited / 2
		}
	}
	return float64(cells) / float64(tree.Len())
}
