package queue_test

import (
	"context"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

// requireEvenShares has eight goroutines borrow two things, for about a millisecond at a time.
func requireEvenShares(t *testing.T, borrow, giveBack func()) {
	const borrowers = 8
	turns, began := make([]int, borrowers), time.Now()
	testkit.Together(borrowers, func(i int) {
		for random := rand.New(rand.NewPCG(uint64(i), 0)); time.Since(began) < time.Second; turns[i]++ {
			borrow()
			time.Sleep(time.Millisecond/2 + time.Duration(random.IntN(1e6)))
			giveBack()
		}
	})
	require.Greater(t, slices.Min(turns), 2000/borrowers/2, "%v", turns)
}

func TestBorrowersOfItemsTakeTurns(t *testing.T) {
	for name, borrow := range map[string]func(context.Context, anyQueue[int]) error{
		"wait": func(ctx context.Context, q anyQueue[int]) error { _, err := q.DequeueWait(ctx); return err },
		"view": func(ctx context.Context, q anyQueue[int]) error { return q.DequeueView(ctx, func(int) {}) },
		"batch": func(ctx context.Context, q anyQueue[int]) error {
			_, err := q.DequeueBatchWait(ctx, []int{0}, time.Hour)
			return err
		},
		"try first": func(ctx context.Context, q anyQueue[int]) (err error) {
			if _, ok := q.Dequeue(); !ok {
				_, err = q.DequeueWait(ctx)
			}
			return err
		},
	} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, open opener[int]) {
				q := open(t)
				_, err := q.EnqueueBatch([]int{1, 2})
				require.NoError(t, err)
				requireEvenShares(t, func() { assert.NoError(t, borrow(t.Context(), q)) }, func() { assert.NoError(t, q.Enqueue(1)) })
				require.Equal(t, 2, q.Len())
			})
		})
	}
}

func TestBorrowersOfPlacesTakeTurns(t *testing.T) {
	inBubble(t, func(t *testing.T, open opener[int]) {
		q := open(t, offheap.WithMaxItems(2))
		requireEvenShares(t, func() {
			if q.Enqueue(1) != nil {
				assert.NoError(t, q.EnqueueWait(t.Context(), 1))
			}
		}, func() { q.Dequeue() })
	})
}

// Before each item that a waiter is meant to get, another is added and taken back at once.
func TestWaitersAreServedInOrder(t *testing.T) {
	t.Run("Dequeue", func(t *testing.T) { serveInOrder(t, func(q anyQueue[string]) { q.Dequeue() }) })
	t.Run("DequeueBatch", func(t *testing.T) { serveInOrder(t, func(q anyQueue[string]) { q.DequeueBatch([]string{""}) }) })
}

func serveInOrder(t *testing.T, takeBack func(anyQueue[string])) {
	forEachSchemed(t, func(t *testing.T, open opener[string]) {
		synctest.Test(t, func(t *testing.T) {
			q, order := open(t), make(chan int, 6)
			for i := range cap(order) {
				start(func() error {
					return q.DequeueView(t.Context(), func(item string) { assert.Equal(t, "x", item); order <- i })
				})
			}
			for rounds := 0; len(order) < cap(order); rounds++ {
				require.Less(t, rounds, 2*cap(order), "a waiter is woken in vain at most once")
				require.NoError(t, q.Enqueue("x"))
				takeBack(q)
				synctest.Wait()
			}
			for i := range cap(order) {
				require.Equal(t, i, <-order)
			}
		})
	})
}

func TestLargeItemGetsInAmongSmallOnes(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		synctest.Test(t, func(t *testing.T) {
			const limit = 1 << 20
			q, small := open(t, offheap.WithMaxBytes(limit)), make([]byte, 3000)
			for q.Enqueue(small) == nil {
			}
			ahead := q.Len()
			large := start(func() error { return q.EnqueueWait(t.Context(), make([]byte, limit*9/10)) })
			for served := 0; *large == errParked; served++ {
				require.Less(t, served, ahead)
				q.Dequeue()
				_ = q.Enqueue(small)
				synctest.Wait()
			}
			require.NoError(t, *large)
		})
	})
}

func TestCancelledLargeItemLetsTheOthersIn(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		synctest.Test(t, func(t *testing.T) {
			q, large := open(t, offheap.WithMaxBytes(1<<20)), make([]byte, 600<<10)
			require.NoError(t, q.Enqueue(large))
			ctx, cancel := context.WithCancel(t.Context())
			first := start(func() error { return q.EnqueueWait(ctx, large) })
			second := start(func() error { return q.EnqueueWait(t.Context(), nil) })
			require.ErrorContains(t, q.Enqueue(nil), "earlier item")
			time.Sleep(time.Minute)
			require.InDelta(t, 70, q.Stats().Refusals, 5, "ten naps double up to a second, and each later one takes a second")
			require.Equal(t, []error{errParked, errParked}, []error{*first, *second})
			cancel()
			synctest.Wait()
			require.Equal(t, []error{context.Canceled, nil}, []error{*first, *second})
		})
	})
}
