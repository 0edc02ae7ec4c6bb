package cache

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
)

// Counters says what a cache has done since it was made. They are exact when no operation is running.
type Counters struct {
	// Hits and Misses count calls of Load, View, LoadAndDelete and LoadOrCompute.
	Hits, Misses int64
	// Evictions counts the entries that were dropped to make room.
	Evictions int64
	// Expirations counts those that were dropped because their time was up.
	Expirations int64
}

// A figure is one of the sums that a tally keeps.
type figure uint8

const (
	hits figure = iota
	misses
	evictions
	expirations
	liveBytes // of the records in the index
	deadBytes // of the others that are still in a segment
	moves     // of entries to other segments
	// pull rises for each lookup that a larger small queue would have served, and falls for each that the main queue has.
	pull

	figures = 8 // a cache line
)

// A tally has a part of each sum for each processor, so that counting takes no atomic operation.
type tally struct {
	processors [][figures]uint64
	others     [figures]atomic.Int64 // for processors that were added later
}

func (t *tally) init() { t.processors = make([][figures]uint64, step.Processors()) }

func (t *tally) add(f figure, n int) {
	inline.Do(func() {
		if step.Simulated || step.Race { // neither knows that pinning orders the writers
			t.others[f%figures].Add(int64(n))
			return
		}
		if id := step.Pin(); uint(id) < uint(len(t.processors)) {
			part := &t.processors[id][f%figures]
			step.Publish(part, *part+uint64(n))
		} else {
			t.others[f%figures].Add(int64(n))
		}
		step.Unpin()
	})
}

func (t *tally) sum(f figure) int64 { return max(t.signedSum(f), 0) }

func (t *tally) signedSum(f figure) int64 {
	sum := t.others[f].Load()
	for i := range t.processors {
		sum += int64(step.Observe(&t.processors[i][f]))
	}
	return sum
}
