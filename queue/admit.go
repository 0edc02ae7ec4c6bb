package queue

import (
	"cmp"
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/reclaim"
)

// This file decides whether an item may go in: by the bound, by its size, and by who is waiting already.

// A turn says whether a producer is the first of those that wait.
type turn bool

const inTurn, outOfTurn turn = true, false

// A lack is what the first waiting producer has asked the others to leave for it, so that it does not starve.
type lack uint64

const (
	nothing lack = iota
	// It asks for a place once it has been woken in vain. Other producers then leave the last place.
	place
	// It asks for memory at once. Other producers then add nothing, since small items could keep a large one out for ever.
	memory
)

var errBehind = fmt.Errorf("%w: an earlier item is waiting for room", offheap.ErrFull)

// takePlaces takes up to n places. If it gets fewer, it says why.
func (q *shared) takePlaces(n int, turn turn) (taken int, err error) {
	switch wanted := lack(q.roomWanted.Load()); {
	case wanted == nothing || turn == inTurn:
		taken = q.bound.Admit(n)
	case wanted == place:
		taken = q.bound.AdmitAllButOne(n)
	case n > 0:
		return 0, errBehind
	}
	if taken < n {
		err = q.bound.Err()
	}
	return taken, err
}

// isUnchecked reports whether an item needs no call of takePlaces.
func (q *shared) isUnchecked() bool { return q.bound == nil && q.roomWanted.Load() == 0 }

// admit runs add for as many of n items as there are places for. It returns how many that added, and why not the rest.
func (q *shared) admit(n int, turn turn, add func(g *reclaim.Guard, n int) (int, error)) (added int, err error) {
	g := q.domain.Enter()
	if g == nil {
		return 0, offheap.ErrClosed
	}
	defer g.Leave()
	taken, lacking := q.takePlaces(n, turn)
	added, err = add(g, taken)
	q.withdraw(taken-added, turn)
	return added, q.refusal(cmp.Or(err, lacking))
}

// withdraw gives back places that were not used. The first waiter must not wake itself.
func (q *shared) withdraw(places int, turn turn) {
	if q.bound != nil && places > 0 {
		if q.bound.Release(places); turn == outOfTurn {
			q.producers.wake()
		}
	}
}

// noItem is the largest item of a queue that has room for none.
const noItem = -1

// largestItemUnder returns the size of the largest item for which an empty queue is sure to have room.
//
// An empty queue keeps its reserve and one page of the slab, and may need two more for the item. Each is a 64th of the cap, or
// one segment. Under a cap of one page there is room only for items that lie in the first page, up to inPlace.
func largestItemUnder(maxBytes int64, inPlace int) int {
	const smallItem = 1 << 10
	switch limit := int(maxBytes); {
	case limit == 0:
		return offheap.MaxValueSize
	case limit < 2*vm.PageSize:
		return inPlace
	default:
		return min(max(limit-limit/16-8*vm.PageSize, limit/2-2*vm.PageSize, smallItem), offheap.MaxValueSize)
	}
}

// measure runs an item's marshaller, and returns an error that no waiting can cure. A panic comes back as an error, for
// [codec.Resumed].
func (q *typed[T]) measure(v T) (codec.Draft, error) {
	draft, err := codec.Measure(q.coder, v)
	if draft.Size > q.largestItem && err == nil {
		draft.Release()
		return codec.Draft{}, q.errTooLarge(draft.Size)
	}
	return draft, err
}

func (q *typed[T]) errTooLarge(size int) error {
	err := fmt.Errorf("%w: an item of %d bytes, where the queue takes %d", offheap.ErrTooLarge, size, q.largestItem)
	if q.isCapped() {
		err = fmt.Errorf("%w: %w", offheap.ErrFull, err)
	}
	return err
}

func (q *typed[T]) isCapped() bool { return q.largestItem < offheap.MaxValueSize }

// checkItem is measure for a caller that needs no draft.
func (q *typed[T]) checkItem(v T) error {
	if q.lender == nil {
		return nil
	}
	draft, err := q.measure(v)
	draft.Release()
	return codec.Resumed(err)
}
