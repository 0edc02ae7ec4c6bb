package reclaim

import (
	"fmt"
	"reflect"
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/contract"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/memory"
	"github.com/offheap/offheap/internal/percpu"
	"github.com/offheap/offheap/tagged"
)

// This file enforces the rules of the package's documentation in debug and explorer builds. Other builds call none
// of it. A check may miss a breach that it races with, but never reports one that did not happen.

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

// protects reports whether a slot, other than the given one, protects a node that is allocated.
func (g *Guard) protects(node tagged.Index, except int) bool {
	for slot, h := range g.rules.slots {
		if h.node == node && slot != except && h.how == sound && h.life == g.slab.Note(node).Lives.Load() {
			return true
		}
	}
	return false
}

// checkTouch checks rule 2. It leaves a node that is free to the arena's own check.
func (g *Guard) checkTouch(node tagged.Index, verb string) {
	r := g.running()
	if r == nil || !g.slab.IsAllocated(node) || g.protects(node, -1) {
		return
	}
	i := slices.IndexFunc(r.slots, func(h holding) bool { return h.node == node })
	switch {
	case i >= 0 && r.slots[i].how == sound: // the structure did its part, and the scheme did not
		panic(memory.Misuse("use after free", uint64(node)))
	case g.stageOf(node) == unpublished || g.domain.layout.keepsWhatItReaches() && g.protectsLinkTo(node):
	case slices.ContainsFunc(r.restarted, func(h holding) bool { return h.node == node && h.how == sound }):
		contract.Protect.Breach(node, verb+" %s after Restart, which ends every protection; search again")
	case i < 0:
		g.suspect(contract.Protect, node, verb, " %s, which no slot protects")
	case r.slots[i].how == whileNew:
		g.suspect(contract.Protect, node, verb, " %s after publishing it, which ends the protection of Alloc; Hold it first")
	default:
		g.suspect(contract.Protect, node, verb, " %s, but reached it through a link of a retired node, and the layout does not say WalksRemoved")
	}
}

// checkRestart remembers what the slots protect. Restart calls the result when it has done.
func (g *Guard) checkRestart() (done func()) {
	r := g.running()
	if r == nil {
		return func() {}
	}
	before := slices.Clone(r.slots)
	return func() { g.running().restarted = before }
}

// suspect keeps a breach until its node is retired, and reports whether it is the first. A node that never is
// retired, such as the first of a list, needs no protection.
func (g *Guard) suspect(rule contract.Rule, node tagged.Index, what, more string) (first bool) {
	note := g.slab.Note(node)
	if g.stageOf(node) == gone {
		rule.Breach(node, what+more)
	}
	if first = note.Failure.Load() == nil; first {
		note.Failure.Store(new(error(rule.Broken(node, what+more))))
	}
	return first
}

// protectsLinkTo reports whether a protected node links to a node. Any scheme that lets a structure walk removed
// nodes then keeps that one too.
func (g *Guard) protectsLinkTo(node tagged.Index) bool {
	for _, h := range g.rules.slots {
		if !g.slab.IsAllocated(h.node) || !g.protects(h.node, -1) {
			continue
		}
		for _, offset := range g.classOf(h.node).links {
			if g.peekLink(h.node, offset) == node {
				return true
			}
		}
	}
	return false
}

// checkNode is for a structure that asks for the node of a word.
func (g *Guard) checkNode(w tagged.Word) {
	if w.IsNil() && w.Marked() {
		contract.RetiredLink.Breach(tagged.Nil, "it takes a marked nil for a node")
	}
	g.checkTouch(w.Index(), "it touches")
}

// ownerOf returns the node that a link lies in, or nil for a root.
func (g *Guard) ownerOf(link *Link) tagged.Index {
	owner, offset := g.slab.SlotAt(unsafe.Pointer(link))
	if owner != tagged.Nil && g.slab.IsAllocated(owner) {
		g.checkTouch(owner, "it uses a link of")
		if !slices.Contains(g.classOf(owner).links, offset) {
			contract.Shape.Breach(owner, fmt.Sprintf("the shape of %%s has no link at offset %d", offset))
		}
	}
	return owner
}

func (g *Guard) checkedProtect(slot int, link *Link) tagged.Word {
	g.checkSlot(slot)
	r := g.running()
	if r == nil {
		return g.protect(slot, link)
	}
	how, owner := sound, g.ownerOf(link)
	if g.slab.IsAllocated(owner) && !g.domain.layout.mayWalkRemoved() {
		if stage := g.stageOf(owner); stage != unpublished && !g.protects(owner, slot) {
			g.suspect(contract.Protect, owner, "it reads a link of %s into the only slot that protects %s", ", which may be freed in mid-read; use another slot")
		} else if stage == gone {
			how = fromRetired
		}
	}
	w := g.protect(slot, link)
	if r.slots[slot] = g.holdingOf(w.Index(), how); owner == tagged.Nil {
		r.slots[slot].root = link
	}
	return w
}

func (g *Guard) holdingOf(node tagged.Index, how protection) holding {
	if !g.slab.IsAllocated(node) {
		return holding{node: node, how: how}
	}
	return holding{node: node, life: g.slab.Note(node).Lives.Load(), how: how}
}

// checkSlot catches a slot that scans would not read.
func (g *Guard) checkSlot(slot int) {
	if slot < 0 || slot >= g.domain.layout.Slots {
		panic(fmt.Sprintf("reclaim: slot %d in a layout of %d slots", slot, g.domain.layout.Slots))
	}
}

// checkHold takes a node that another slot protects to be one that could have been retired, unless the operation
// has claimed it. It has if it has changed a link of the node, or if it goes on to retire the node itself.
func (g *Guard) checkHold(slot int, w tagged.Word) {
	g.checkSlot(slot)
	r, node := g.running(), w.Index()
	if r == nil {
		return
	}
	if g.slab.IsAllocated(node) && g.stageOf(node) != unpublished {
		switch walks := g.domain.layout.keepsWhatItReaches(); {
		case walks && g.protects(node, -1):
		case g.stageOf(node) == gone:
			contract.Hold.Breach(node, "it holds %s, which is retired")
		case g.protects(node, slot) && !slices.Contains(r.written, node):
			if g.suspect(contract.Hold, node, "it copies the protection of %s to another slot", ", which a scan can miss; let the two slots trade roles instead") {
				r.copied = remember(r.copied, node)
			}
		}
	}
	r.slots[slot] = g.holdingOf(node, sound)
}

func (g *Guard) checkAlloc(slot int, node tagged.Index) {
	g.checkSlot(slot)
	note := g.slab.Note(node)
	note.Stage.Store(unpublished)
	note.LinkSum.Store(0)
	note.Failure.Store(nil)
	if r := g.running(); r != nil {
		r.slots[slot], r.unpublished = g.holdingOf(node, whileNew), remember(r.unpublished, node)
	}
}

// checkedWrite makes a write to a link, which returns the word that it replaced.
func (g *Guard) checkedWrite(link *Link, next tagged.Word, isPlain bool, write func() (old tagged.Word, ok bool)) bool {
	r := g.running()
	if r == nil {
		_, ok := write()
		return ok
	}
	owner := g.ownerOf(link)
	inNode := g.slab.IsAllocated(owner)
	if isPlain && inNode && g.stageOf(owner) != unpublished {
		contract.WriteLinks.Breach(owner, "it writes a link of %s with Init, but has published that node; use Store")
	}
	if !isPlain && inNode && !slices.Contains(r.unpublished, owner) && g.protects(owner, -1) {
		// A helper may have published the node, unknown to the operation that made it.
		for stage := &g.slab.Note(owner).Stage; stage.Load() < published; {
			_ = stage.CompareAndSwap(unpublished, published) || stage.CompareAndSwap(onOffer, published)
		}
	}
	offered := r.offered[:0]
	if !inNode || !slices.Contains(r.unpublished, owner) {
		offered = g.offer(next.Index(), offered) // first, since a published node may be gone at once
		r.offered = offered
	}
	old, ok := write()
	for _, h := range offered {
		node, next := h.node, uint32(unpublished)
		if ok {
			next, r.unpublished = published, slices.DeleteFunc(r.unpublished, func(each tagged.Index) bool { return each == node })
		}
		if note := g.slab.Note(node); note.Lives.Load() == h.life { // or it has been reused already, and may be on offer again
			note.Stage.CompareAndSwap(onOffer, next)
		}
	}
	if ok && inNode {
		g.slab.Note(owner).LinkSum.Add(uint32(next.Index() - old.Index()))
		r.written = remember(r.written, owner)
	}
	return ok
}

// offer puts a node on offer, if it is one of the operation's new ones, and so those that it leads to. It
// appends them all.
func (g *Guard) offer(node tagged.Index, offered []holding) []holding {
	if !slices.Contains(g.rules.unpublished, node) || slices.ContainsFunc(offered, func(h holding) bool { return h.node == node }) || !g.slab.IsAllocated(node) {
		return offered
	}
	matches := g.linkSumMatches(node) // it counts only if nobody else has come to the node since
	if !g.slab.Note(node).Stage.CompareAndSwap(unpublished, onOffer) {
		return offered
	} else if !matches {
		contract.WriteLinks.Breach(node, linkAssigned)
	}
	offered = append(offered, g.holdingOf(node, whileNew))
	for _, offset := range g.classOf(node).links {
		offered = g.offer(g.peekLink(node, offset), offered)
	}
	return offered
}

// peek reads a link without taking a step.
func (l *Link) peek() tagged.Word {
	return tagged.Word(atomic.LoadUint64((*uint64)(unsafe.Pointer(l))))
}

func (g *Guard) peekLink(node tagged.Index, offset uintptr) tagged.Index {
	return (*Link)(unsafe.Add(g.slab.Body(node), offset)).peek().Index()
}

const linkAssigned = "a link of %s was written by assignment, or by copying a struct"

// linkSumMatches checks rule 3. A node's note has the sum of the indices that were written to its links through a guard.
func (g *Guard) linkSumMatches(node tagged.Index) bool {
	sum := g.slab.Note(node).LinkSum.Load()
	for _, offset := range g.classOf(node).links {
		sum -= uint32(g.peekLink(node, offset))
	}
	return sum == 0
}

func (g *Guard) checkDiscard(slot int, w tagged.Word) {
	g.checkSlot(slot)
	r, node := g.running(), w.Index()
	if r == nil || !g.slab.IsAllocated(node) {
		return
	}
	switch g.slab.Note(node).Stage.Swap(gone) {
	case published:
		contract.RetireOnce.Breach(node, "it discards %s, which it has published; only Retire is safe for that")
	case gone:
		contract.RetireOnce.Breach(node, "it discards %s, which is retired or discarded already")
	}
	if held := r.slots[slot].node; held != node && slices.ContainsFunc(r.slots, func(h holding) bool { return h.node == node && h.how == whileNew }) {
		contract.RetireOnce.Breach(node, "it discards %s with another slot than the one that it was allocated in")
	}
	r.unpublished = slices.DeleteFunc(r.unpublished, func(each tagged.Index) bool { return each == node })
	r.slots[slot] = holding{}
}

func (g *Guard) checkRetire(w tagged.Word) {
	node := w.Index()
	r := g.running()
	if r == nil {
		return
	}
	if w.IsNil() {
		contract.RetireOnce.Breach(node, "it retires nil")
	}
	if !g.slab.IsAllocated(node) {
		return
	}
	note := g.slab.Note(node)
	if g.stageOf(node) != gone {
		g.checkTouch(node, "it retires")
	}
	if note.Stage.Swap(gone) == gone {
		contract.RetireOnce.Breach(node, "it retires %s, which is retired or discarded already")
	} else if failure := note.Failure.Load(); failure != nil && !slices.Contains(r.copied, node) {
		panic(*failure)
	}
	for _, h := range r.slots {
		if h.node == node && h.root != nil && !g.domain.layout.RetiresLinked && h.root.peek().WithTag(0) == tagged.To(node) {
			contract.RetireOnce.Breach(node, "it retires %s, which is still linked, and the layout does not say RetiresLinked")
		}
	}
}

// checkFree is for nodes that an agent frees. One that counts links can do so with no call of Retire, which hides the
// omission until the structure runs under another scheme.
func (g *Guard) checkFree(nodes []tagged.Index) {
	for _, node := range nodes {
		switch {
		case !g.domain.hasScheme() || !g.slab.IsAllocated(node):
		case g.stageOf(node) == gone && g.counter == nil && !g.linkSumMatches(node):
			contract.WriteLinks.Breach(node, linkAssigned)
		case g.stageOf(node) != gone && g.counter != nil:
			contract.RetireOnce.Suspect(node, "%s has lost its last reference, but was neither retired nor discarded; or else the scheme has freed it too early")
		}
	}
}

func (g *Guard) checkedInit(link *Link, next tagged.Word) {
	g.checkedWrite(link, next, true, func() (tagged.Word, bool) {
		old := link.peek()
		g.init(link, next)
		return old, true
	})
}

func (g *Guard) checkedStore(link *Link, next tagged.Word) {
	g.checkedWrite(link, next, false, func() (tagged.Word, bool) {
		if owner, _ := g.slab.SlotAt(unsafe.Pointer(link)); owner != tagged.Nil && g.counter == nil {
			return link.cell.Swap(next), true
		}
		old := link.peek() // a root has no sum, and under counts the sum matters only until the node is published
		g.store(link, next)
		return old, true
	})
}

func (g *Guard) checkedCompareAndSwap(link *Link, old, next tagged.Word) bool {
	if old.Index() == next.Index() { // it publishes nothing, though a stale index may be that of a new node
		return g.checkedWrite(link, 0, false, func() (tagged.Word, bool) { return 0, g.compareAndSwap(link, old, next) })
	}
	return g.checkedWrite(link, next, false, func() (tagged.Word, bool) { return old, g.compareAndSwap(link, old, next) })
}

// checkFits is for a structure that looks at a node, or a header, as a T.
func checkFits[T any](room uintptr, what string) {
	t := reflect.TypeFor[T]()
	if t.Size() > room {
		contract.Shape.Breach(tagged.Nil, fmt.Sprintf("a %v takes %d bytes, but the %s has %d", t, t.Size(), what, room))
	}
	if err := codec.CheckPointerFree(t); err != nil {
		contract.Shape.Breach(tagged.Nil, err.Error())
	}
}

// roomOf returns the size of a node's body, if the build checks that.
func (g *Guard) roomOf(i tagged.Index) (room [step.IfDebug]uintptr) {
	if step.Debug && g.slab.IsAllocated(i) {
		for n := range room {
			room[n] = uintptr(g.slab.Size(i) - g.domain.traits.Header)
		}
	}
	return room
}

func (n Node) bytesLeft() (bytes uintptr) {
	for _, bytes = range n.room {
	}
	return bytes
}

// from returns the part of a node from some offset on.
func (n Node) from(offset uintptr) Node {
	for i := range n.room {
		n.room[i] -= min(offset, n.room[i])
	}
	n.p = unsafe.Add(n.p, offset)
	return n
}

// checkField catches a Node that is kept for longer than its protection.
func (g *Guard) checkField(n Node) {
	owner, _ := g.slab.SlotAt(n.p)
	g.checkTouch(owner, "it uses a field of")
}
