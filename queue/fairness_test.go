package queue_test

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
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
				q.Dequeue()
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

// largestItem finds the limit that a new queue names.
func largestItem(t *testing.T, q anyQueue[[]byte], limit int) int {
	err := q.Enqueue(make([]byte, limit+1))
	require.ErrorIs(t, err, offheap.ErrTooLarge)
	require.ErrorIs(t, err, offheap.ErrFull)
	text := err.Error()
	size, err := strconv.Atoi(text[strings.LastIndex(text, " ")+1:])
	require.NoError(t, err)
	return size
}

var caps = flag.Int("caps", 6, "the number of random caps at which to try the limit on items")

func TestItemUpToTheLimitGetsInAfterAnyHistory(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		bytes := make([]byte, 9<<20)
		for seed := range uint64(testkit.Scale(*caps)) {
			synctest.Test(t, func(t *testing.T) {
				random := rand.New(rand.NewPCG(seed, 25))
				upTo := func(most int) int { return int(math.Pow(float64(most), random.Float64())) }
				limit := os.Getpagesize() * (1 + upTo(8<<20/os.Getpagesize()))
				limit += random.IntN(2) * random.IntN(limit/8)
				q := open(t, offheap.WithMaxBytes(int64(limit)))
				largest := largestItem(t, q, limit)
				require.GreaterOrEqual(t, largest, limit-limit/16-8*os.Getpagesize(), "the manual's limit")
				require.ErrorIs(t, q.EnqueueWait(t.Context(), bytes[:largest+1]), offheap.ErrTooLarge)
				for range 8 {
					size := min(upTo(largest+2), largest)
					for range random.IntN(300) {
						_ = q.Enqueue(bytes[:size-random.IntN(2)*random.IntN(size+1)])
					}
					for q.DequeueBatch(make([][]byte, 16)) > 0 {
					}
					size = []int{largest, largest, upTo(largest+2) - 1}[random.IntN(3)]
					require.NoError(t, q.Enqueue(bytes[:size]), "seed %d: %d bytes of %d, under a cap of %d", seed, size, largest, limit)
					q.Dequeue()
				}
			})
		}
	})
}

func TestBatchIsFlushedBySizeOrByTime(t *testing.T) {
	inBubble(t, func(t *testing.T, open opener[int]) {
		q, began := open(t), time.Now()
		go func() {
			for item := range 9 {
				time.Sleep(10 * time.Second)
				assert.NoError(t, q.Enqueue(item))
			}
			q.CloseSend()
		}()
		for _, step := range []struct {
			room            int
			linger, timeout int // in seconds, as is at
			items           []int
			err             error
			at              int
		}{
			{0, 99, 99, []int{}, nil, 0},
			{3, 99, 5, []int{}, context.DeadlineExceeded, 5},
			{3, 99, 99, []int{0, 1, 2}, nil, 30},
			{3, 15, 99, []int{3, 4}, nil, 55},
			{3, 0, 99, []int{5}, nil, 60},
			{3, 99, 15, []int{6}, nil, 75},
			{3, 99, 99, []int{7, 8}, nil, 90},
			{3, 99, 99, []int{}, offheap.ErrClosed, 90},
		} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Duration(step.timeout)*time.Second)
			items := make([]int, step.room)
			n, err := q.DequeueBatchWait(ctx, items, time.Duration(step.linger)*time.Second)
			cancel()
			require.Equal(t, []any{step.items, step.err, step.at}, []any{items[:n], err, int(time.Since(began).Seconds())})
		}
	})
}

func TestLenIsNeverAboveTheBound(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		const bound = 16
		q := open(t, offheap.WithMaxItems(bound))
		var highest atomic.Int64
		testkit.Together(3, func(worker int) {
			for range testkit.Scale(20_000) {
				switch worker {
				case 0:
					_, _ = q.EnqueueBatch(make([]int, bound))
				case 1:
					q.DequeueBatch(make([]int, bound))
				default:
					highest.Store(max(highest.Load(), int64(q.Len())))
				}
			}
		})
		require.LessOrEqual(t, highest.Load(), int64(bound))
	})
}

func TestQueueFromOutsideServesSelectsInBubbles(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		q := open(t)
		for range 2 {
			synctest.Test(t, func(t *testing.T) {
				first, second := q.Ready(), q.Ready()
				require.NoError(t, q.Enqueue(1))
				<-first
				<-second
				q.Dequeue()
				q.Ready() // abandoned
			})
		}
		ready := q.Ready()
		require.NoError(t, q.Close())
		<-ready
	})
}
