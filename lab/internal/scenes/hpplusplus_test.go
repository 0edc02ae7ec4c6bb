//go:build offheap_sim

package scenes

import (
	"testing"

	"github.com/offheap/offheap/classic/schemes"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A stands on a node that B has just unlinked, and steps to the node beyond it, which B protects until it has cut the link.
// C removes that second node and scans. The whole list would take four preemptions to come here, so the scene begins at this point.
func TestHPPlusPlusSeesAProtectionChangeHands(t *testing.T) {
	for readersPlace := range 2 { // among the guards, which a scan reads in order
		exhaust(t, 2, func(s *scene) {
			c := check.NewChain(schemes.HPPlusPlus(), reclaim.Layout{WalksRemoved: true, CutsRemoved: true})
			s.Cleanup(c.Close)
			c.Push()
			c.Push()
			guards := []*reclaim.Guard{c.EnterLong(), c.EnterLong()}
			reader, unlinker := guards[readersPlace], guards[1-readersPlace]
			unlinked := reader.Protect(0, &c.Root)
			unlinker.Protect(0, &c.Root)
			beyond := unlinker.Protect(1, c.Next(unlinker, unlinked))
			unlinker.Store(&c.Root, beyond)
			s.Go(func() {
				defer reader.Leave()
				if next := reader.Protect(1, c.Next(reader, unlinked)); !next.IsNil() {
					c.Next(reader, next).Load()
				}
			})
			s.Go(func() {
				defer unlinker.Leave()
				unlinker.Store(c.Next(unlinker, unlinked), 0)
			})
			s.Go(func() {
				c.Do(func(g *reclaim.Guard) {
					g.Store(&c.Root, 0)
					g.Agent().Collect([]tagged.Index{beyond.Index()})
				})
			})
		})
	}
}
