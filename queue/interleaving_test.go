//go:build offheap_sim

package queue

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/reclaim"
)

// The dummy that Drained has read is dequeued. An enqueue reuses it and clears its link, before it finds the queue sealed.
func TestCountedQueueWithAnItemIsNeverDrained(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		q := testkit.Open(t, NewCounted[int])
		_, err := q.EnqueueBatch([]int{1, 2})
		require.NoError(t, err)
		q.CloseSend()
		reached = interrupt.At(nth, func() { require.False(t, q.Drained(), "step %d", nth) }, func() {
			q.Dequeue()
			require.ErrorIs(t, q.Enqueue(3), offheap.ErrClosed)
		})
	}
}

// A producer that comes later would take a retired segment from the tail, and neither epochs nor hazard pointers protect that.
func TestHeadNeverPassesALaggingTail(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		q := testkit.Open(t, NewSegmented[int], testkit.Eager)
		for q.tail.Load() == q.head.Load() {
			require.NoError(t, q.Enqueue(1))
		}
		g := q.domain.Enter()
		first := g.Protect(endSlot, &q.head)
		g.Store(&q.tail, first) // as if the last producer had stalled
		reached = interrupt.At(nth, func() { q.advanceHead(g, first) }, func() {
			require.True(t, q.head.Load() == first || q.tail.Load() != first, "step %d", nth)
		})
		g.Leave()
	}
}

// A fenceWatcher calls a function before each heavy fence.
type fenceWatcher struct {
	step.Scheduler
	before func()
}

func (w fenceWatcher) HeavyFence() {
	w.before()
	w.Scheduler.HeavyFence()
}

// Another consumer that finds the segment fenced takes no fence of its own. It could then abandon a cell whose item is in a store buffer.
func TestSegmentCountsAsFencedOnlyAfterTheFence(t *testing.T) {
	q := testkit.Open(t, NewSegmented[int])
	g := q.domain.Enter()
	defer g.Leave()
	s := reclaim.At[segment](g, g.Protect(endSlot, &q.head))
	s.contested.Store(0)
	s.enqueued.Add(1) // a producer draws a cell, and stalls
	var atFences []uint64
	interrupt.At(math.MaxInt, func() {
		step.Current = fenceWatcher{step.Current, func() { atFences = append(atFences, s.contested.Load()) }}
		require.False(t, s.awaitOrAbandon(0))
	}, nil)
	require.Equal(t, []uint64{raised}, atFences)
}
