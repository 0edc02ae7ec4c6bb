package reclaim

import (
	"slices"

	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/tagged"
)

// The files named rules enforce the rules of the package's documentation, in debug and explorer builds. Other builds call none
// of them. A check may miss a breach that it races with, but never reports one that did not happen.

// rules is what the checks know of one guard's running operation.
type rules struct {
	operation   percpu.Sequence
	slots       []holding
	unpublished []tagged.Index // the latest of its own new nodes
	written     []tagged.Index // the latest nodes whose links it has changed
	copied      []tagged.Index // the latest nodes that it is suspected of holding wrongly
	offered     []holding      // what the running write would publish
	restarted   []holding      // what the slots protected before the operation's Restart
	collecting  bool           // the agent has the guard, which may be idle
}

// A holding is what one slot protects.
type holding struct {
	node tagged.Index
	life uint32
	how  protection
	root *Link // that it was read from, if that lies in no node
}

type protection uint8

const (
	sound       protection = iota
	whileNew               // by Alloc, so only until the node is published
	fromRetired            // through a link of a retired node, which protects nothing
)

// The stages of a node's life.
const (
	unpublished = iota
	onOffer     // a write that would publish it is under way
	published
	gone // retired or discarded
)

// mostRemembered keeps a long operation's lists short. What they forget is only not checked.
const mostRemembered = 64

func remember(nodes []tagged.Index, node tagged.Index) []tagged.Index {
	if len(nodes) == mostRemembered {
		nodes = slices.Delete(nodes, 0, 1)
	}
	return append(nodes, node)
}

// running checks rule 1, and returns the operation's state. It returns nil if the other rules do not apply: to an
// agent, and to a structure that reuses its nodes by itself, with no scheme.
func (g *Guard) running() *rules {
	r := g.rules
	if r.collecting {
		return nil
	}
	if now := g.local.OwnSequence(); !now.Active() {
		contract.Enter.Breach(tagged.Nil, "the guard is used after Leave")
	} else if now != r.operation {
		clear(r.slots)
		r.operation, r.unpublished, r.written, r.copied = now, r.unpublished[:0], r.written[:0], r.copied[:0]
		r.restarted = nil
	}
	if !g.domain.hasScheme() {
		return nil
	}
	return r
}

func (d *Domain) hasScheme() bool { return d.traits.Reads != Unprotected || d.traits.ProtectsRemoved }

// mayWalkRemoved reports whether the structure has declared that it follows the links of retired nodes.
func (l Layout) mayWalkRemoved() bool { return l.WalksRemoved || l.RetiresLinked }

// keepsWhatItReaches reports whether every scheme that serves the layout also keeps a node that changes slots, or that a
// protected node links to. HP++ does neither.
func (l Layout) keepsWhatItReaches() bool { return l.mayWalkRemoved() && !l.CutsRemoved }

func (g *Guard) stageOf(node tagged.Index) uint32 { return g.slab.Note(node).Stage.Load() }
