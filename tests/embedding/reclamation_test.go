package embedding

import (
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/tagged"
)

// mostPinned is above two guards' batches of garbage, and far below the churn of the
// tests that use it.
const mostPinned = 5000

// whileStalled runs body while a removal stands still with a node protected. The
// container must hold the item 0.
func (c *container) whileStalled(t *testing.T, body func()) {
	stalled, resume := make(chan bool), make(chan struct{})
	var once sync.Once
	c.domain.Intercept(func(w tagged.Word) {
		if !w.IsNil() {
			once.Do(func() { stalled <- true; <-resume })
		}
	})
	go func() { c.take(0); close(stalled) }()
	require.True(t, <-stalled, "the removal protected nothing")
	defer func() { close(resume); <-stalled }()
	body()
}

func TestReclamationKeepsUpUnderACap(t *testing.T) {
	// The churn is more than the cap could hold.
	limit := int64(32 * vm.PageSize)
	forEach(t, sampled(), func(t *testing.T, s subject) {
		c := s.open(t, offheap.WithMaxBytes(limit))
		require.NoError(t, c.churn(scaled(5*uint64(vm.PageSize))))
		require.LessOrEqual(t, c.Stats().MappedBytes, limit)
		s.requireEmpty(t, c)
	})
}

func TestStalledReaderPinsABoundedNumberOfNodes(t *testing.T) {
	forEach(t, sampled(hasScheme, bounded), func(t *testing.T, s subject) {
		c := s.open(t, offheap.WithMaxBytes(4<<20))
		c.fill(t, 0, 1)
		c.whileStalled(t, func() {
			for range scaled(20) {
				require.NoError(t, c.churn(1000))
				require.Less(t, c.Stats().InUse, int64(mostPinned))
			}
			c.Reclaim()
			require.LessOrEqual(t, c.Stats().Unreclaimed, int64(2))
		})
		s.requireEmpty(t, c)
	})
}

func TestStalledCallbackPinsABoundedNumberOfNodes(t *testing.T) {
	forEachCallback(t, sampled(iterable, bounded), nil, func(t *testing.T, s subject, c *container, inside callback) {
		inside(func(func() uint64) {
			c.take(0)
			require.NoError(t, c.churn(scaled(3000)))
			c.Reclaim()
			pinned := int64(1)
			if s.kind == "btree" {
				pinned++ // the entry's leaf
			}
			require.LessOrEqual(t, c.Stats().Unreclaimed, pinned)
		})
		s.requireEmpty(t, c)
	})
}

func TestStallUnderEpochsFillsTheCapAndThenRecovers(t *testing.T) {
	forEach(t, sampled(func(s subject) bool { return s.scheme == "epoch" }), func(t *testing.T, s subject) {
		c := s.open(t, offheap.WithMaxBytes(int64(32*vm.PageSize)))
		c.fill(t, 0, 1)
		c.whileStalled(t, func() { require.ErrorIs(t, c.churn(1_000_000), offheap.ErrFull) })
		require.NoError(t, c.churn(1000))
		s.requireEmpty(t, c)
	})
}

func TestReclaimFreesWhatAnIdleGoroutineRetired(t *testing.T) {
	forEach(t, sampled(), func(t *testing.T, s subject) {
		c := s.open(t)
		c.fill(t, 0, 600)
		testkit.Together(3, func(worker int) { c.drain(uint64(worker)*200, uint64(worker+1)*200) })
		c.Reclaim()
		require.Zero(t, c.Stats().Unreclaimed)
		s.requireEmpty(t, c)
	})
}
