package queue_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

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
