// Package eras is an example of a reclamation scheme written against the public
// packages alone: hazard eras (Pedro Ramalhete and Andreia Correia, 2017).
//
// A clock ticks at each collection. A node lives from the era of its allocation to
// that of its retirement, and a reader reserves the era in which it read a link. A
// node is freed once no reservation falls within its life. As with hazard pointers a
// stalled reader pins only so much, but it stores only when the clock has moved.
package eras

import (
	"slices"

	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Scheme returns hazard eras.
func Scheme() reclaim.Scheme { return scheme{} }

type scheme struct{}

// A node's header holds the era of its birth.
func (scheme) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "eras", Reads: reclaim.EveryRead, Header: 8}
}

// unreserved is the era before the first.
const unreserved = 0

func (scheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	clock := &new(paddedCounter).Counter
	clock.Init(unreserved + 1)
	return func(g *reclaim.Guard) reclaim.Agent { return &agent{guard: g, domain: d, clock: clock} }
}

// A paddedCounter has its cache line to itself, which suits a word that every read loads.
type paddedCounter struct {
	_ [128]byte
	tagged.Counter
	_ [128]byte
}

// An agent keeps all that others read in tagged cells, so the explorer sees it.
type agent struct {
	guard    *reclaim.Guard
	domain   *reclaim.Domain
	clock    *tagged.Counter
	reserved [reclaim.MaxSlots]tagged.Counter
	used     int // slots from here on are unreserved

	retired []life
	eras    []uint64 // the reservations that the last collection saw
}

type life struct {
	node       tagged.Index
	born, died uint64
}

// Allocated implements [reclaim.Initializer].
func (a *agent) Allocated(_ int, node tagged.Index) {
	reclaim.Header[tagged.Counter](a.guard, node).Init(a.clock.Load())
}

// Protect implements [reclaim.Protector].
func (a *agent) Protect(slot int, link *tagged.Cell) tagged.Word {
	a.used = max(a.used, slot+1)
	for reserved := a.reserved[slot].Load(); ; {
		w := link.Load()
		// If the clock still shows the reserved era, the link was read in that
		// era, so the node was born by then and had not yet died.
		era := a.clock.Load()
		if era == reserved {
			return w
		}
		a.reserved[slot].Store(era)
		reserved = era
	}
}

// Leave implements [reclaim.Leaver]. A release that is seen late only delays a free.
func (a *agent) Leave() {
	for ; a.used > 0; a.used-- {
		a.reserved[a.used-1].StoreLight(unreserved)
	}
}

// Holds implements [reclaim.Holder], so that the guards of a burst can be let go.
func (a *agent) Holds() bool { return len(a.retired) > 0 }

// Collect implements [reclaim.Agent].
func (a *agent) Collect(retired []tagged.Index) {
	now := a.clock.Add(1) - 1
	for _, node := range retired {
		a.retired = append(a.retired, life{node, reclaim.Header[tagged.Counter](a.guard, node).Load(), now})
	}
	a.eras = a.eras[:0]
	for g := range a.domain.Guards() {
		for slot := range a.domain.Layout().Slots {
			if era := g.Agent().(*agent).reserved[slot].Load(); era != unreserved && !slices.Contains(a.eras, era) {
				a.eras = append(a.eras, era)
			}
		}
	}
	kept := a.retired[:0]
	for _, l := range a.retired {
		if slices.ContainsFunc(a.eras, func(era uint64) bool { return l.born <= era && era <= l.died }) {
			kept = append(kept, l)
		} else {
			a.guard.Free(l.node)
		}
	}
	a.retired = kept
}
