package cache

import (
	"fmt"
	"unsafe"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/reclaim"
)

// A room is where a writer puts a record. Its segment cannot be claimed, and so needs no protection, until
// the writer calls finish.
type room struct {
	*ledger
	start unsafe.Pointer
	place uint64
}

func (l *log) roomIn(s segment, offset int) room {
	return room{s.ledger, unsafe.Add(s.records, offset), l.placeOf(s.position, offset)}
}

func (l *log) stripe() int {
	if len(l.open) == 1 {
		return 0
	}
	id := step.Pin()
	step.Unpin()
	return id % len(l.open)
}

// append takes room in a queue's open segment, if that has it.
func (l *log) append(g *reclaim.Guard, q queue, size int) (room, bool) {
	open := int(l.open[l.stripe()][q].Load())
	if open == 0 || size > l.largeRecord {
		return room{}, false
	}
	if s, ok := l.protect(g, appendSlot, open-1); ok && s.queue() == q {
		if offset, ok := s.take(size); ok {
			return l.roomIn(s, offset), true
		}
	}
	return room{}, false
}

// capacityFor returns the capacity of a new segment for a record, and its cost.
func (l *log) capacityFor(size int) (capacity, cost int) {
	if size <= l.largeRecord {
		return l.capacity, l.capacity + segmentOverhead
	}
	if size > 32<<10 {
		return size, vm.RoundUp(size + segmentOverhead)
	}
	return size, size + segmentOverhead
}

var errNoPosition = fmt.Errorf("%w: the cache has too many segments", offheap.ErrFull)

// extend is append in a new segment.
func (l *log) extend(g *reclaim.Guard, q queue, size int) (room, error) {
	capacity, cost := l.capacityFor(size)
	link, _, err := reclaim.AllocTail(g, appendSlot, hashtable.UserClass, capacity+cacheLine-wordSize)
	if err != nil {
		return room{}, err
	}
	s := l.segmentOf(g, link.WithTag(uint32(q)), 0)
	s.capacity, s.cost, s.young = capacity, cost, q == main
	s.state.Init(uint64(claimed)) // until the ring has its address
	s.dead.Init(0)
	s.earliest.Init(uint64(never))
	var ok bool
	if s.position, ok = l.ring.add(g, s.link, s.records); !ok {
		g.Discard(appendSlot, link)
		return room{}, errNoPosition
	}
	l.queued[q].Add(int64(cost))
	s.state.Store(uint64(oneWriter) + uint64(size))
	if size <= l.largeRecord {
		l.open[l.stripe()][q].Store(uint64(s.position) + 1)
	}
	return l.roomIn(s, 0), nil
}

func (l *log) isOpen(s segment) bool {
	for i := range l.open {
		if int(l.open[i][s.queue()].Load()) == s.position+1 {
			return s.capacity == l.capacity
		}
	}
	return false
}

// free takes a claimed segment, none of whose records is in the index, out of the cache.
func (l *log) free(g *reclaim.Guard, s segment) {
	l.tally.add(deadBytes, -s.end())
	l.queued[s.queue()].Add(-int64(s.cost))
	g.Hold(victimSlot, s.link) // the guard may have been renewed since the claim
	l.ring.remove(g, s.position)
	g.Retire(s.link)
}
