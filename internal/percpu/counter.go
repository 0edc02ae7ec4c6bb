package percpu

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
)

// NumCounters is the number of counters in a [Local].
const NumCounters = 9

// A Counter is one local's part of a sum. One goroutine at a time writes it, and any
// may read it.
type Counter struct {
	bits uint64
}

// Add adds n to c.
func (c *Counter) Add(n int) { step.Publish(&c.bits, c.bits+uint64(n)) }

// Store puts n in c.
func (c *Counter) Store(n int64) { step.Publish(&c.bits, uint64(n)) }

// Load returns the number in c.
func (c *Counter) Load() int64 { return int64(step.Observe(&c.bits)) }

// Sum returns the total of one counter over all the locals that p has ever had.
func (p *Pool[T]) Sum(counter int) int64 {
	r := p.registry.Load()
	sum := r.totals[counter]
	for e := r.head; e != nil; e = e.next {
		sum += e.local.Counters[counter].Load()
	}
	return sum
}

// Estimate is Sum for a caller that only chooses how much work to do. It takes no step for the explorer.
func (p *Pool[T]) Estimate(counter int) int64 {
	r := p.registry.Peek()
	sum := r.totals[counter]
	for e := r.head; e != nil; e = e.next {
		sum += int64(atomic.LoadUint64(&e.local.Counters[counter].bits))
	}
	return sum
}
