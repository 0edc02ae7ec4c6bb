//go:build offheap_sim

package scenes

import (
	"testing"

	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// Two links lead to the first node of a chain. A drops one, and is preempted after its scan has read the slots. B then
// goes through the other to the second node, and drops that link by a scan of its own. So the first node dies in
// A's hands, whose scan knows nothing of B.
func TestOldScanFreesNoChain(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c := check.NewChain(refcount.Deferred(), reclaim.Layout{RetiresLinked: true})
		s.Cleanup(c.Close)
		c.Push()
		c.Push()
		other := new(reclaim.Link)
		c.Do(func(g *reclaim.Guard) {
			first := g.Protect(0, &c.Root)
			g.Store(other, first)
			g.Retire(g.Protect(1, c.Next(g, first)))
			g.Retire(first)
		})
		c.Reclaim()
		s.Go(func() {
			c.Do(func(g *reclaim.Guard) { g.Store(&c.Root, 0) })
			c.Reclaim()
		})
		s.Go(func() {
			c.Do(func(g *reclaim.Guard) {
				second := g.Protect(0, c.Next(g, g.Protect(0, other)))
				c.Do(func(g *reclaim.Guard) { g.Store(other, 0) })
				c.Reclaim()
				c.Next(g, second).Load()
			})
		})
		s.After(func() {
			c.Reclaim()
			expect(c.Stats().InUse == 0, check.Leak, "%d nodes are left", c.Stats().InUse)
		})
	})
}

// A copies a link to a node that it does not protect, and B clears the copy. The node must outlive that, since the root still
// names it.
func TestLinkIsCountedBeforeItIsPublished(t *testing.T) {
	for name, write := range map[string]func(*reclaim.Guard, *reclaim.Link, tagged.Word){
		"Store":          (*reclaim.Guard).Store,
		"CompareAndSwap": func(g *reclaim.Guard, link *reclaim.Link, w tagged.Word) { g.CompareAndSwap(link, 0, w) },
	} {
		for _, scheme := range []reclaim.Scheme{refcount.Scheme(), refcount.Deferred()} {
			t.Run(scheme.Traits().Name+"-"+name, func(t *testing.T) {
				exhaust(t, 1, func(s *scene) {
					c, other := check.NewChain(scheme, reclaim.Layout{}), new(reclaim.Link)
					s.Cleanup(c.Close)
					c.Push()
					c.Reclaim()
					s.Go(func() { c.Do(func(g *reclaim.Guard) { write(g, other, c.Root.Load()) }) })
					s.Go(func() {
						c.Do(func(g *reclaim.Guard) { g.Store(other, 0) })
						c.Reclaim()
						c.Walk()
					})
				})
			})
		}
	}
}

// newRetiredChain returns so many nodes that only their links keep.
func newRetiredChain(s *scene, length int) *check.Chain {
	c := check.NewChain(refcount.Deferred(), reclaim.Layout{RetiresLinked: true})
	s.Cleanup(c.Close)
	for range length {
		c.Push()
		c.Do(func(g *reclaim.Guard) { g.Retire(g.Protect(0, &c.Root)) })
	}
	c.Reclaim()
	for id := range 2 {
		s.Machine.SetProcessor(id)
		c.Enter().Leave()
	}
	return c
}

// dropChain frees the nodes that nobody announces in its first scan, with no other fence before that.
func dropChain(c *check.Chain) {
	c.Do(func(g *reclaim.Guard) { g.Store(&c.Root, 0) })
	c.Reclaim()
}

func TestDeferredScanSeesABufferedAnnouncement(t *testing.T) {
	exhaust(t, 1, func(s *scene) {
		c := newRetiredChain(s, 1)
		s.Go(c.Walk)
		s.Go(func() { dropChain(c) })
	})
}

// A steps from the first node to the second. Its new announcement is in the cell that B's scan reads first, and the one that it
// clears in the cell that the scan reads next.
func TestReaderCannotDodgeAScan(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c := newRetiredChain(s, 2)
		reader := c.EnterLong()
		w := reader.Protect(0, &c.Root)
		s.Go(func() { w = reader.Protect(0, c.Next(reader, w)) })
		s.Go(func() { dropChain(c) })
		s.After(func() {
			c.Next(reader, w).Load()
			reader.Leave()
		})
	})
}

// Each thread stores to one link and then loads the other.
func TestLoadDoesNotPassAStoreOfALink(t *testing.T) {
	exhaust(t, 2, func(s *scene) {
		c := check.NewChain(hazard.Scheme(), reclaim.Layout{})
		s.Cleanup(c.Close)
		var links [2]reclaim.Link
		var seen [2]bool
		for i := range links {
			s.Go(func() {
				c.Do(func(g *reclaim.Guard) {
					g.Store(&links[i], tagged.Word(0).WithMark())
					seen[i] = links[1-i].Load().Marked()
				})
			})
		}
		s.After(func() { expect(seen[0] || seen[1], check.NotLinearizable, "neither thread saw the other's store") })
	})
}
