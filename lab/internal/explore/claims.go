package explore

import (
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
	"github.com/offheap/offheap/reclaim"
)

// A Claim is a scene that relies on one promise of a scheme and on nothing else, so that the promise is checked
// whatever the structure.
type Claim struct {
	*Scene
	Name, Promise, Plot string
	// ExtraPreemptions is what it needs beyond the usual bound, and is small enough to afford.
	ExtraPreemptions int
}

// Claims returns the scenes for what a scheme says of itself.
func Claims(machine *sched.Machine, scheme reclaim.Scheme) (claims []Claim) {
	add := func(name, promise, plot string, extraPreemptions int, layout reclaim.Layout, play func(*Scene, *check.Chain)) {
		s := &Scene{Machine: machine}
		s.Build = func() {
			c := check.NewChain(scheme, layout)
			s.Cleanup(c.Close)
			play(s, c)
			c.Reclaim()                                // see Trial.Setup
			for id := s.Threads() - 1; id >= 0; id-- { // each thread finds a guard
				machine.SetProcessor(id)
				c.Do(func(*reclaim.Guard) {})
			}
			machine.NameFields(c)
		}
		claims = append(claims, Claim{s, name, promise, plot, extraPreemptions})
	}
	// To stop a reader before its load, after it, and then before it touches the node takes one more preemption.
	add("claim-protect", "to protect", "A protects the first node and reads it, twice. B removes that node, and then adds and removes another.", 1, reclaim.Layout{}, inOrder(readTwice, replaceNode))
	if scheme.Traits().ProtectsRemoved {
		walks := reclaim.Layout{WalksRemoved: true}
		add("claim-walk", "ProtectsRemoved", "A walks a list of two nodes. B adds and removes a first one, puts a new one between the two, and removes the first two.", 0, walks, walkRemoved)
		// A scan reads the guards in some order, and what it then keeps can depend on that. To stop it
		// between two slots takes one more preemption.
		add("claim-hold", "ProtectsRemoved", "A passes a node from slot to slot with Hold. B removes it.", 1, walks, inOrder(passNode, removeNode))
		add("claim-hold-swapped", "ProtectsRemoved", "B passes a node from slot to slot with Hold. A removes it.", 1, walks, inOrder(removeNode, passNode))
	}
	if scheme.Traits().KeepsLinked {
		add("claim-linked", "KeepsLinked", "A walks a list of two nodes. B retires both, and unlinks only the first.", 0, reclaim.Layout{RetiresLinked: true}, retireLinked)
	}
	return claims
}

// Some schemes protect all that was born before some time. So a node comes and goes first, to move their clocks.
func walkRemoved(s *Scene, c *check.Chain) {
	c.Push()
	c.Push()
	s.Go(c.Walk)
	s.Go(func() {
		c.Push()
		c.Pop()
		c.Do(func(g *reclaim.Guard) { c.Insert(g, c.Next(g, g.Protect(0, &c.Root))) })
		c.Pop()
		c.Pop()
		c.Reclaim()
	})
}

// inOrder returns a play of two threads on a list of one node.
func inOrder(a, b func(*check.Chain)) func(*Scene, *check.Chain) {
	return func(s *Scene, c *check.Chain) {
		c.Push()
		s.Go(func() { a(c) })
		s.Go(func() { b(c) })
	}
}

func passNode(c *check.Chain) {
	c.Do(func(g *reclaim.Guard) {
		w := g.Protect(1, &c.Root)
		for slot := 1; !w.IsNil() && slot >= 0; slot-- {
			g.Hold(slot^1, w)
			g.Hold(slot, 0)
			c.Next(g, w).Load()
		}
	})
}

func readTwice(c *check.Chain) {
	c.Do(func(g *reclaim.Guard) {
		for range 2 {
			if w := g.Protect(0, &c.Root); !w.IsNil() {
				c.Next(g, w).Load()
			}
		}
	})
}

// replaceNode lets a node be born, be read and be freed, all during one Protect of the other thread.
func replaceNode(c *check.Chain) {
	removeNode(c)
	c.Push()
	removeNode(c)
}

func removeNode(c *check.Chain) {
	c.Pop()
	c.Reclaim()
}

func retireLinked(s *Scene, c *check.Chain) {
	c.Push()
	c.Push()
	s.Go(c.Walk)
	s.Go(func() {
		c.Do(func(g *reclaim.Guard) { g.Retire(g.Protect(1, c.Next(g, g.Protect(0, &c.Root)))) })
		c.Pop()
		c.Reclaim()
	})
	s.After(c.Walk)
}
