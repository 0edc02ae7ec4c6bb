package cache

import (
	"cmp"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap/internal/structure/full"
	"github.com/offheap/offheap/reclaim"
)

// The budget is the domain's cap, which is exact. The log keeps its own estimate under that, so that it
// evicts before memory runs out, and has room to copy what it keeps.

// A shortage is what the log has learned from memory running out all the same.
type shortage struct {
	// bytes are taken by what the estimate leaves out: rounding, and segments that readers pin.
	bytes atomic.Int64
	// hopeless says that a Store has waited for memory in vain, and none has had any since.
	hopeless atomic.Bool
}

// cost returns what the segments take.
func (l *log) cost() int { return int(l.queued[small].Load() + l.queued[main].Load()) }

func (l *log) hasRoom(cost int) bool {
	limit := l.budget - l.headroom - l.index.Bytes() - l.ring.bytes() - int(l.shortage.bytes.Load())
	return l.cost()+cost <= min(limit, l.mostQueued) && !l.ring.isFull()
}

// makeRoom frees segments until one of some cost fits. It ends the guard's protections.
func (l *log) makeRoom(g *reclaim.Guard, cost int) {
	const sweepsWithRoom = 2   // each frees at least half a segment, so these pay for the new one
	for range sweepsWithRoom { // garbage is not kept merely because the budget allows it
		g.Renew()
		if !l.hasRoom(cost) || !l.sweep(g, partsWithRoom) {
			break
		}
	}
	// Others may take the room as it comes. They make their own, so this goroutine need not make all.
	for freed := 0; !l.hasRoom(cost) && freed < 64+16*cost/l.capacity && l.freeOne(g); freed++ {
	}
	l.index.Shrink()
}

func (l *log) freeOne(g *reclaim.Guard) bool {
	defer g.Renew()
	return l.sweep(g, partsWhenFull) || l.evict(g)
}

// retryWhileFull calls try until it has not run out of memory, and frees segments in between. It ends the guard's
// protections before each call but the first.
func (l *log) retryWhileFull(g *reclaim.Guard, cost int, try func() error) error {
	const patience = time.Second
	s, waited := &l.shortage, time.Duration(0)
	for failures := 0; ; failures++ {
		err := try()
		if !full.Is(err) {
			s.decay(failures)
			return err
		}
		restarted := g.Restart()
		if g.Renew(); restarted && failures == 0 { // the room may have been in the guard's own hands
			continue
		}
		if s.bytes.Load() < int64(l.budget)*7/8 {
			s.bytes.Add(int64(l.segmentSize))
		}
		if l.freeOne(g) && failures < 16+8*cost/l.capacity {
			continue
		}
		// What is freed does not come back, so other operations pin it. They may only need a processor.
		if waited >= patience || s.hopeless.Load() || g.Closed() {
			s.hopeless.Store(true)
			return cmp.Or(l.errIfClosed(), err)
		}
		pause := min(max(waited/4, 20*time.Microsecond), 20*time.Millisecond)
		time.Sleep(pause)
		waited += pause
	}
}

// decay follows an allocation that succeeded. It forgets a shortage over some hundreds of segments.
func (s *shortage) decay(failures int) {
	if s.hopeless.Load() {
		s.hopeless.Store(false)
	}
	if bytes := s.bytes.Load(); bytes > 0 && failures == 0 {
		s.bytes.CompareAndSwap(bytes, max(bytes-bytes/256-16, 0))
	}
}

// newRoom is append for a Store whose queue has no open segment with room. It ends the guard's protections.
func (l *log) newRoom(g *reclaim.Guard, q queue, size int) (r room, err error) {
	_, cost := l.capacityFor(size)
	l.makeRoom(g, cost)
	err = l.retryWhileFull(g, cost, func() (err error) {
		var ok bool
		if r, ok = l.append(g, q, size); !ok { // another goroutine may have opened one, or this one as it copied
			r, err = l.extend(g, q, size)
		}
		return err
	})
	return r, err
}
