package dcas

import (
	"fmt"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/spin"
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A Domain is a [reclaim.Domain] whose links can also be swapped two at a time,
// under any scheme. Make one with [NewDomain].
//
// A link that a DCAS may change must be read with [Domain.Protect], and never be
// given a word with the flag set, which marks a claim. The guard's CompareAndSwap
// works on it as usual, except that it fails while the link is claimed.
type Domain struct {
	*reclaim.Domain
	class     int // of descriptors
	firstSlot int // of those below

	spare     reclaim.Link // the descriptor for when memory is full
	spareLock spin.Lock    // held from its taking until its last user leaves
}

// The slots that a Domain adds to its structure's.
const (
	ownSlot    = iota // the caller's descriptor
	helpedSlot        // someone else's
	ownerSlot         // this and the next take turns for the nodes of second links
	extraSlots = ownerSlot + 2
)

// NewDomain is offheap.NewDomain for a structure that uses DCAS. It adds a class
// and four slots to the layout, and keeps one descriptor in use for good.
func NewDomain(layout reclaim.Layout, opts ...offheap.Option) (*Domain, error) {
	if layout.Slots < 1 || layout.Slots > reclaim.MaxSlots-extraSlots {
		return nil, fmt.Errorf("dcas: a layout with %d slots; want 1 to %d", layout.Slots, reclaim.MaxSlots-extraSlots)
	}
	shape, err := reclaim.ShapeOf[descriptor]()
	if err != nil {
		return nil, err
	}
	shape.PerItem = 0
	d := &Domain{class: len(layout.Shapes), firstSlot: layout.Slots}
	layout.Shapes = append(slices.Clip(layout.Shapes), shape)
	layout.Slots += extraSlots
	if d.Domain, err = offheap.NewDomain(layout, opts...); err != nil {
		return nil, err
	}
	if _, err := d.allocRoot(&d.spare, d.class); err != nil {
		return nil, err
	}
	return d, nil
}

// allocRoot makes root name a new node, which is never retired and so needs no
// protection. If it fails, it closes the domain.
func (d *Domain) allocRoot(root *reclaim.Link, class int) (tagged.Word, error) {
	g := d.Enter()
	defer g.Leave()
	w, _, err := g.Alloc(0, class)
	if err != nil {
		d.Close()
		return 0, err
	}
	g.Init(root, w)
	return w, nil
}

// A Swap is one half of a DCAS. To swap a number, keep it in the tag of a nil word.
type Swap struct {
	// Node owns the link.
	Node tagged.Word
	// Link is the link's position among those that the node begins with.
	Link int
	// Old is what the link must hold, and New is what it gets.
	Old, New tagged.Word
}

func linkOf(g *reclaim.Guard, node tagged.Word, position int) *reclaim.Link {
	return reclaim.Links{}.At(g.Node(node), position)
}

// Protect is the guard's Protect for a link that a DCAS may change. It helps any
// that has claimed the link, so the word that it returns is never a claim.
func (d *Domain) Protect(g *reclaim.Guard, slot int, link *reclaim.Link) (w tagged.Word) {
	inline.Outer(func() {
		for w = g.Protect(slot, link); w.Flagged(); {
			w = d.helpAndProtect(g, slot, link)
		}
	})
	return w
}

// helpAndProtect keeps the rare path out of the searches that inline Protect.
func (d *Domain) helpAndProtect(g *reclaim.Guard, slot int, link *reclaim.Link) tagged.Word {
	d.help(g, link)
	return g.Protect(slot, link)
}

// DCAS makes both swaps in one step if both links hold their old values, and
// reports whether it did. It panics if they are the same link, or if a value has
// the flag set. The caller must see to three things:
//
//   - Every node that a and b name is protected.
//   - All callers pass links in one order, such as along a list. Otherwise two could
//     each claim the link that the other needs next.
//   - While a's link holds a.Old, b.Node is not retired. Helpers have to protect that
//     node, and a hazard pointer or an epoch cannot begin to once it is retired.
//     Reference counts can, and do not need this.
//
// It is lock-free as long as it can allocate a descriptor. When memory is full it
// still does not fail: it takes the domain's spare, and may have to wait for the
// caller and helpers of the last DCAS that did so.
func (d *Domain) DCAS(g *reclaim.Guard, a, b Swap) bool {
	if (a.Old | a.New | b.Old | b.New).Flagged() {
		panic("dcas: a value has the flag set, which is reserved for claims")
	}
	first, second := linkOf(g, a.Node, a.Link), linkOf(g, b.Node, b.Link)
	if first == second {
		panic("dcas: both swaps are of the same link")
	}
	op := d.describe(g, a, b)
	defer d.leave(op)

	for !g.CompareAndSwap(first, a.Old, op.claim(firstTicket)) {
		if w := first.Load(); w.Flagged() {
			d.help(g, first)
		} else if w != a.Old { // linearization point, if the first link differs
			return false
		}
	}
	status := op.decide(second)
	for status == undecided {
		d.help(g, second)
		status = op.decide(second)
	}
	// The new values are sure to be alive only until this call returns, so it
	// cannot leave the winning claim for the helper who made it.
	if status != failed && status != op.ticket {
		op.releaseSecond(second, status, status)
	}
	op.releaseFirst(first, status)
	return status != failed
}

// help moves the DCAS that has claimed link towards its end. If another is in that
// one's way it helps the other instead, and so on, so that it needs no recursion and
// few slots. The order of links makes the chain end.
func (d *Domain) help(g *reclaim.Guard, link *reclaim.Link) {
	for turn := 0; link != nil; {
		// A descriptor is not retired while any link names it, so this holds
		// even if the link's owner has been removed.
		claim := g.Protect(d.firstSlot+helpedSlot, link)
		if !claim.Flagged() {
			return
		}
		op, ok := join(g, claim)
		if !ok {
			return
		}
		if link.Load() == claim { // or else the spare may be describing another DCAS
			link = op.assist(link, claim.Tag(), d.firstSlot+ownerSlot+turn)
			turn ^= 1 // only now, since the other slot protects the owner of link
		}
		d.leave(op)
	}
}

// describe returns a new DCAS, whose only user is the caller.
func (d *Domain) describe(g *reclaim.Guard, a, b Swap) operation {
	w, _, err := g.Alloc(d.firstSlot+ownSlot, d.class)
	if err != nil {
		d.spareLock.Lock()
		w = d.spare.Load()
	} else {
		g.Hold(d.firstSlot+ownSlot, w) // it is used after it is published
	}
	op := operation{reclaim.At[descriptor](g, w), g, w, ticketAfter(0)}
	op.firstOld, op.firstNew, op.secondNew = a.Old, a.New, b.New
	op.position, op.isSpare = uint32(b.Link), err != nil
	if op.isSpare { // a late helper of its last DCAS may be looking at it
		g.Store(&op.owner, b.Node)
		g.Store(&op.secondOld, b.Old)
		op.status.Store(undecided)
		op.users.Store(oneUser + oneTicket)
		return op
	}
	g.Init(&op.owner, b.Node)
	g.Init(&op.secondOld, b.Old)
	op.status.Init(undecided)
	op.users.Init(oneUser + oneTicket)
	return op
}

// leave ends a goroutine's part in a DCAS. Each has seen its own claims released,
// so after the last no link names the descriptor, and none ever will.
func (d *Domain) leave(op operation) {
	switch {
	case op.users.Add(-oneUser)%oneTicket != 0:
	case op.isSpare:
		op.guard.Store(&op.owner, 0)
		op.guard.Store(&op.secondOld, 0)
		d.spareLock.Unlock()
	default:
		op.guard.Retire(op.node)
	}
}
