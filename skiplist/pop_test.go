package skiplist

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit/orderedtest"
)

func TestStalledPopObstructsNobody(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*Map[int, int])
		popWins   bool
		left      map[int]int
	}{
		"insert before": {func(m *Map[int, int]) { _ = m.Store(-1, 9) }, true, map[int]int{-1: 9, 1: 1}},
		"second pop":    {func(m *Map[int, int]) { m.PopMin() }, true, map[int]int{}},
		"delete":        {func(m *Map[int, int]) { m.Delete(0) }, false, map[int]int{1: 1}},
		"overwrite":     {func(m *Map[int, int]) { _ = m.Store(0, 9) }, false, map[int]int{0: 9, 1: 1}},
	} {
		t.Run(name, func(t *testing.T) {
			orderedtest.EachSetup(t, func(t *testing.T, setup offheap.Option) {
				m := filled(t, opened(New[int, int](setup))(t), 2)
				g := m.domain.Enter()
				first := g.Protect(ownSlot, &m.head[0])
				require.True(t, g.CompareAndSwap(&m.head[0], first, first.WithFlag()))

				c.meanwhile(m)

				require.Equal(t, c.popWins, m.finishPop(g, first.WithFlag()))
				if c.popWins {
					m.unlinkPopped(g, first)
					g.Count(-1)
				}
				g.Leave()
				assert.Equal(t, c.left, maps.Collect(m.All()))
				requireSound(t, m)
			})
		})
	}
}

// filled stores each number below n under itself.
func filled(t testing.TB, m *Map[int, int], n int) *Map[int, int] {
	for i := range n {
		require.NoError(t, m.Store(i, i))
	}
	return m
}
