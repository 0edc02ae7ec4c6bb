package check

import (
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Chain is a bare list with one writer, on which a scheme is tried by itself. Its methods panic with a
// [*Finding].
type Chain struct {
	*reclaim.Domain
	Root reclaim.Link
}

type chainNode struct {
	next reclaim.Link
}

// NewChain returns an empty one. It takes what the layout says about removed nodes.
func NewChain(scheme reclaim.Scheme, layout reclaim.Layout) *Chain {
	shape, err := reclaim.ShapeOf[chainNode]()
	succeed(err)
	layout.Shapes, layout.Slots = []reclaim.Shape{shape}, 3
	d, err := reclaim.NewDomain(layout, reclaim.Config{Scheme: scheme, Eager: true})
	succeed(err)
	return &Chain{Domain: d}
}

func succeed(err error) {
	if err != nil {
		panic(Findingf(UnexpectedError, "%v", err))
	}
}

// Do runs an operation.
func (c *Chain) Do(operation func(*reclaim.Guard)) {
	g := c.Enter()
	defer g.Leave()
	operation(g)
}

// Next returns the link of a protected node.
func (c *Chain) Next(g *reclaim.Guard, w tagged.Word) *reclaim.Link {
	return &reclaim.At[chainNode](g, w).next
}

// Insert puts a new node behind a link. It uses the last slot.
func (c *Chain) Insert(g *reclaim.Guard, link *reclaim.Link) {
	added, _, err := g.Alloc(2, 0)
	succeed(err)
	g.Init(c.Next(g, added), link.Load())
	g.Store(link, added)
}

// Replace swaps a new node for a protected one and retires that, if the link still names it. It uses the last slot.
func (c *Chain) Replace(g *reclaim.Guard, link *reclaim.Link, old tagged.Word) {
	added, _, err := g.Alloc(2, 0)
	succeed(err)
	if g.CompareAndSwap(link, old, added) {
		g.Retire(old)
	} else {
		g.Discard(2, added)
	}
}

// Push inserts at the front.
func (c *Chain) Push() { c.Do(func(g *reclaim.Guard) { c.Insert(g, &c.Root) }) }

// Pop unlinks and retires the first node.
func (c *Chain) Pop() {
	c.Do(func(g *reclaim.Guard) {
		first := g.Protect(0, &c.Root)
		g.Store(&c.Root, c.Next(g, first).Load())
		g.Retire(first)
	})
}

// Walk follows the links to the end, and never asks whether a node is still on the list.
func (c *Chain) Walk() {
	c.Do(func(g *reclaim.Guard) {
		for slot, w := 0, g.Protect(0, &c.Root); !w.IsNil(); slot ^= 1 {
			w = g.Protect(slot^1, c.Next(g, w))
		}
	})
}
