package queue

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

// An unlucky producer lacks memory and a place in turn, as when two large items compete for the last place.
type unlucky struct {
	algorithm[int]
	noPlace error
	tries   int
}

func (u *unlucky) Enqueue(int) error {
	if u.tries++; u.tries%2 == 0 {
		return u.noPlace
	}
	return offheap.ErrFull
}

func TestProducerBetweenTheGatesNapsEverLonger(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q, err := New[int](offheap.WithMaxItems(2))
		require.NoError(t, err)
		defer q.Close()
		require.NoError(t, q.Enqueue(1))
		u := &unlucky{algorithm: q.algorithm, noPlace: q.bound.Err()}
		q.algorithm = u
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		require.ErrorIs(t, q.EnqueueWait(ctx, 2), context.DeadlineExceeded)
		require.InDelta(t, 20, u.tries, 5, "ten naps double up to a second, and nine more take one each")
	})
}
