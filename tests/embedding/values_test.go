//go:build offheap_long

package embedding

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

// A holder keeps one value.
type holder[V any] struct {
	put     func(V) error
	get     func() (V, bool)
	length  func() int
	lenders map[string]func(func(V))
}

func mapHolder[V any](m anyMap[string, V]) holder[V] {
	return holder[V]{
		func(v V) error { return m.Store("key", v) }, func() (V, bool) { return m.Load("key") }, m.Len,
		map[string]func(func(V)){
			"View":       func(f func(V)) { m.View("key", f) },
			"ViewAll":    func(f func(V)) { m.ViewAll()(func(_ string, v V) bool { f(v); return true }) },
			"DeleteFunc": func(f func(V)) { m.DeleteFunc(func(_ string, v V) bool { f(v); return false }) },
		},
	}
}

func newCache[K comparable, V any](opts ...offheap.Option) (*cache.Cache[K, V], error) {
	return cache.New[K, V](8<<20, opts...)
}

func holders[V any](t *testing.T, opts ...offheap.Option) map[string]holder[V] {
	type lenders = map[string]func(func(V))
	q, segmented := testkit.Open(t, queue.New[V], opts...), testkit.Open(t, queue.NewSegmented[V], opts...)
	s, l, c := testkit.Open(t, stack.New[V], opts...), testkit.Open(t, list.New[V], opts...), testkit.Open(t, newCache[string, V], opts...)
	return map[string]holder[V]{
		"hashmap":  mapHolder[V](testkit.Open(t, hashmap.New[string, V], opts...)),
		"skiplist": mapHolder[V](testkit.Open(t, skiplist.New[string, V], opts...)),
		"btree":    mapHolder[V](testkit.Open(t, btree.New[string, V], opts...)),
		"queue":    {q.Enqueue, q.Dequeue, q.Len, lenders{"DequeueView": func(f func(V)) { _ = q.DequeueView(context.Background(), f) }}},
		"segmented": {segmented.Enqueue, segmented.Dequeue, segmented.Len, lenders{
			"DequeueView": func(f func(V)) { _ = segmented.DequeueView(context.Background(), f) },
		}},
		"stack": {s.Push, s.Pop, s.Len, nil},
		"list": {l.PushFront, func() (v V, ok bool) {
			l.All()(func(first V) bool { v, ok = first, true; return false })
			return v, ok
		}, l.Len, lenders{
			"DeleteFunc": func(f func(V)) { l.DeleteFunc(func(v V) bool { f(v); return false }) },
			"View": func(f func(V)) {
				cursor := l.First()
				defer cursor.Close()
				cursor.View(f)
			},
		}},
		"cache": {func(v V) error { return c.Store("key", v) }, func() (V, bool) { return c.Load("key") }, c.Len, lenders{
			"View":       func(f func(V)) { c.View("key", f) },
			"DeleteFunc": func(f func(V)) { c.DeleteFunc(func(_ string, v V) bool { f(v); return false }) },
		}},
	}
}

func requireComesBack[V any](t *testing.T, h holder[V], v V) {
	t.Helper()
	require.NoError(t, h.put(v))
	got, ok := h.get()
	require.True(t, ok)
	require.Equal(t, v, got)
}

type profile struct {
	Tags   []string
	Limits map[string]int
	Boss   *profile
	Extra  any
	Raw    []byte
}

var asJSON = offheap.WithCodec(json.Marshal, func(data []byte) (v any, err error) { return v, json.Unmarshal(data, &v) })

func TestEveryContainerTakesTreesAndCodecs(t *testing.T) {
	for name, h := range holders[profile](t, asJSON) {
		t.Run(name, func(t *testing.T) {
			cycle := new(profile)
			cycle.Boss = cycle
			require.ErrorIs(t, h.put(*cycle), offheap.ErrTooLarge)
			require.ErrorContains(t, h.put(profile{Extra: t.Fail}), "profile.Extra")
			require.Zero(t, h.length())
			requireComesBack(t, h, profile{[]string{"a"}, map[string]int{"b": 1}, &profile{Tags: []string{}}, []any{"c", 2.5}, nil})
		})
	}
}

func TestEmptyBytesAreNotNil(t *testing.T) {
	for _, h := range holders[[]byte](t) {
		requireComesBack(t, h, nil)
		requireComesBack(t, h, []byte{})
	}
}

func TestACodecAppliesToValuesAndNotToKeys(t *testing.T) {
	calls := 0
	counted := offheap.WithCodec(
		func(n uint64) ([]byte, error) { calls++; return json.Marshal(n) },
		func(data []byte) (n uint64, err error) { return n, json.Unmarshal(data, &n) })
	for _, m := range []anyMap[uint64, uint64]{testkit.Open(t, hashmap.New[uint64, uint64], counted), testkit.Open(t, skiplist.New[uint64, uint64], counted)} {
		calls = 0
		require.NoError(t, m.Store(1, 2))
		value, _ := m.Load(1)
		require.Equal(t, []any{uint64(2), 1}, []any{value, calls})
	}
	q := testkit.Open(t, queue.NewSegmented[uint64], counted)
	requireComesBack(t, holder[uint64]{put: q.Enqueue, get: q.Dequeue}, 7)
	require.Equal(t, 2, calls)
}

func TestAddressesAndTimesAsKeys(t *testing.T) {
	addresses := []netip.Addr{{}}
	for _, text := range []string{"10.0.0.1", "::ffff:10.0.0.1", "fe80::1", "fe80::1%eth0", "10.0.0.1"} {
		addresses = append(addresses, netip.MustParseAddr(text))
	}
	requireKeysAsInGoMap(t, nil, addresses...)
	c := testkit.Open(t, newCache[netip.Addr, uint64])
	for i, address := range addresses[:5] {
		require.NoError(t, c.Store(address, uint64(i)))
	}
	for i, address := range addresses[:5] {
		value, _ := c.Load(address)
		require.EqualValues(t, i, value)
	}

	m, err := skiplist.NewFunc[time.Time, uint64](time.Time.Compare)
	require.NoError(t, err)
	defer m.Close()
	now := time.Now()
	require.NoError(t, m.Store(now.Add(time.Hour), 1))
	require.NoError(t, m.Store(now, 2))
	require.NoError(t, m.Store(now.UTC(), 3))
	first, value, _ := m.Min()
	require.Equal(t, []any{now.UTC(), uint64(3), 2}, []any{first, value, m.Len()})
}

func TestAnAddressWithAZoneIsFoundAfterACollection(t *testing.T) {
	m, c := testkit.Open(t, hashmap.New[netip.Addr, uint64]), testkit.Open(t, newCache[netip.Addr, uint64])
	address := func(n uint64) netip.Addr { return netip.MustParseAddr(fmt.Sprint("fe80::1%link", n)) }
	for n := range uint64(100) {
		require.NoError(t, errors.Join(m.Store(address(n), n), c.Store(address(n), n)))
	}
	runtime.GC()
	runtime.GC()
	for n := uint64(99); n > 0; n-- {
		inMap, _ := m.Load(address(n))
		inCache, _ := c.Load(address(n))
		require.Equal(t, []uint64{n, n}, []uint64{inMap, inCache})
	}
}

func TestMisuseOfALentValueIsNoticed(t *testing.T) {
	if !step.Race && !step.Debug {
		t.Skip("only race and debug builds check")
	}
	text := bytes.Repeat([]byte("<offheap:"), 10)
	for name := range holders[profile](t, asJSON) {
		for method := range holders[profile](t, asJSON)[name].lenders {
			t.Run(name+"/"+method, func(t *testing.T) {
				h, v := holders[profile](t, asJSON)[name], profile{Tags: []string{"<"}, Raw: text}
				require.NoError(t, h.put(v))
				var kept profile
				h.lenders[method](func(lent profile) { require.Equal(t, v, lent); kept = lent })
				require.NotEqual(t, "<", kept.Tags[0])
				require.Contains(t, string(kept.Raw), "kept after")

				require.NoError(t, h.put(v))
				require.PanicsWithValue(t, "offheap: a callback has written to a slice that was only lent to it; change a copy, and store that",
					func() { h.lenders[method](func(lent profile) { lent.Raw[5]++ }) })
				if got, ok := h.get(); ok {
					require.Equal(t, v, got)
				}
			})
		}
	}
}
