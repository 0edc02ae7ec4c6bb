//go:build offheap_sim

package scenes

import (
	"context"
	"errors"
	"iter"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

type waitingQueue interface {
	Enqueue(int) error
	EnqueueBatch([]int) (int, error)
	EnqueueWait(context.Context, int) error
	Dequeue() (int, bool)
	DequeueBatch([]int) int
	DequeueWait(context.Context) (int, error)
	DequeueBatchWait(context.Context, []int, time.Duration) (int, error)
	Items(context.Context) iter.Seq[int]
	Ready() <-chan struct{}
	Len() int
	CloseSend()
	Close() error
}

func forEachQueue(t *testing.T, build func(*scene, waitingQueue), opts ...offheap.Option) {
	for name, construct := range map[string]func(*scene) waitingQueue{
		"queue":     func(s *scene) waitingQueue { return open(s, queue.New[int], opts...) },
		"counted":   func(s *scene) waitingQueue { return open(s, queue.NewCounted[int], opts...) },
		"segmented": func(s *scene) waitingQueue { return open(s, queue.NewSegmented[int], append(opts, check.Eager)...) },
	} {
		t.Run(name, func(t *testing.T) { exhaust(t, 2, func(s *scene) { build(s, construct(s)) }) })
	}
}

// A steppedContext ends in a step that the explorer can see.
type steppedContext struct {
	context.Context
	cancelled tagged.Counter
}

func (c *steppedContext) Err() error {
	if c.cancelled.Load() != 0 {
		return context.Canceled
	}
	return nil
}

// A lost wake-up shows as a deadlock.
func TestBatchWakesTwoWaiters(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		var out []int
		for range 2 {
			s.Go(func() {
				item, err := q.DequeueWait(context.Background())
				succeed(err)
				out = append(out, item)
			})
		}
		s.Go(func() { _, err := q.EnqueueBatch([]int{1, 2}); succeed(err) })
		s.After(func() { expectSameItems([]int{1, 2}, out) })
	})
}

func TestCancelledWaiterLeavesTheWakeUp(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		ctx := &steppedContext{Context: context.Background()}
		s.Go(func() {
			if item, err := q.DequeueWait(ctx); err == nil {
				succeed(q.Enqueue(item))
			}
		})
		s.Go(func() { _, err := q.DequeueWait(context.Background()); succeed(err) })
		s.Go(func() { ctx.cancelled.Store(1); succeed(q.Enqueue(1)) })
		s.After(func() { expect(q.Len() == 0, check.DuplicatedItem, "an item is left") })
	})
}

func TestCloseWakesEveryWaiter(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		for range 2 {
			s.Go(func() {
				_, err := q.DequeueWait(context.Background())
				expect(errors.Is(err, offheap.ErrClosed), check.UnexpectedError, "%v", err)
			})
		}
		s.Go(func() { q.Close() })
	})
}

func TestBatchWakesTwoProducers(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		_, err := q.EnqueueBatch([]int{1, 2})
		succeed(err)
		for item := range 2 {
			s.Go(func() { succeed(q.EnqueueWait(context.Background(), item)) })
		}
		s.Go(func() { q.DequeueBatch(make([]int, 2)) })
		s.After(func() { expect(q.Len() == 2, check.LostItem, "%d items are left", q.Len()) })
	}, offheap.WithMaxItems(2))
}

func TestCancelledProducerAddsNothing(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		ctx := &steppedContext{Context: context.Background()}
		succeed(q.Enqueue(1))
		s.Go(func() {
			if q.EnqueueWait(ctx, 2) == nil {
				q.Dequeue()
			}
		})
		s.Go(func() { succeed(q.EnqueueWait(context.Background(), 3)) })
		s.Go(func() { ctx.cancelled.Store(1); q.Dequeue() })
		s.After(func() { expectSameItems([]int{3}, drain(q)) })
	}, offheap.WithMaxItems(1))
}

func drain(q waitingQueue) []int {
	items := make([]int, 8)
	return items[:q.DequeueBatch(items)]
}

func TestCloseSendLosesNothing(t *testing.T) {
	for name, bound := range map[string]int{"unbounded": 0, "bounded": 1} {
		t.Run(name, func(t *testing.T) {
			forEachQueue(t, func(s *scene, q waitingQueue) {
				in, out := []int{1}, []int{}
				succeed(q.Enqueue(1))
				s.Go(func() {
					for item := 2; item <= 3; item++ {
						if err := q.EnqueueWait(context.Background(), item); err != nil {
							expect(err == offheap.ErrClosed, check.UnexpectedError, "%v", err)
							return
						}
						in = append(in, item)
					}
				})
				s.Go(func() { out = slices.Collect(q.Items(context.Background())) })
				s.Go(q.CloseSend)
				s.After(func() { expectSameItems(in, out) })
			}, offheap.WithMaxItems(bound))
		})
	}
}

func TestReadyNeverSleepsBesideAnItem(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		var channels []<-chan struct{}
		for range 2 {
			s.Go(func() { ready := q.Ready(); channels = append(channels, ready) })
		}
		s.Go(func() { succeed(q.Enqueue(1)) })
		s.After(func() {
			for _, ready := range channels {
				select {
				case <-ready:
				default:
					expect(false, check.Deadlock, "a select sleeps beside an item")
				}
			}
		})
	})
}

// A consumer abandons one cell of a run, and the items from there on must still come out in order.
func TestRunKeepsItsOrder(t *testing.T) {
	forEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		exhaust(t, 3, func(s *scene) {
			q := open(s, queue.NewSegmented[int], scheme, check.Eager)
			in, out := []int{1, 2, 3}, []int{}
			s.Go(func() { _, err := q.EnqueueBatch(in); succeed(err) })
			s.Go(func() {
				if item, ok := q.Dequeue(); ok {
					out = append(out, item)
				}
				out = append(out, drain(q)...)
			})
			s.After(func() {
				out = append(out, drain(q)...)
				expect(slices.Equal(in, out), check.NotLinearizable, "%v came out", out)
			})
		})
	})
}

// A takes the only place, and gives it back because its item is too large for the cap.
func TestPlaceThatIsNotUsedWakesAProducer(t *testing.T) {
	tooLarge := strings.Repeat("L", 5*vm.PageSize)
	exhaust(t, 2, func(s *scene) {
		q := open(s, queue.New[string], offheap.WithMaxItems(1), offheap.WithMaxBytes(int64(4*vm.PageSize)))
		s.Go(func() { expect(q.Enqueue(tooLarge) != nil, check.InventedItem, "an item larger than the cap got in") })
		s.Go(func() { succeed(q.EnqueueWait(context.Background(), "small")) })
	})
}

// B takes an item from under A, and so A asks for the next. B's later Dequeue then takes one out for A, while C ends A's wait.
func TestItemIsHandedOverOnce(t *testing.T) {
	for name, end := range map[string]func(waitingQueue, *steppedContext){
		"cancel":    func(_ waitingQueue, ctx *steppedContext) { ctx.cancelled.Store(1) },
		"CloseSend": func(q waitingQueue, _ *steppedContext) { q.CloseSend() },
	} {
		t.Run(name, func(t *testing.T) {
			forEachQueue(t, func(s *scene, q waitingQueue) {
				ctx := &steppedContext{Context: context.Background()}
				var in, out []int
				var overtaken tagged.Counter
				pass := func(item int) {
					if q.Enqueue(item) == nil {
						in = append(in, item)
					}
					if item, ok := q.Dequeue(); ok {
						out = append(out, item)
					}
				}
				s.Go(func() {
					if item, err := q.DequeueWait(ctx); err == nil {
						out = append(out, item)
					}
				})
				s.Go(func() {
					pass(1)
					overtaken.Store(1)
					pass(2)
				})
				s.Go(func() {
					for overtaken.Load() == 0 {
						step.Wait()
					}
					end(q, ctx)
				})
				s.After(func() { expectSameItems(in, append(out, drain(q)...)) })
			})
		})
	}
}

// B takes the only place from under A, and so A asks for the next. B must get a place again after A has left, for any reason.
func TestPlaceIsKeptOnlyWhileItIsWanted(t *testing.T) {
	for name, end := range map[string]func(waitingQueue, *steppedContext){
		"cancel":    func(_ waitingQueue, ctx *steppedContext) { ctx.cancelled.Store(1) },
		"CloseSend": func(q waitingQueue, _ *steppedContext) { q.CloseSend() },
	} {
		t.Run(name, func(t *testing.T) {
			forEachQueue(t, func(s *scene, q waitingQueue) {
				ctx := &steppedContext{Context: context.Background()}
				succeed(q.Enqueue(1))
				in, out := []int{1}, []int{}
				add := func(item int, err error) {
					if err == nil {
						in = append(in, item)
					}
				}
				s.Go(func() {
					add(2, q.EnqueueWait(ctx, 2))
					taken := drain(q)
					out = append(out, taken...)
				})
				s.Go(func() {
					taken := drain(q)
					add(3, q.Enqueue(3))
					taken = append(taken, drain(q)...)
					end(q, ctx)
					add(4, q.EnqueueWait(context.Background(), 4))
					taken = append(taken, drain(q)...)
					out = append(out, taken...)
				})
				s.After(func() { expectSameItems(in, append(out, drain(q)...)) })
			}, offheap.WithMaxItems(1))
		})
	}
}

func TestLingeringBatchEndsWithCloseSend(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		s.Go(func() {
			items := make([]int, 3)
			n, err := q.DequeueBatchWait(context.Background(), items, time.Hour)
			succeed(err)
			expect(slices.Equal(items[:n], []int{1, 2}), check.LostItem, "the batch is %v", items[:n])
		})
		s.Go(func() { succeed(q.Enqueue(1)); succeed(q.Enqueue(2)); q.CloseSend() })
	})
}

func TestFirstWaiterThatWasOvertakenIsWokenAgain(t *testing.T) {
	t.Run("consumer", func(t *testing.T) {
		forEachQueue(t, func(s *scene, q waitingQueue) {
			s.Go(func() { _, err := q.DequeueWait(context.Background()); succeed(err) })
			s.Go(func() { succeed(q.Enqueue(1)); q.Dequeue() })
			s.Go(func() { succeed(q.Enqueue(2)) })
		})
	})
	t.Run("producer", func(t *testing.T) {
		forEachQueue(t, func(s *scene, q waitingQueue) {
			succeed(q.Enqueue(1))
			var isRefilled tagged.Counter
			s.Go(func() { succeed(q.EnqueueWait(context.Background(), 2)) })
			s.Go(func() { q.Dequeue(); _ = q.Enqueue(3); isRefilled.Store(1) })
			s.Go(func() {
				for isRefilled.Load() == 0 {
					step.Wait()
				}
				q.Dequeue()
			})
		}, offheap.WithMaxItems(1))
	})
}

// A stalls after its first read of the tail. B then moves both ends, and stalls in an enqueue, which may reuse the first dummy.
func TestStaleTailMisleadsNobody(t *testing.T) {
	for name, construct := range map[string]func(*scene) waitingQueue{
		"queue":   func(s *scene) waitingQueue { return open(s, queue.New[int], offheap.WithScheme(refcount.Scheme())) },
		"counted": func(s *scene) waitingQueue { return open(s, queue.NewCounted[int]) },
	} {
		for _, first := range []string{"Enqueue", "Dequeue"} {
			t.Run(name+"/"+first, func(t *testing.T) {
				exhaust(t, 2, func(s *scene) {
					q, out := construct(s), []int{}
					dequeue := func() bool {
						item, ok := q.Dequeue()
						if ok {
							out = append(out, item)
						}
						return ok
					}
					s.Go(func() {
						if first == "Dequeue" {
							dequeue()
						}
						succeed(q.Enqueue(1))
						expect(dequeue() || len(out) > 0 && first == "Dequeue", check.NotLinearizable, "the queue was empty after an enqueue")
					})
					s.Go(func() { succeed(q.Enqueue(2)); dequeue(); succeed(q.Enqueue(3)) })
					s.After(func() { expectSameItems([]int{1, 2, 3}, append(out, drain(q)...)) })
				})
			})
		}
	}
}

// The consumer may be given the second item directly, but only once the first is out of the queue.
func TestDirectItemOvertakesNothing(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		var out []int
		s.Go(func() {
			item, err := q.DequeueWait(context.Background())
			succeed(err)
			out = append(out, item)
		})
		s.Go(func() { _, err := q.EnqueueBatch([]int{1}); succeed(err) })
		s.Go(func() {
			if q.Len() > 0 {
				succeed(q.Enqueue(2))
			}
		})
		s.After(func() { expect(out[0] == 1, check.NotLinearizable, "item %d came out first", out[0]) })
	})
}

func TestNoItemIsGivenDirectlyAfterARefusal(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		s.Go(func() { q.DequeueWait(context.Background()) })
		s.Go(q.CloseSend)
		s.Go(func() {
			if _, err := q.EnqueueBatch([]int{1}); err != nil {
				expect(q.Enqueue(2) == offheap.ErrClosed, check.NotLinearizable, "an item got in after another was refused")
			}
		})
	})
}

func TestDirectItemSurvivesACancellation(t *testing.T) {
	forEachQueue(t, func(s *scene, q waitingQueue) {
		ctx, received := &steppedContext{Context: context.Background()}, 0
		s.Go(func() { received, _ = q.DequeueWait(ctx) })
		s.Go(func() { succeed(q.Enqueue(1)) })
		s.Go(func() { ctx.cancelled.Store(1) })
		s.After(func() {
			expect(received+q.Len() == 1, check.LostItem, "the consumer got %d, and %d items are left", received, q.Len())
		})
	})
}
