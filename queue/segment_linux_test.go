package queue

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit/isolate"
	"github.com/offheap/offheap/reclaim"
)

// The process dies if it calls membarrier. Close may call it, so the queue stays open. So may the removal of another
// processor's guard, so there is one processor.
func TestFencedQueueAbandonsACellWithoutAHeavyFence(t *testing.T) {
	isolate.Run(t, func(t *testing.T) {
		q, err := NewSegmented[int](offheap.WithScheme(hazard.Fenced()))
		require.NoError(t, err)
		isolate.ForbidMembarrier(t)
		for i := range 10 * mostCells {
			g := q.domain.Enter()
			reclaim.At[segment](g, g.Protect(endSlot, &q.tail)).enqueued.Add(1) // a producer draws a cell, and stalls
			g.Leave()
			require.NoError(t, q.Enqueue(i))
			got, _ := q.Dequeue()
			require.Equal(t, i, got)
		}
	}, "GOMAXPROCS=1")
}
