//go:build offheap_sim

package scenes

import (
	"testing"

	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A announces just after the fence of B's first advance, and C gives the node its epoch before that advance ends. Only the look
// after the fence of B's second advance can then see A. The scene calls the agent itself, so that no other fence comes between.
func TestEpochAdvancesPastNoBufferedReader(t *testing.T) {
	exhaust(t, 3, func(s *scene) {
		c := check.NewChain(epoch.Scheme(), reclaim.Layout{})
		s.Cleanup(c.Close)
		c.Push()
		for id := range 3 {
			s.Machine.SetProcessor(id)
			c.Enter().Leave()
		}
		s.Go(c.Walk)
		s.Go(func() { c.Do(func(g *reclaim.Guard) { g.Agent().Collect(nil) }) })
		s.Go(func() {
			c.Do(func(g *reclaim.Guard) {
				node := c.Root.Load()
				g.Store(&c.Root, 0)
				g.Agent().Collect([]tagged.Index{node.Index()})
			})
		})
	})
}
