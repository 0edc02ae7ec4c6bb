package reclaim

import (
	"errors"
	"fmt"

	"github.com/offheap/offheap/tagged"
)

// ErrScheme reports a scheme that cannot give a structure what it needs.
var ErrScheme = errors.New("offheap: unsuitable reclamation scheme")

// A Scheme is a way to decide when a removed node may be reused. One Scheme can
// serve any number of domains.
type Scheme interface {
	// Traits says what the scheme asks for and what it can promise.
	Traits() Traits
	// Attach sets up the state that one domain's agents share, and returns the
	// function that makes an agent for each new guard. That function may run on
	// several goroutines at once.
	Attach(*Domain) (newAgent func(*Guard) Agent)
}

// An Adapter is a [Scheme] that works differently for some layouts.
type Adapter interface {
	// For returns the scheme that a domain of this layout is to use.
	For(Layout) Scheme
}

// Traits describe a [Scheme].
type Traits struct {
	// Name appears in errors.
	Name string
	// Reads says what protecting a node takes.
	Reads Reads
	// Header is the number of bytes, a multiple of 8, that the scheme keeps in
	// front of each node. See [Header].
	Header int
	// KeepsHeaders says that a header may be used at any time after its node is
	// freed, so that the nodes' pages can never be put to another use. Without it a
	// header stays in place until the operations that were running then have ended.
	KeepsHeaders bool
	// ProtectsRemoved says that Protect is safe on a link of a removed node.
	ProtectsRemoved bool
	// KeepsLinked says that a retired node is not freed while any link names it.
	KeepsLinked bool
}

// Reads is what a scheme does for [Guard.Protect]. That runs for every node that an
// operation visits, so the guard has the common answers inline, saving a call.
type Reads uint8

const (
	// EveryRead calls the agent, which must be a [Protector], each time.
	EveryRead Reads = iota
	// FirstRead calls it for an operation's first read, and then only loads.
	FirstRead
	// Announced puts the node in one of the guard's own slots with a light store,
	// and reads the link again until it is unchanged. A scan must call
	// asm.HeavyFence before it reads [Guard.Announced].
	Announced
	// AnnouncedFenced does so with an atomic store, and needs no heavy fence.
	AnnouncedFenced
	// Unprotected only loads.
	Unprotected
)

// An Agent acts for a scheme inside one [Guard]. One goroutine at a time calls
// it. It may also be a [Protector], [Leaver], [Initializer], [LinkCounter], [Holder] or [Cleaner].
type Agent interface {
	// Collect takes over some retired nodes, perhaps none, then frees what it can
	// of all that it holds. It may change the slice but not keep it. It can be
	// called while the guard is idle.
	//
	// A guard may adopt nodes that others retired. To the agent that looks as if
	// one of its own operations had read a link and then retired them.
	Collect(retired []tagged.Index)
}

// A Holder is an [Agent] that can tell whether it holds any node. It gets nodes only through
// its own Collect, and no other agent keeps a reference to it.
//
// A burst of operations leaves idle guards behind, which the domain takes out of
// [Domain.Guards]. If a guard's agent is a Holder and holds nothing, the domain also lets go of
// it. Any other it keeps on the Go heap, for the next burst and for [Domain.Reclaim] to call.
type Holder interface {
	// Holds reports whether Collect has anything left to do.
	Holds() bool
}

// A Cleaner is an [Agent] that shortens chains of retired nodes, where the layout has SkippingLinks.
type Cleaner interface {
	// CleanUp shortens the chains of the whole domain, whichever guard retired their nodes. It runs in an operation
	// of its own, when collecting has left much garbage. The guards are collected again afterwards.
	CleanUp()
	// Sweep frees the nodes that are dead, but wait in other guards. It runs in the middle of an operation, and must use no slot.
	Sweep()
}

// A Protector is an [Agent] that takes part in reading links.
type Protector interface {
	// Protect returns the word in link, and keeps the node that it names from
	// being freed until the slot is protected again or the operation ends.
	Protect(slot int, link *tagged.Cell) tagged.Word
}

// A Leaver is an [Agent] that has work to do when an operation ends.
type Leaver interface {
	// Leave gives up every protection.
	Leave()
}

// An Initializer is an [Agent] that prepares each new node.
type Initializer interface {
	// Allocated is told of a node before the structure sees it, and of the slot
	// that the structure has set aside for it.
	Allocated(slot int, node tagged.Index)
}

// A LinkCounter is an [Agent] that performs every write to a link, and that
// frees each node when its last reference goes. Collect gets only the nodes that it passes to [Guard.Defer].
type LinkCounter interface {
	// Init writes a link that no other goroutine can reach.
	Init(link *tagged.Cell, next tagged.Word)
	// Store writes a shared link.
	Store(link *tagged.Cell, next tagged.Word)
	// CompareAndSwap writes a shared link if it holds old.
	CompareAndSwap(link *tagged.Cell, old, next tagged.Word) bool
	// Retire is told that a protected node has left the structure.
	Retire(node tagged.Index)
}

// admits returns why a scheme cannot serve a layout, or nil.
func (t Traits) admits(layout Layout) error {
	switch {
	case layout.RetiresLinked && !t.KeepsLinked:
		return fmt.Errorf("%w: this structure retires nodes while dead nodes still link to them, and %s would free them all the same; "+
			"it needs links counted, as by refcount.Deferred() or refcount.Scheme()", ErrScheme, t.Name)
	case layout.WalksRemoved && !t.ProtectsRemoved:
		return fmt.Errorf("%w: this structure follows links out of removed nodes, which %s cannot protect", ErrScheme, t.Name)
	}
	return nil
}
