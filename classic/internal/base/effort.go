package base

import (
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
)

// Work is what one operation has done. The operation keeps it on its stack and
// hands it to [Meter.Record] at the end, so a hop costs no shared write.
type Work struct {
	Visited, Retries int64
}

// A Meter sums the work of a structure's operations. Embedding one would export
// Record, so keep it in a field and forward Effort. The zero Meter is ready to use.
type Meter struct {
	// No algorithm reads these, so they are not steps for the explorer.
	stripes [8]struct {
		_                cacheline.Pad
		visited, retries atomic.Int64
	}
	_ cacheline.Pad
}

// Record adds one operation's work.
func (m *Meter) Record(w *Work) {
	stripe := &m.stripes[step.Pin()%len(m.stripes)]
	step.Unpin()
	stripe.visited.Add(w.Visited)
	if w.Retries != 0 {
		stripe.retries.Add(w.Retries)
	}
}

// Effort returns the nodes visited and the retries made by finished operations.
func (m *Meter) Effort() (visited, retries int64) {
	for i := range m.stripes {
		visited += m.stripes[i].visited.Load()
		retries += m.stripes[i].retries.Load()
	}
	return visited, retries
}
