package cache

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/testkit"
)

func TestLifetimesAgainstModel(t *testing.T) {
	type entry struct {
		value    string
		deadline time.Time // zero for never
	}
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			c, model := open[int, string](t, mebibytes(4)), map[int]entry{}
			keys, lifetimes := rapid.IntRange(0, 3), rapid.SampledFrom([]time.Duration{-1, 0, 1, time.Second, time.Hour})
			values := rapid.Map(rapid.SampledFrom([]int{0, 1, 100, 200, 50_000}), func(n int) string { return string(pattern[:n]) })
			find := func(key int) (value string, left time.Duration, ok bool) {
				e, ok := model[key]
				if !e.deadline.IsZero() {
					if left = time.Until(e.deadline); left <= 0 {
						return "", 0, false
					}
				}
				return e.value, left, ok
			}
			set := func(key int, value string, lifetime time.Duration) {
				if model[key] = (entry{value: value}); lifetime != 0 {
					model[key] = entry{value, time.Now().Add(lifetime)}
				}
			}
			t.Repeat(map[string]func(*rapid.T){
				"store": func(t *rapid.T) {
					key, value, lifetime := keys.Draw(t, "key"), values.Draw(t, "value"), lifetimes.Draw(t, "lifetime")
					require.NoError(t, c.StoreFor(key, value, lifetime))
					set(key, value, lifetime)
				},
				"touch": func(t *rapid.T) {
					key, lifetime := keys.Draw(t, "key"), lifetimes.Draw(t, "lifetime")
					value, _, present := find(key)
					if require.Equal(t, present, c.Touch(key, lifetime)); present {
						set(key, value, lifetime)
					}
				},
				"loadAndDelete": func(t *rapid.T) {
					key := keys.Draw(t, "key")
					want, _, present := find(key)
					got, ok := c.LoadAndDelete(key)
					require.Equal(t, []any{want, present}, []any{got, ok})
					delete(model, key)
				},
				"compute": func(t *rapid.T) {
					key, value, lifetime := keys.Draw(t, "key"), values.Draw(t, "value"), lifetimes.Draw(t, "lifetime")
					op := rapid.SampledFrom([]offheap.Op{offheap.Keep, offheap.Update, offheap.Delete}).Draw(t, "op")
					want, wantLeft, present := find(key)
					if rapid.Bool().Draw(t, "keepsDeadline") {
						lifetime = wantLeft
					}
					got, ok, err := c.Compute(key, func(old string, left time.Duration, loaded bool) (string, time.Duration, offheap.Op) {
						require.Equal(t, []any{want, wantLeft, present}, []any{old, left, loaded})
						return value, lifetime, op
					})
					if op == offheap.Update && lifetime >= 0 {
						set(key, value, lifetime)
						want, present = value, true
					} else if op != offheap.Keep {
						delete(model, key)
						present = false
					}
					require.Equal(t, []any{want, present, nil}, []any{got, ok, err})
				},
				"sleep": func(t *rapid.T) { time.Sleep(lifetimes.Draw(t, "time")) },
				"trim": func(t *rapid.T) {
					c.Trim()
					live := 0
					for key := range model {
						if _, _, ok := find(key); ok {
							live++
						}
					}
					require.Equal(t, live, c.Len())
				},
				"remaining": func(t *rapid.T) {
					key := keys.Draw(t, "key")
					_, want, present := find(key)
					got, ok := c.Remaining(key)
					require.Equal(t, []any{want, present}, []any{got, ok})
				},
			})
			requireBalanced(t, c)
		})
	})
}

func TestComputeKeepsTheDeadlineHoweverLongItTakes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, calls := open[int, int](t, mebibytes(1)), 0
		slowly := func(old int, left time.Duration, _ bool) (int, time.Duration, offheap.Op) {
			calls++
			time.Sleep(40 * time.Second)
			return old + 1, left, offheap.Update
		}
		require.NoError(t, c.StoreFor(1, 5, time.Minute))
		value, _, _ := c.Compute(1, slowly)
		left, _ := c.Remaining(1)
		require.Equal(t, []any{6, 20 * time.Second, 1}, []any{value, left, calls})

		value, _, _ = c.Compute(1, slowly)
		require.Equal(t, []any{1, 3}, []any{value, calls}, "the entry has expired during the second call")
	})
}

func TestComputeThatFailsChangesNothing(t *testing.T) {
	c := openBlobs(t, mebibytes(1))
	c.put(1, 2, 10)
	compute := func(value []byte, op offheap.Op) ([]byte, error) {
		value, _, err := c.Compute(1, func(old []byte, _ time.Duration, _ bool) ([]byte, time.Duration, offheap.Op) {
			clear(old)
			return value, 0, op
		})
		return value, err
	}
	_, err := compute(valueOf(1, mebibytes(1)/4), offheap.Update)
	require.ErrorIs(t, err, offheap.ErrTooLarge)
	_, err = compute(nil, 99)
	require.ErrorContains(t, err, "unknown Op 99")
	require.Panics(t, func() { _, _, _ = c.Compute(1, nil) })
	kept, err := compute(nil, offheap.Keep)
	require.Equal(t, []any{valueOf(1, 10), nil}, []any{kept, err})
	requireBalanced(t, c.Cache)
}

// besideCopying runs some workers while one more goroutine keeps the cache packing its segments.
func besideCopying(t *testing.T, c *Cache[int, int], workers int, work func(worker int)) {
	var done atomic.Int32
	testkit.Together(workers+1, func(worker int) {
		if worker < workers {
			defer done.Add(1)
			work(worker)
			return
		}
		for int(done.Load()) < workers {
			assert.NoError(t, c.Store(-1, 0))
			c.Delete(-1)
			c.log.sweepAll(0)
		}
	})
	require.Zero(t, c.Counters().Evictions)
}

func TestComputeLosesNoUpdate(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		const workers = 4
		c, each := open[int, int](t, mebibytes(64), scheme), testkit.Scale(5000)
		besideCopying(t, c, workers, func(int) {
			for range each {
				_, _, err := c.Compute(1, func(old int, _ time.Duration, _ bool) (int, time.Duration, offheap.Op) {
					return old + 1, time.Hour, offheap.Update
				})
				assert.NoError(t, err)
				assert.True(t, c.Touch(1, 2*time.Hour))
			}
		})
		count, _ := c.Load(1)
		require.Equal(t, workers*each, count)
	})
}

func TestEachTokenIsRedeemedOnce(t *testing.T) {
	c, tokens := open[int, int](t, mebibytes(64)), testkit.Scale(20_000)
	for token := range tokens {
		require.NoError(t, c.StoreFor(token, token, time.Hour))
	}
	var redeemed atomic.Int64
	besideCopying(t, c, 4, func(int) {
		for token := range tokens {
			if value, ok := c.LoadAndDelete(token); ok && value == token {
				redeemed.Add(1)
			}
		}
	})
	require.EqualValues(t, tokens, redeemed.Load())
}

func TestTouchNeverUndoesALogout(t *testing.T) {
	c := open[int, int](t, mebibytes(64))
	var done atomic.Bool
	besideCopying(t, c, 3, func(worker int) {
		for i := 0; !done.Load(); i++ {
			if worker > 0 {
				c.Touch(1, time.Hour)
				continue
			}
			assert.NoError(t, c.StoreFor(1, i, time.Duration(i%2)*time.Hour)) // Touch stores every other one anew
			c.Delete(1)
			if _, present := c.Load(1); present {
				t.Error("the session came back")
			}
			done.Store(i > testkit.Scale(20_000))
		}
	})
}
