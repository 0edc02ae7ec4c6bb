package reclaim

import (
	"cmp"

	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A retired node takes this way:
//
//	Retire ─► the guard's bag ───────────────► Agent.Collect ─► Free ─► the guard's cache
//	               │                      ▲
//	               └─► the shared bag ────┘    if the bag is too small to pay for
//	                                           a scan, or its guard is removed

// collectOrPassOn empties a full bag. It runs in Retire, so the operation has read a link, and may adopt. For an
// agent that calls Defer it also runs in Discard, and wherever the agent does.
func (g *Guard) collectOrPassOn() {
	d := g.domain
	if d.worthScanning(len(g.bag), g.bagged()+d.shared.size()) {
		g.adoptSharedBag() // which finds nothing if someone has the contents out
	}
	if d.worthScanning(len(g.bag), g.bagged()) {
		g.collect()
	} else {
		g.moveToSharedBag()
	}
	if g.counter != nil && (d.layout.WalksRemoved || d.layout.RetiresLinked) {
		g.freeChains()
	}
}

func (g *Guard) bagged() int { return g.bagSize - g.room }

func (g *Guard) moveToSharedBag() {
	g.domain.shared.add(g.bag, g.bagged())
	g.resetBag()
}

func (g *Guard) adoptSharedBag() {
	var bytes int
	g.bag, bytes = g.domain.shared.takeAll(g.bag)
	g.room -= bytes
}

// resetBag forgets the bag's nodes.
func (g *Guard) resetBag() {
	g.updateQuota()
	b := &g.domain.budget
	if b.isFixed {
		g.bagSize = cmp.Or(g.nodeSize, mostBagBytes) * b.bagNodes
	} else {
		g.bagSize = max(min(g.quota, cmp.Or(g.nodeSize*b.bagNodes, g.quota)), b.leastBag)
	}
	g.nodeShare = g.bagSize / b.bagNodes
	g.bag, g.room = reused(g.bag), g.bagSize
}

func (g *Guard) updateQuota() {
	if quota := g.domain.quota(); quota != g.quota {
		g.quota = quota
		g.nodes.SetLimit(quota)
		g.blocks.SetLimit(quota)
	}
}

// reused keeps a bag's array for reuse, unless a burst has made it large.
func reused(nodes []tagged.Index) []tagged.Index { return scratch.Fit(nodes[:0], 8*mostBagNodes) }

// A sharedBag holds retired nodes that belong to no guard. A goroutine uses it by taking
// the contents out, so that they are its own, and putting them back. One that finds them
// gone starts new ones rather than wait, and the last to put back merges the two.
type sharedBag struct {
	contents step.Pointer[bagContents]
	bytes    tagged.Counter // of the contents, including any that are out
}

type bagContents struct {
	nodes []tagged.Index
	bytes int
}

func (s *sharedBag) size() int { return int(s.bytes.Load()) }

func (s *sharedBag) add(nodes []tagged.Index, bytes int) {
	if len(nodes) == 0 {
		return
	}
	s.bytes.Add(int64(bytes))
	c := s.contents.Swap(nil)
	if c == nil {
		c = new(bagContents)
	}
	c.nodes, c.bytes = append(c.nodes, nodes...), c.bytes+bytes
	s.putBack(c)
}

// takeAll moves the bag's nodes to the end of nodes, and also returns their size.
func (s *sharedBag) takeAll(nodes []tagged.Index) (all []tagged.Index, bytes int) {
	if s.size() == 0 {
		return nodes, 0
	}
	if c := s.contents.Swap(nil); c != nil {
		nodes, bytes = append(nodes, c.nodes...), c.bytes
		s.bytes.Add(-int64(bytes))
		c.nodes, c.bytes = reused(c.nodes), 0
		s.putBack(c)
	}
	return nodes, bytes
}

func (s *sharedBag) putBack(c *bagContents) {
	for !s.contents.CompareAndSwap(nil, c) {
		if other := s.contents.Swap(nil); other != nil {
			if cap(other.nodes) > cap(c.nodes) {
				c, other = other, c
			}
			c.nodes, c.bytes = append(c.nodes, other.nodes...), c.bytes+other.bytes
		}
	}
}
