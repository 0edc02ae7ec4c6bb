package cache

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

type loader = func(context.Context) ([]byte, time.Duration, error)

// slowly returns a loader that takes a second.
func slowly(calls *atomic.Int32, then func() ([]byte, error)) loader {
	return func(ctx context.Context) ([]byte, time.Duration, error) {
		calls.Add(1)
		select {
		case <-ctx.Done():
			return nil, 0, ctx.Err()
		case <-time.After(time.Second):
		}
		value, err := then()
		return value, time.Minute, err
	}
}

func returns(value string) func() ([]byte, error) {
	return func() ([]byte, error) { return []byte(value), nil }
}

type outcome struct {
	value string
	err   error
}

// ask calls LoadOrCompute on a goroutine of its own, and returns once that is blocked or done.
func (b blobs) ask(ctx context.Context, load loader) (wait func() outcome) {
	var caller sync.WaitGroup
	var o outcome
	caller.Go(func() {
		defer func() {
			if recover() != nil {
				o.err = errPanicked
			}
		}()
		value, err := b.LoadOrCompute(ctx, 1, load)
		o = outcome{string(value), err}
		clear(value) // each caller has its own
	})
	synctest.Wait()
	return func() outcome { caller.Wait(); return o }
}

var errLoad, errPanicked = errors.New("the source is down"), errors.New("panicked")

func TestWhatWaitersGet(t *testing.T) {
	large := string(pattern[:mebibytes(1)/4])
	computeC := func([]byte, time.Duration, bool) ([]byte, time.Duration, offheap.Op) {
		return []byte("c"), 0, offheap.Update
	}
	for name, c := range map[string]struct {
		load          func() ([]byte, error)
		meanwhile     func(c blobs, cancel func())
		first, others outcome
		calls         int32
		kept          string
	}{
		"value":      {load: returns("a"), first: outcome{value: "a"}, others: outcome{value: "a"}, calls: 1, kept: "a"},
		"too large":  {load: returns(large), first: outcome{value: large}, others: outcome{value: large}, calls: 1},
		"error":      {load: func() ([]byte, error) { return nil, errLoad }, first: outcome{err: errLoad}, others: outcome{err: errLoad}, calls: 1},
		"panic":      {load: func() ([]byte, error) { panic("oops") }, first: outcome{err: errPanicked}, others: outcome{value: "b"}, calls: 2, kept: "b"},
		"Goexit":     {load: func() ([]byte, error) { runtime.Goexit(); return nil, nil }, others: outcome{value: "b"}, calls: 2, kept: "b"},
		"cancelled":  {returns("a"), func(_ blobs, cancel func()) { cancel() }, outcome{err: context.Canceled}, outcome{value: "b"}, 2, "b"},
		"stored":     {returns("a"), func(c blobs, _ func()) { _ = c.Store(1, []byte("c")) }, outcome{value: "c"}, outcome{value: "c"}, 1, "c"},
		"deleted":    {returns("a"), func(c blobs, _ func()) { c.Delete(1) }, outcome{value: "a"}, outcome{value: "b"}, 2, "b"},
		"DeleteFunc": {returns("a"), func(c blobs, _ func()) { c.DeleteFunc(nil) }, outcome{value: "a"}, outcome{value: "b"}, 2, "b"},
		"taken":      {returns("a"), func(c blobs, _ func()) { c.LoadAndDelete(1) }, outcome{value: "a"}, outcome{value: "b"}, 2, "b"},
		"computed":   {returns("a"), func(c blobs, _ func()) { _, _, _ = c.Compute(1, computeC) }, outcome{value: "c"}, outcome{value: "c"}, 1, "c"},
		"cleared":    {returns("a"), func(c blobs, _ func()) { c.Clear() }, outcome{value: "a"}, outcome{value: "b"}, 2, "b"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				b, calls := openBlobs(t, mebibytes(1)), new(atomic.Int32)
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				first := b.ask(ctx, slowly(calls, c.load))
				others := []func() outcome{b.ask(t.Context(), slowly(calls, returns("b"))), b.ask(t.Context(), slowly(calls, returns("b")))}
				if c.meanwhile != nil {
					c.meanwhile(b, cancel)
				}
				require.Equal(t, []outcome{c.first, c.others, c.others}, []outcome{first(), others[0](), others[1]()})
				require.Equal(t, c.calls, calls.Load())
				kept, _ := b.Load(1)
				require.Equal(t, c.kept, string(kept))
				require.Zero(t, b.flights.shard(b.hasher.Order(1)).count.Load())
			})
		})
	}
}

func TestWaiterThatGivesUpLeavesTheLoadRunning(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, calls := openBlobs(t, mebibytes(1)), new(atomic.Int32)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		first := b.ask(t.Context(), slowly(calls, returns("a")))
		require.Equal(t, outcome{err: context.DeadlineExceeded}, b.ask(ctx, nil)())
		require.Equal(t, outcome{value: "a"}, first())
		require.Equal(t, outcome{value: "a"}, b.ask(t.Context(), nil)())
		require.Equal(t, Counters{Hits: 1, Misses: 2}, b.Counters())
		time.Sleep(time.Minute)
		require.Equal(t, outcome{value: "b"}, b.ask(t.Context(), slowly(calls, returns("b")))())
	})
}

func TestCloseReleasesWaitersAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, began := openBlobs(t, mebibytes(1)), time.Now()
		first, waiter := b.ask(t.Context(), slowly(new(atomic.Int32), returns("a"))), b.ask(t.Context(), nil)
		require.NoError(t, b.Close())
		require.ErrorIs(t, waiter().err, offheap.ErrClosed)
		require.Zero(t, time.Since(began))
		require.ErrorIs(t, first().err, offheap.ErrClosed)
	})
}

// The key is deleted more often than it can be loaded. Each caller gets a value that was loaded after the last deletion before its call.
func TestNobodyWaitsForMoreThanTwoLoads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const loadTime = 50 * time.Millisecond
		c := open[int, int64](t, mebibytes(1))
		var source atomic.Int64
		var callers sync.WaitGroup
		for tick := range 400 {
			if time.Sleep(5 * time.Millisecond); tick%8 == 0 {
				source.Add(1)
				c.Delete(1)
			}
			began, floor := time.Now(), source.Load()
			callers.Go(func() {
				got, err := c.LoadOrCompute(t.Context(), 1, func(context.Context) (int64, time.Duration, error) {
					defer time.Sleep(loadTime)
					return source.Load(), 0, nil
				})
				assert.NoError(t, err)
				assert.GreaterOrEqual(t, got, floor)
				assert.LessOrEqual(t, time.Since(began), 2*loadTime)
			})
		}
		callers.Wait()
	})
}

// A writer changes the source and then deletes the key. No caller that starts later may get the old value.
func TestDeleteInvalidatesALoad(t *testing.T) {
	c := open[int, int64](t, mebibytes(1))
	var source, invalidated atomic.Int64
	var loading atomic.Int32
	load := func(context.Context) (int64, time.Duration, error) {
		defer loading.Add(-1)
		assert.EqualValues(t, 1, loading.Add(1))
		defer runtime.Gosched()
		return source.Load(), 0, nil
	}
	testkit.Together(4, func(worker int) {
		for range testkit.Scale(20_000) {
			if worker == 0 {
				version := source.Add(1)
				c.Delete(1)
				invalidated.Store(version)
				runtime.Gosched()
				continue
			}
			floor := invalidated.Load()
			if got, err := c.LoadOrCompute(t.Context(), 1, load); err != nil || got < floor {
				t.Errorf("got %d, %v after %d was invalidated", got, err, floor-1)
			}
		}
	})
}

// lateTimer is a context whose deadline passes before it is told so.
type lateTimer struct {
	context.Context
	deadline time.Time
}

func (c lateTimer) Deadline() (time.Time, bool) { return c.deadline, true }

func TestLoadThatFailsAtItsDeadlineStrandsNobody(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, calls := openBlobs(t, mebibytes(1)), new(atomic.Int32)
		first := b.ask(lateTimer{t.Context(), time.Now().Add(1)}, slowly(calls, func() ([]byte, error) { return nil, errLoad }))
		second := b.ask(t.Context(), slowly(calls, returns("b")))
		require.Equal(t, []outcome{{err: errLoad}, {value: "b"}}, []outcome{first(), second()})
	})
}
