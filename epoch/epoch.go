// Package epoch reclaims nodes by epochs (Keir Fraser, "Practical lock-freedom",
// 2004).
//
// An operation announces the global epoch once, before its first read. The epoch advances only when every running operation has
// announced the present epoch. After a node is unlinked, two advances show that every operation that could have seen the node has ended.
//
// Reads cost almost nothing, and may walk through removed nodes. The price is that memory is not bounded. While one operation is stalled,
// no node that is retired later can be freed. An open iterator and a slow callback are such operations.
package epoch

import (
	"math"

	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/scratch"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Scheme returns epoch-based reclamation.
func Scheme() reclaim.Scheme { return scheme{} }

type scheme struct{}

func (scheme) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "epoch", Reads: reclaim.FirstRead, ProtectsRemoved: true}
}

func (scheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	shared := &clock{domain: d}
	return func(g *reclaim.Guard) reclaim.Agent { return &agent{guard: g, clock: shared} }
}

// A clock is a domain's global epoch. Every operation reads it, so it has a cache
// line to itself.
type clock struct {
	_      cacheline.Pad
	epoch  tagged.Counter
	domain *reclaim.Domain
	_      cacheline.Pad
}

// An agent is one guard's announcement and retired nodes.
type agent struct {
	_ cacheline.Pad

	guard     *reclaim.Guard
	clock     *clock
	announced tagged.Counter // an operation's number, and the low half of its epoch

	limbo []tagged.Index // oldest first
	runs  []run          // divide limbo by epoch

	_ cacheline.Pad
}

// A run is some nodes of limbo that were all unlinked in or before an epoch.
type run struct {
	epoch uint64
	nodes int
}

// Protect announces on an operation's first read and not before, so that an
// insert that finds memory full does not hold up its own reclamation.
func (a *agent) Protect(_ int, link *tagged.Cell) tagged.Word {
	// The epoch may have moved on by the time this is seen. An old announcement
	// only holds the epoch back, which is safe.
	a.announced.StoreLight(uint64(a.guard.Operation())<<32 | a.clock.epoch.Load()&math.MaxUint32)
	return link.Load()
}

func (a *agent) Collect(retired []tagged.Index) {
	now := a.clock.epoch.Load()
	a.limbo = append(a.limbo, retired...)
	if last := len(a.runs) - 1; last >= 0 && a.runs[last].epoch == now {
		a.runs[last].nodes += len(retired)
	} else if len(retired) > 0 {
		a.runs = append(a.runs, run{now, len(retired)})
	}

	if a.clock.tryAdvance(now) {
		a.clock.tryAdvance(now + 1)
	}
	now = a.clock.epoch.Load()
	runs, nodes := 0, 0
	for most := max(2*len(retired), leastFreedAtOnce); runs < len(a.runs) && a.runs[runs].epoch+2 <= now && nodes < most; {
		r := &a.runs[runs]
		taken := min(r.nodes, most-nodes)
		if nodes, r.nodes = nodes+taken, r.nodes-taken; r.nodes == 0 {
			runs++
		}
	}
	if nodes > 0 {
		a.guard.Free(a.limbo[:nodes]...)
		a.limbo = dropFront(a.limbo, nodes)
		a.runs = dropFront(a.runs, runs)
	}
}

// leastFreedAtOnce is more than a few bags. What a stall has piled up beyond that is freed over the next calls, so that
// no single one pays for it all.
const leastFreedAtOnce = 8192

// Holds implements [reclaim.Holder].
func (a *agent) Holds() bool { return len(a.limbo) > 0 }

// dropFront removes the first n elements, in time in proportion to n. It keeps the array for reuse, unless a stall has
// made that large.
func dropFront[T any](s []T, n int) []T {
	if len(s) > 4*n {
		return s[n:]
	}
	return scratch.Fit(s[:copy(s, s[n:])], 1<<16)
}

// tryAdvance reports whether the epoch is now past from.
func (c *clock) tryAdvance(from uint64) bool {
	if !c.allReadersAt(from) { // a fence would be wasted
		return false
	}
	// Announcements may still sit in store buffers. A reader whose own comes
	// after the fence cannot reach anything unlinked before it.
	asm.HeavyFence()
	if !c.allReadersAt(from) {
		return false
	}
	c.epoch.CompareAndSwap(from, from+1)
	return true
}

func (c *clock) allReadersAt(epoch uint64) bool {
	for g := range c.domain.Guards() {
		// An operation that begins after the first load here is past the fence.
		operation, running := g.Running()
		announced := g.Agent().(*agent).announced.Load()
		if running && uint32(announced>>32) == operation && uint32(announced) != uint32(epoch) {
			return false
		}
	}
	return true
}
