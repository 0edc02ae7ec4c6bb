package queue

// Nothing here is needed for correctness. Two processors that work on the same cache line take turns at it,
// and each turn costs as much as several operations. So whoever is close behind a busy goroutine stands back,
// and then has many lines to itself.

import (
	"github.com/offheap/offheap/asm"
	"github.com/offheap/offheap/internal/machine/step"
)

const (
	// moment is a few microseconds, in spins: less than parking or a heavy fence costs. A spin takes about as
	// long as an operation.
	moment = 128
	// glimpse is long enough to see a busy goroutine move, although looking at its counter has just taken that cache
	// line away from it.
	glimpse = 32
)

// standBackIf spins for longer than a loser's first backoff, because it is never repeated within a call. Under a small
// bound it is shorter, or the other side would run out of work.
func (q *shared) standBackIf(crowded bool) {
	if crowded {
		asm.Spin(min(3*moment, q.bound.Places()/4))
	}
}

// lostDraw reports whether a producer that expected one cell and drew another should stand back. Two that meet
// often both notice, and would then both stand idle. But they hold neighbouring cells, of which one is odd.
func lostDraw(expected, drawn int) bool { return drawn != expected && drawn%2 == 1 }

// isOnProducersHeels reports whether the consumer of cell i is only a little behind a busy producer. One consumer
// in looksEvery asks.
func (s *segment) isOnProducersHeels(i int) bool {
	const lead = 3 * looksEvery
	if step.Simulated || s.calm.Load() != 0 || i+lead < s.cells && s.hasItem(i+lead) || s.next.Load() != 0 {
		return false
	}
	t := s.ticket()
	if t.cells() <= i+1 {
		return false
	}
	asm.Spin(glimpse)
	if s.ticket() == t {
		s.calm.StoreLight(1)
		return false
	}
	return true
}

const looksEvery = 64

// letConsumersLead pauses a producer while the queue is nearly full and the consumers are busy. If other
// producers sleep, it goes on and joins them instead, so that they get their turn.
func (q *shared) letConsumersLead() {
	if step.Simulated || q.producers.hasWaiters() {
		return
	}
	if free := q.bound.Free(); free < q.bound.Places()/4 {
		asm.Spin(glimpse)
		q.standBackIf(q.bound.Free() != free)
	}
}
