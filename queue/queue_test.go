package queue_test

import (
	"context"
	"iter"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/queue"
)

type anyQueue[T any] interface {
	Enqueue(T) error
	Dequeue() (T, bool)
	DequeueWait(context.Context) (T, error)
	EnqueueBatch([]T) (int, error)
	DequeueBatch([]T) int
	Len() int
	Stats() offheap.Stats
	Reclaim()
	Close() error
	EnqueueWait(context.Context, T) error
	DequeueView(context.Context, func(T)) error
	Items(context.Context) iter.Seq[T]
	Ready() <-chan struct{}
	CloseSend()
	Drained() bool
	DequeueBatchWait(context.Context, []T, time.Duration) (int, error)
}

type opener[T any] func(testkit.T, ...offheap.Option) anyQueue[T]

// forEachSchemed runs test on the queues that take a scheme, under each.
func forEachSchemed[T any](t *testing.T, test func(*testing.T, opener[T])) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		t.Run("linked", func(t *testing.T) {
			test(t, func(t testkit.T, opts ...offheap.Option) anyQueue[T] {
				return testkit.Open(t, queue.New[T], append(opts, scheme)...)
			})
		})
		t.Run("segmented", func(t *testing.T) {
			test(t, func(t testkit.T, opts ...offheap.Option) anyQueue[T] {
				return testkit.Open(t, queue.NewSegmented[T], append(opts, scheme)...)
			})
		})
	})
}

func forEachQueue(t *testing.T, test func(*testing.T, opener[int])) {
	forEachSchemed(t, test)
	t.Run("counted", func(t *testing.T) {
		test(t, func(t testkit.T, opts ...offheap.Option) anyQueue[int] {
			return testkit.Open(t, queue.NewCounted[int], opts...)
		})
	})
}

func matchesSlice[T any](items *rapid.Generator[T]) func(*testing.T, opener[T]) {
	return func(t *testing.T, open opener[T]) {
		rapid.Check(t, func(t *rapid.T) {
			q := open(t, rapid.SampledFrom([]offheap.Option{testkit.Eager, offheap.WithMaxBytes(1 << 20)}).Draw(t, "option"))
			model := []T{}
			t.Repeat(map[string]func(*rapid.T){
				"enqueue": func(t *rapid.T) {
					v := items.Draw(t, "v")
					require.NoError(t, q.Enqueue(v))
					model = append(model, v)
				},
				"enqueueBatch": func(t *rapid.T) {
					batch := rapid.SliceOfN(items, 0, 9).Draw(t, "batch")
					n, err := q.EnqueueBatch(batch)
					require.NoError(t, err)
					require.Equal(t, len(batch), n)
					model = append(model, batch...)
				},
				"dequeue": func(t *rapid.T) {
					v, ok := q.Dequeue()
					if require.Equal(t, len(model) > 0, ok); ok {
						require.Equal(t, model[0], v)
						model = model[1:]
					}
				},
				"dequeueBatch": func(t *rapid.T) {
					batch := make([]T, rapid.IntRange(0, 9).Draw(t, "room"))
					n := min(len(batch), len(model))
					require.Equal(t, model[:n], batch[:q.DequeueBatch(batch)])
					model = model[n:]
				},
				"": func(t *rapid.T) { require.Equal(t, len(model), q.Len()) },
			})
			require.Equal(t, len(model), q.DequeueBatch(make([]T, len(model)+1)))
			q.Reclaim()
			require.EqualValues(t, 1, q.Stats().InUse)
		})
	}
}

func TestMatchesSliceOfInts(t *testing.T) { forEachQueue(t, matchesSlice(rapid.Int())) }

func TestMatchesSliceOfStrings(t *testing.T) {
	forEachSchemed(t, matchesSlice(rapid.OneOf(rapid.StringN(0, 8, -1), rapid.Map(rapid.IntRange(0, 3000), func(n int) string {
		return strings.Repeat("x", n) // the longest lie apart
	}))))
}

// transfer sends numbered items from three producers to three consumers, singly and
// in batches, and checks that each arrives once and in its producer's order.
func transfer[T any](encode func(int) T, decode func(T) int) func(*testing.T, opener[T]) {
	return func(t *testing.T, open opener[T]) {
		const sides = 3
		each := testkit.Scale(3000)
		q := open(t, testkit.Eager)
		ctx, finish := context.WithCancel(t.Context())
		defer finish()
		arrived := make([]atomic.Int32, sides*each)
		var total atomic.Int64
		testkit.Together(2*sides, func(worker int) {
			if worker < sides {
				for i := worker * each; i < (worker+1)*each; i += 3 {
					assert.NoError(t, q.Enqueue(encode(i)))
					_, err := q.EnqueueBatch([]T{encode(i + 1), encode(i + 2)})
					assert.NoError(t, err)
				}
				return
			}
			var next [sides]int
			for batch := make([]T, 4); ; {
				var err error
				if batch[0], err = q.DequeueWait(ctx); err != nil {
					return
				}
				for _, item := range batch[:1+q.DequeueBatch(batch[1:])] {
					i := decode(item)
					assert.GreaterOrEqual(t, i, next[i/each])
					next[i/each] = i + 1
					assert.EqualValues(t, 1, arrived[i].Add(1))
					if total.Add(1) == int64(len(arrived)) {
						finish()
					}
				}
			}
		})
		q.Reclaim()
		assert.Zero(t, q.Len())
		assert.EqualValues(t, 1, q.Stats().InUse)
	}
}

func TestIntsArriveOnceAndInOrder(t *testing.T) {
	same := func(i int) int { return i }
	forEachQueue(t, transfer(same, same))
}

func TestStringsArriveOnceAndInOrder(t *testing.T) {
	forEachSchemed(t, transfer(strconv.Itoa, func(s string) int {
		i, _ := strconv.Atoi(s) // a damaged item shows up as a second 0
		return i
	}))
}

func TestBatchStopsAtTheCapAndKeepsItsPrefix(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		q := open(t, offheap.WithMaxBytes(64<<10))
		items := make([]int, 10_000)
		for i := range items {
			items[i] = i
		}
		for range 3 {
			n, err := q.EnqueueBatch(items)
			require.ErrorIs(t, err, offheap.ErrFull)
			require.Greater(t, n, 1000)
			got := make([]int, len(items))
			require.Equal(t, items[:n], got[:q.DequeueBatch(got)])
		}
	})
}

func TestDequeueFreesALargeItemAtOnce(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		q := open(t, offheap.WithMaxBytes(3<<20))
		large := make([]byte, 2<<20)
		for range 2 {
			require.NoError(t, q.Enqueue(large))
			require.ErrorIs(t, q.Enqueue(large), offheap.ErrFull)
			got, _ := q.Dequeue()
			require.Len(t, got, len(large))
		}
	})
}
