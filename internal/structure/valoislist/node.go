// Package valoislist is John Valois's list ("Lock-Free Linked Lists Using Compare-and-Swap", 1995), for list.List
// and the dictionaries of classic/valois. The comment of package list maps the paper's names to the code.
//
// Every cell has an auxiliary node on either side, and a list changes only by
// swinging the link of an auxiliary node:
//
//	head ─► ○ ─► A ─► ○ ─► B ─► ○ ─► nil
//	head ─► ○ ─► A ─► ○ ──────► ○ ─► nil     B is deleted, which leaves a chain
//	head ─► ○ ─► A ───────────► ○ ─► nil     the chain is removed
//
// Three facts carry the proofs:
//
//   - An auxiliary node that names a cell, or nil, is live: it is in the list and
//     stands for one gap between neighbours. It never names the same cell twice. One that
//     names another auxiliary node is dead for good, since no insertion or deletion expects such a link.
//   - Inserting leaves a gap's auxiliary node on the left of the new cell, and
//     deleting merges two gaps. So the link of any cell, deleted or not, leads
//     through dead nodes to the gap at the cell's place. The back link of a deleted cell leads
//     through deleted cells to the cell on the left of that gap. Either link may therefore skip a dead node.
//   - Only cursors and back links name a deleted cell, and back links run towards
//     the head. So links form no cycle, and counting frees everything.
//
// The paper's two dummy cells are a root link and nil here. [List] and [Editor] are not in the paper.
package valoislist

import (
	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// A Cell is how every normal cell of a list begins.
type Cell struct {
	next reclaim.Link
	back reclaim.Link // set, with a mark, after deletion; a marked nil is the head
}

// Deleted reports whether the cell's back link is set, which its deleter does just
// after the deletion takes effect.
func (c *Cell) Deleted() bool { return c.back.Load().Marked() }

// An aux is an auxiliary node. Words that name one are flagged, so that a reader
// can tell it from a cell without touching it.
type aux struct {
	next reclaim.Link
}

// IsAux reports whether w names an auxiliary node.
func IsAux(w tagged.Word) bool { return w.Flagged() }

// Link returns the link of the protected auxiliary node w.
func Link(g *reclaim.Guard, w tagged.Word) *reclaim.Link { return &reclaim.At[aux](g, w).next }

const cellClass, auxClass = 0, 1

// A cursor has the first three slots. It uses the four from Scratch only inside a
// call and for a [Pair]. Those from Slots on are the structure's own.
const (
	Scratch = 3
	Slots   = Scratch + 4

	pairCellSlot, pairAuxSlot = Scratch, Scratch + 1
	behindSlot, aheadSlot     = Scratch + 2, Scratch + 3 // for a walk over dead nodes
)

// A Plan is what a structure asks of [Open].
type Plan struct {
	Cells, Auxes float64 // for each item, on average
	OwnSlots     int
	// SkippingLinks is [CellLinks] for a structure whose cells begin with a [Cell], and otherwise zero.
	SkippingLinks int
}

// CellLinks is the number of links in a [Cell].
const CellLinks = 2

// Open returns a domain whose cells are a C followed by a T, and the field of the T.
// Its scheme is refcount unless the options name another.
func Open[C, T any](plan Plan, opts []offheap.Option) (*reclaim.Domain, reclaim.Field[T], error) {
	var field reclaim.Field[T]
	cells, err := reclaim.ShapeOf[C]()
	if err != nil {
		return nil, field, err
	}
	cells.UseCodecs(options.Of(opts).Codecs)
	if field, err = reclaim.AddTail[T](&cells); err != nil {
		return nil, field, err
	}
	auxes, err := reclaim.ShapeOf[aux]()
	if err != nil {
		return nil, field, err
	}
	cells.PerItem, auxes.PerItem = plan.Cells, plan.Auxes
	domain, err := offheap.NewDomain(reclaim.Layout{
		Shapes:        []reclaim.Shape{cellClass: cells, auxClass: auxes},
		Slots:         Slots + plan.OwnSlots,
		WalksRemoved:  true,
		RetiresLinked: true, // a dead auxiliary node stays in its chain for a while
		SkippingLinks: plan.SkippingLinks,
	}, append([]offheap.Option{offheap.WithScheme(refcount.Scheme())}, opts...)...)
	return domain, field, err
}

// InitHeads makes each of heads an empty list. If it fails, it closes the domain.
func InitHeads(domain *reclaim.Domain, heads []reclaim.Link) error {
	g := domain.Enter()
	if g == nil {
		return offheap.ErrClosed
	}
	defer g.Leave()
	for i := range heads {
		w, err := AllocAux(g, Scratch)
		if err != nil {
			domain.Close()
			return err
		}
		g.Init(&heads[i], w)
	}
	return nil
}

// AllocAux returns a new auxiliary node that names nil.
func AllocAux(g *reclaim.Guard, slot int) (tagged.Word, error) {
	w, _, err := g.Alloc(slot, auxClass)
	return w.WithFlag(), err
}

// A Pair is an unpublished cell and the auxiliary node that its first link names.
// It occupies the first two scratch slots.
type Pair struct {
	Cell, Aux tagged.Word
}

// AllocPair returns a pair whose cell holds v. If it fails, nothing stays allocated.
func AllocPair[T any](g *reclaim.Guard, field reclaim.Field[T], v T) (Pair, error) {
	cell, n, err := field.Alloc(g, pairCellSlot, cellClass, v)
	if err != nil {
		return Pair{}, err
	}
	after, err := AllocAux(g, pairAuxSlot)
	if err != nil {
		g.Discard(pairCellSlot, cell)
		return Pair{}, err
	}
	g.Init(reclaim.As[reclaim.Link](n), after)
	return Pair{cell, after}, nil
}

// AllocPairMakingRoom is AllocPair for an operation that needs none of its protections. It may end them.
func AllocPairMakingRoom[T any](g *reclaim.Guard, field reclaim.Field[T], v T) (Pair, error) {
	pair, err := AllocPair(g, field, v)
	for err != nil && g.Restart() {
		pair, err = AllocPair(g, field, v)
	}
	return pair, err
}

// Discard frees a pair that was never inserted.
func (p Pair) Discard(g *reclaim.Guard) {
	g.Discard(pairCellSlot, p.Cell)
	g.Discard(pairAuxSlot, p.Aux)
}
