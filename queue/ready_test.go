//go:build offheap_sim

package queue_test

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/interrupt"
	"github.com/offheap/offheap/queue"
)

// The explorer runs in no bubble, and so never meets the lasting channel.
func TestSelectInABubbleOutlastsAWakeUpThatItMissed(t *testing.T) {
	for nth, reached := 1, true; reached; nth++ {
		q := testkit.Open(t, queue.New[int])
		synctest.Test(t, func(t *testing.T) {
			var ready <-chan struct{}
			reached = interrupt.At(nth, func() { ready = q.Ready() }, func() {
				require.NoError(t, q.Enqueue(1))
				q.Dequeue()
			})
			require.NoError(t, q.Enqueue(2))
			select {
			case <-ready:
			default:
				t.Errorf("after step %d, a select sleeps beside an item", nth)
			}
		})
	}
}
