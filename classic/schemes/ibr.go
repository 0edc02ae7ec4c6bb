package schemes

import (
	"slices"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// IBR returns interval-based reclamation, in the form that Haosen Wen, Joseph Izraelevitz, Wentao Cai, Alan Beadle and
// Michael Scott call 2GEIBR ("Interval-Based Memory Reclamation", 2018).
//
// A node lives from the epoch of its allocation to that of its retirement. An operation reserves the epochs from its
// first read to its latest. A node is freed once its life overlaps no reservation. So a stalled operation pins only the
// nodes that were alive while it ran, and a read stores only if the epoch has moved.
//
// A removed node may link to one that was born after the reservation, and freed since. So structures that walk through
// removed nodes are refused.
//
// The paper advances the epoch after every so many allocations. Here it advances at each collection.
func IBR() reclaim.Scheme { return ibr{} }

type ibr struct{}

// A node's header holds the epoch of its birth.
func (ibr) Traits() reclaim.Traits {
	return reclaim.Traits{Name: "ibr", Reads: reclaim.EveryRead, Header: 8}
}

// noEpoch is earlier than every birth, so a reservation that ends there overlaps no life.
const noEpoch = 0

func (ibr) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	clock := new(epochClock)
	clock.epoch.Init(noEpoch + 1)
	return func(g *reclaim.Guard) reclaim.Agent { return &ibrAgent{guard: g, domain: d, clock: clock} }
}

// An epochClock has a cache line to itself, since every read loads it.
type epochClock struct {
	_     cacheline.Pad
	epoch tagged.Counter
	_     cacheline.Pad
}

type ibrAgent struct {
	_      cacheline.Pad
	guard  *reclaim.Guard
	domain *reclaim.Domain
	clock  *epochClock

	lower, upper tagged.Counter // the reservation
	reached      uint64         // a copy of upper

	retired      []retiredNode
	reservations []interval // that the last collection saw
	_            cacheline.Pad
}

// An interval of epochs includes both of its ends.
type interval struct{ first, last uint64 }

func (i interval) overlaps(other interval) bool {
	return i.first <= other.last && other.first <= i.last
}

type retiredNode struct {
	node tagged.Index
	life interval
}

func (a *ibrAgent) birthOf(node tagged.Index) *tagged.Counter {
	return reclaim.Header[tagged.Counter](a.guard, node)
}

func (a *ibrAgent) Allocated(_ int, node tagged.Index) { a.birthOf(node).Init(a.clock.epoch.Load()) }

// Protect returns a word only if it was read in an epoch that was reserved already.
func (a *ibrAgent) Protect(_ int, link *tagged.Cell) tagged.Word {
	for {
		w := link.Load()
		epoch := a.clock.epoch.Load()
		if epoch == a.reached {
			return w
		}
		if a.reached == noEpoch {
			a.lower.StoreLight(epoch) // the atomic store below makes it visible
		}
		a.upper.Store(epoch)
		a.reached = epoch
	}
}

// Leave stores lightly, since a release that is seen late only delays a free.
func (a *ibrAgent) Leave() {
	if a.reached != noEpoch {
		a.reached = noEpoch
		a.upper.StoreLight(noEpoch)
	}
}

func (a *ibrAgent) Holds() bool { return len(a.retired) > 0 }

func (a *ibrAgent) Collect(retired []tagged.Index) {
	now := a.clock.epoch.Add(1) - 1
	for _, node := range retired {
		a.retired = append(a.retired, retiredNode{node, interval{a.birthOf(node).Load(), now}})
	}
	// The two ends of a reservation may come from different operations. But then the earlier has ended, and the later began
	// after these nodes were unlinked.
	a.reservations = a.reservations[:0]
	for g := range a.domain.Guards() {
		other := g.Agent().(*ibrAgent)
		if reserved := (interval{other.lower.Load(), other.upper.Load()}); reserved.last != noEpoch && !slices.Contains(a.reservations, reserved) {
			a.reservations = append(a.reservations, reserved)
		}
	}
	kept := a.retired[:0]
	for _, r := range a.retired {
		if slices.ContainsFunc(a.reservations, r.life.overlaps) {
			kept = append(kept, r)
		} else {
			a.guard.Free(r.node)
		}
	}
	a.retired = kept
}
