package schemes

import (
	"slices"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Hyaline returns the scheme that Ruslan Nikolaev and Binoy Ravindran call Hyaline-1 ("Snapshot-Free, Transparent, and Robust
// Memory Reclamation for Lock-Free Data Structures", 2021).
//
// A batch of retired nodes goes on a list of each operation that is running, and counts those operations. An operation that
// ends takes itself off the count of each batch on its list. Whoever is last frees the batch. So no node is ever
// scanned twice, and readers share the work of freeing.
//
// As under epochs, reads only load and may walk through removed nodes. A stalled operation keeps every node
// that is retired after it from being freed.
//
// The paper threads its lists through the headers of the retired nodes. Here a batch and its entries are on the Go heap, and a
// node has no header.
func Hyaline() reclaim.Scheme { return hyaline{} }

type hyaline struct{}

func (hyaline) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "hyaline", Reads: reclaim.FirstRead, ProtectsRemoved: true}
}

func (hyaline) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	return func(g *reclaim.Guard) reclaim.Agent { return &hyalineAgent{guard: g, domain: d} }
}

type batch struct {
	nodes []tagged.Index
	// readers is the paper's NRef. It starts at zero, and whoever retires the batch adds all the readers at the end. Until
	// then readers that leave can only take it below zero, so it returns to zero exactly once.
	readers tagged.Counter
}

// An entry puts a batch on one operation's list.
type entry struct {
	batch *batch
	next  *entry
}

// endOfList is the list of a running operation that has no batch yet. A guard that runs none has nil.
var endOfList = new(entry)

type hyalineAgent struct {
	_       cacheline.Pad
	guard   *reclaim.Guard
	domain  *reclaim.Domain
	head    step.Pointer[entry]
	entered bool // head is not nil
	_       cacheline.Pad
}

// Protect is the paper's enter. It runs for an operation's first read.
func (a *hyalineAgent) Protect(_ int, link *tagged.Cell) tagged.Word {
	a.head.Store(endOfList)
	a.entered = true
	return link.Load()
}

func (a *hyalineAgent) Leave() {
	if !a.entered {
		return
	}
	a.entered = false
	for e := a.head.Swap(nil); e != endOfList; e = e.next {
		a.adjust(e.batch, -1)
	}
}

// Collect is the paper's retire. An operation that enters after its head was read cannot reach these nodes.
func (a *hyalineAgent) Collect(retired []tagged.Index) {
	if len(retired) == 0 {
		return
	}
	b, readers := &batch{nodes: slices.Clone(retired)}, int64(0)
	for g := range a.domain.Guards() {
		if g.Agent().(*hyalineAgent).offer(b) {
			readers++
		}
	}
	a.adjust(b, readers)
}

// offer puts a batch on the list of the agent's running operation, and reports whether there is one.
func (a *hyalineAgent) offer(b *batch) bool {
	for head := a.head.Load(); head != nil; head = a.head.Load() {
		if a.head.CompareAndSwap(head, &entry{b, head}) {
			return true
		}
	}
	return false
}

func (a *hyalineAgent) adjust(b *batch, readers int64) {
	if b.readers.Add(readers) == 0 {
		a.guard.Free(b.nodes...)
	}
}

// Holds is false, since only running operations have batches, and Collect can do nothing about those.
func (*hyalineAgent) Holds() bool { return false }
