package queue_test

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/queue"
)

// In a bubble, Wait returns only once every waiter is parked, which a polling one
// never would be.
func TestWaitersParkAndAllWake(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		synctest.Test(t, func(t *testing.T) {
			q := open(t)
			var served, closed atomic.Int32
			for range 8 {
				go func() {
					if _, err := q.DequeueWait(t.Context()); err == nil {
						served.Add(1)
					} else if errors.Is(err, offheap.ErrClosed) {
						closed.Add(1)
					}
				}()
			}
			synctest.Wait()
			_, err := q.EnqueueBatch(make([]int, 5))
			require.NoError(t, err)
			synctest.Wait()
			assert.EqualValues(t, 5, served.Load())
			require.NoError(t, q.Close())
			synctest.Wait()
			assert.EqualValues(t, 3, closed.Load())
		})
	})
}

func TestWaitEndsWithItsContextAndTakesNothing(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		synctest.Test(t, func(t *testing.T) {
			q := open(t)
			ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
			defer cancel()
			_, err := q.DequeueWait(ctx)
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			require.NoError(t, q.Enqueue(1))
			_, err = q.DequeueWait(ctx)
			assert.ErrorIs(t, err, context.DeadlineExceeded)
			assert.Equal(t, 1, q.Len())
		})
	})
}

func TestPingPongLosesNoWakeUp(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		queues := [2]anyQueue[int]{open(t), open(t)}
		require.NoError(t, queues[0].Enqueue(0))
		testkit.Together(2, func(side int) {
			for i := range testkit.Scale(2000) {
				v, err := queues[side].DequeueWait(t.Context())
				assert.NoError(t, err)
				assert.Equal(t, 2*i+side, v)
				assert.NoError(t, queues[1-side].Enqueue(v+1))
			}
		})
	})
}

// inBubble runs a test of every queue where it can tell that goroutines are parked.
func inBubble(t *testing.T, test func(*testing.T, opener[int])) {
	forEachQueue(t, func(t *testing.T, open opener[int]) { synctest.Test(t, func(t *testing.T) { test(t, open) }) })
}

// start runs f, and returns its error once every goroutine has ended or is parked.
func start(f func() error) *error {
	result := new(errParked)
	go func() { *result = f() }()
	synctest.Wait()
	return result
}

var errParked = errors.New("still parked")

func TestBoundIsExact(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		for _, bound := range []int{1, 3, 2500} {
			q := open(t, offheap.WithMaxItems(bound))
			for range 3 {
				require.NoError(t, q.Enqueue(0))
				n, err := q.EnqueueBatch(make([]int, bound))
				require.ErrorIs(t, err, offheap.ErrFull)
				require.Equal(t, bound-1, n)
				require.ErrorContains(t, q.Enqueue(0), fmt.Sprintf("bound of %d items", bound))
				require.Equal(t, bound, q.DequeueBatch(make([]int, bound+1)))
			}
		}
	})
}

func TestRefusedItemKeepsNoPlace(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		q := open(t, offheap.WithMaxItems(1), offheap.WithMaxBytes(1<<20))
		require.ErrorIs(t, q.Enqueue(make([]byte, 2<<20)), offheap.ErrTooLarge)
		require.NoError(t, q.Enqueue(nil))
	})
}

func TestProducersParkAtTheBound(t *testing.T) {
	inBubble(t, func(t *testing.T, open opener[int]) {
		q := open(t, offheap.WithMaxItems(2))
		ctx, cancel := context.WithCancel(t.Context())
		var results []*error
		for item := range 6 {
			results = append(results, start(func() error { return q.EnqueueWait(ctx, item) }))
		}
		outcomes := func() (all []error) {
			synctest.Wait()
			for _, result := range results {
				all = append(all, *result)
			}
			return all
		}
		require.Equal(t, []error{nil, nil, errParked, errParked, errParked, errParked}, outcomes())
		require.Equal(t, 2, q.DequeueBatch(make([]int, 2)))
		require.Equal(t, []error{nil, nil, nil, nil, errParked, errParked}, outcomes())
		cancel()
		require.Equal(t, []error{nil, nil, nil, nil, context.Canceled, context.Canceled}, outcomes())
		q.CloseSend()
		require.Equal(t, []int{2, 3}, slices.Sorted(q.Items(t.Context())))
	})
}

func TestClosingWakesBothSides(t *testing.T) {
	for name, end := range map[string]func(anyQueue[int]){"CloseSend": anyQueue[int].CloseSend, "Close": func(q anyQueue[int]) { q.Close() }} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, open opener[int]) {
				empty, full := open(t), open(t, offheap.WithMaxItems(1))
				require.NoError(t, full.Enqueue(1))
				var results []*error
				for range 3 {
					results = append(results,
						start(func() error { return full.EnqueueWait(t.Context(), 2) }),
						start(func() error { return empty.DequeueView(t.Context(), func(int) {}) }),
						start(func() error { <-empty.Ready(); return empty.Enqueue(1) }))
				}
				for _, result := range results {
					require.Equal(t, errParked, *result)
				}
				for range 2 {
					end(empty)
					end(full)
				}
				synctest.Wait()
				for _, result := range results {
					require.Equal(t, offheap.ErrClosed, *result)
				}
			})
		})
	}
}

func TestCloseSendKeepsWhatWasAccepted(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[string]) {
		q, large := open(t), strings.Repeat("x", 50_000)
		_, err := q.EnqueueBatch([]string{"a", "b", large, "d"})
		require.NoError(t, err)
		q.CloseSend()
		n, err := q.EnqueueBatch([]string{large, "e", "f"})
		require.Equal(t, offheap.ErrClosed, err)
		require.Zero(t, n)
		for item := range q.Items(t.Context()) {
			require.Equal(t, "a", item)
			break
		}
		require.Equal(t, []string{"b", large, "d"}, slices.Collect(q.Items(t.Context())))
		_, err = q.DequeueWait(t.Context())
		require.Equal(t, offheap.ErrClosed, err)
		q.Reclaim()
		require.EqualValues(t, 1, q.Stats().InUse)
	})
}

// Producers race with CloseSend and with their own deadlines, and consumers of every kind with both.
func TestWhatWasAcceptedArrivesOnce(t *testing.T) {
	forEachQueue(t, func(t *testing.T, open opener[int]) {
		for round := range testkit.Scale(100) {
			const producers = 3
			q := open(t, testkit.Eager, offheap.WithMaxItems(round%4))
			var accepted, arrived [producers + 3][]int
			var tried atomic.Int64
			testkit.Together(len(accepted), func(worker int) {
				note := func(item int) { arrived[worker] = append(arrived[worker], item) }
				switch worker {
				default:
					for err := error(nil); err != offheap.ErrClosed; {
						item := int(tried.Add(1))
						if item == 60 {
							q.CloseSend()
						}
						ctx, cancel := context.WithTimeout(t.Context(), time.Duration(item%5)*20*time.Microsecond)
						if err = q.EnqueueWait(ctx, item); err == nil {
							accepted[worker] = append(accepted[worker], item)
						}
						cancel()
					}
				case producers:
					for item := range q.Items(t.Context()) {
						note(item)
					}
				case producers + 1:
					for q.DequeueView(t.Context(), note) == nil {
					}
				case producers + 2:
					for !q.Drained() {
						<-q.Ready()
						if item, ok := q.Dequeue(); ok {
							note(item)
						}
					}
				}
			})
			require.Equal(t, slices.Sorted(slices.Values(slices.Concat(accepted[:]...))), slices.Sorted(slices.Values(slices.Concat(arrived[:]...))))
		}
	})
}

func TestReadyWakesEverySelect(t *testing.T) {
	inBubble(t, func(t *testing.T, open opener[int]) {
		q := open(t)
		q.Ready() // abandoned
		wait := func() error { <-q.Ready(); return nil }
		first, second := start(wait), start(wait)
		require.Equal(t, []error{errParked, errParked}, []error{*first, *second})
		require.NoError(t, q.Enqueue(1))
		third := start(wait)
		require.Equal(t, []error{nil, nil, nil}, []error{*first, *second, *third})
		q.Dequeue()
		require.Equal(t, errParked, *start(wait))
		q.CloseSend()
	})
}

// The callback may take as long as it likes, so the next waiter must be woken before it runs.
func TestViewThatBlocksHoldsUpNobody(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[string]) {
		synctest.Test(t, func(t *testing.T) {
			q, release := open(t, testkit.Eager, offheap.WithMaxItems(2)), make(chan struct{})
			var viewing atomic.Int32
			for range 2 {
				start(func() error {
					return q.DequeueView(t.Context(), func(item string) {
						viewing.Add(1)
						<-release
						assert.Contains(t, []string{"a", "a large item"}, item)
					})
				})
			}
			_, err := q.EnqueueBatch([]string{"a", "a large item"})
			require.NoError(t, err)
			synctest.Wait()
			require.EqualValues(t, 2, viewing.Load())
			for range 20 {
				require.NoError(t, q.EnqueueWait(t.Context(), "b"))
				q.Dequeue()
			}
			close(release)
			synctest.Wait()
			q.Reclaim()
			require.EqualValues(t, 1, q.Stats().InUse)
		})
	})
}

func TestProducersParkAtTheCap(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		synctest.Test(t, func(t *testing.T) {
			const limit = 2 << 20
			q, large := open(t, offheap.WithMaxBytes(limit), offheap.WithMaxItems(2)), make([]byte, limit*2/3)
			require.NoError(t, q.Enqueue(large))
			result := start(func() error { return q.EnqueueWait(t.Context(), large) })
			require.NoError(t, q.DequeueView(t.Context(), func([]byte) {
				time.Sleep(10 * time.Millisecond) // the queue is empty, but its memory is not free
				require.Equal(t, errParked, *result)
			}))
			synctest.Wait()
			require.NoError(t, *result)

			result = start(func() error { return q.EnqueueWait(t.Context(), large) })
			q.Dequeue()
			synctest.Wait()
			require.NoError(t, *result)
		})
	})
}

func TestItemThatCanNeverFitDoesNotWait(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		synctest.Test(t, func(t *testing.T) {
			const limit = 1 << 20
			q := open(t, offheap.WithMaxBytes(limit), offheap.WithMaxItems(1))
			for _, size := range []int{limit + 1, limit - 100} {
				require.ErrorIs(t, *start(func() error { return q.EnqueueWait(t.Context(), make([]byte, size)) }), offheap.ErrTooLarge)
			}
			require.NoError(t, q.EnqueueWait(t.Context(), make([]byte, limit/2)))
			require.ErrorIs(t, *start(func() error { return q.EnqueueWait(t.Context(), make([]byte, limit+1)) }), offheap.ErrTooLarge, "at the bound")
		})
	})
}

// Each item needs the memory of the one before, and must never be taken for one that cannot fit.
func TestLargeItemsTakeTurnsUnderACap(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		const limit, each = 1 << 20, 20
		q := open(t, offheap.WithMaxBytes(limit))
		testkit.Together(3, func(worker int) {
			for range each {
				if worker > 0 {
					assert.NoError(t, q.EnqueueWait(t.Context(), make([]byte, limit*3/5)))
					continue
				}
				for range 2 {
					assert.NoError(t, q.DequeueView(t.Context(), func([]byte) {}))
				}
			}
		})
	})
}

func TestSmallItemsLieInTheSegment(t *testing.T) {
	type message struct {
		id   int
		text string
	}
	q, sent := testkit.Open(t, queue.NewSegmented[message]), message{1, strings.Repeat("x", 200)}
	empty := q.Stats()
	for range 10 {
		require.NoError(t, q.Enqueue(sent))
	}
	require.Equal(t, empty, q.Stats())
}

func TestWaitingCallsAllocateNothing(t *testing.T) {
	if codec.MayCheckLoans {
		t.Skip("this build lends copies")
	}
	forEachSchemed(t, func(t *testing.T, open opener[[]byte]) {
		q, message, bytes := open(t, offheap.WithMaxItems(8)), make([]byte, 200), 0
		count := func(item []byte) { bytes += len(item) }
		require.Zero(t, testing.AllocsPerRun(2000, func() {
			_ = q.EnqueueWait(t.Context(), message)
			<-q.Ready()
			_ = q.DequeueView(t.Context(), count)
		}))
		require.Equal(t, 2001*200, bytes)
	})
}

// A fickle does what its number says when it is marshalled, and can be made to panic when it is unmarshalled.
type fickle struct{ n *int }

const exits, looksFull = 1, 2

var unmarshallersPanic atomic.Bool

func (f fickle) MarshalBinary() ([]byte, error) {
	switch *f.n {
	case exits:
		runtime.Goexit()
	case looksFull:
		return nil, offheap.ErrFull
	}
	return nil, nil
}

func (f *fickle) UnmarshalBinary([]byte) error {
	if unmarshallersPanic.Load() {
		panic("unwell")
	}
	return nil
}

func TestBadMarshallerCostsNoOtherItem(t *testing.T) {
	forEachSchemed(t, func(t *testing.T, open opener[fickle]) {
		q, sound := open(t, offheap.WithMaxItems(3)), fickle{new(0)}
		testkit.Together(1, func(int) { _, _ = q.EnqueueBatch([]fickle{sound, sound, {new(exits)}}) })
		require.Equal(t, 2, q.DequeueBatch(make([]fickle, 3)))
		q.Reclaim()
		require.EqualValues(t, 1, q.Stats().InUse)
		require.ErrorContains(t, q.EnqueueWait(t.Context(), fickle{new(looksFull)}), "marshalling")

		_, err := q.EnqueueBatch([]fickle{sound, sound, sound})
		require.NoError(t, err)
		unmarshallersPanic.Store(true)
		defer unmarshallersPanic.Store(false)
		require.Panics(t, func() { q.DequeueBatch(make([]fickle, 3)) })
		require.Equal(t, 2, q.Len())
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
