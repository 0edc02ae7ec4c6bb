// Package sets holds a sorted linked list five ways, from one lock to none, as
// Maurice Herlihy and Nir Shavit teach it in "The Art of Multiprocessor
// Programming" and KC Sivaramakrishnan in his Concurrent Programming lectures. It also holds
// the lock-free list in its first form, [Harris].
//
// All are linearizable. Keys are ordered by [cmp.Compare], and an operation takes
// time in proportion to their number.
//
// The originals leave memory to a garbage collector. Here [Coarse] and
// [HandOverHand] free a node at once, since their locks show that nobody else has
// it. The other four walk through removed nodes, so they need
// epochs (their default) or reference counts, and refuse hazard pointers. Under
// either, one stalled reader can keep any number of nodes from being freed.
// [Harris] also runs under HP++, and there a stalled reader pins only a few nodes.
//
// The originals also order items by hash, between sentinels with the least and the
// greatest. Not every key type has those, so here the head has no key and nil
// stands for the tail. Locks are test-and-test-and-set spin locks.
package sets

import (
	"cmp"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/structure/options"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// core is what the sets have in common. Its nodes are an N followed by a key.
type core[N any, K cmp.Ordered] struct {
	base.Container
	domain *reclaim.Domain
	key    base.Key[K]
}

// A node is the N of the sets that keep no lock in it.
type node struct {
	next reclaim.Link
}

func nextOf(g *reclaim.Guard, w tagged.Word) *reclaim.Link { return &reclaim.At[node](g, w).next }

// Slots 0 to 2 take turns to protect neighbours during a search. A second search,
// which only Optimistic makes, has the pair that begins at validateSlots.
const validateSlots, addedSlot, slots = 2, 4, 5

func (s *core[N, K]) open(layout reclaim.Layout, opts []offheap.Option) (err error) {
	s.domain, s.key.Field, err = base.Open[N, K](layout, opts)
	s.Container = base.Over(s.domain)
	return err
}

// openWithoutScheme is open for the sets that free their own nodes.
func (s *core[N, K]) openWithoutScheme(opts []offheap.Option) error {
	opts, err := options.NoScheme(0, opts)
	if err != nil {
		return err
	}
	return s.open(reclaim.Layout{Slots: slots}, opts)
}

// openWalkingRemoved is open for the sets that search without locks.
func (s *core[N, K]) openWalkingRemoved(opts []offheap.Option) error {
	return s.open(reclaim.Layout{Slots: slots, WalksRemoved: true}, base.Prefer(epoch.Scheme(), opts))
}

// Instantiating here lets importers inline the core's methods: see package inline.
var _, _, _, _, _, _ = NewCoarse[string], NewHandOverHand[string], NewOptimistic[string], NewLazy[string], NewLockFree[string], NewHarris[string]
