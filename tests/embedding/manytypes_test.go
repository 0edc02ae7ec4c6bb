//go:build offheap_long

package embedding

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

// refusals returns what each constructor that can be given a T says to it.
func refusals[T any]() []error {
	return []error{
		errorOf(queue.New[T]()), errorOf(queue.NewCounted[T]()), errorOf(queue.NewSegmented[T]()),
		errorOf(stack.New[T]()), errorOf(list.New[T]()),
		errorOf(hashmap.New[uint64, T]()), errorOf(skiplist.New[uint64, T]()),
		errorOf(skiplist.NewFunc[T, uint64](func(T, T) int { return 0 })),
	}
}

func TestHiddenGoPointersAreRefusedByName(t *testing.T) {
	type nested struct {
		ID    int
		Owner struct{ name *string }
	}
	type embedding struct { // its marshaller is time's, which would drop the rest
		time.Time
		Labels map[string]any
	}
	type keyed struct{ Seen time.Time }
	for field, errs := range map[string][]error{
		".Owner.name": append(refusals[nested](), errorOf(hashmap.New[nested, uint64]())),
		".Labels":     refusals[embedding](),
		"[i]":         refusals[[2]chan string](),
		"interface":   {errorOf(hashmap.New[any, uint64]())},
		".Seen, which the key of a hash table cannot have": {errorOf(hashmap.New[keyed, uint64]())},
	} {
		for _, err := range errs {
			require.ErrorIs(t, err, offheap.ErrPointerType)
			require.ErrorContains(t, err, field)
		}
	}
}

// requireKeysAsInGoMap stores the keys in a hash map and in a Go map, and compares.
func requireKeysAsInGoMap[K comparable](t *testing.T, scheme offheap.Option, keys ...K) {
	m, model := testkit.Open(t, hashmap.New[K, uint64], scheme), map[K]uint64{}
	for i, key := range keys {
		require.NoError(t, m.Store(key, uint64(i)))
		model[key] = uint64(i)
	}
	require.Equal(t, slices.Sorted(maps.Values(model)), slices.Sorted(values(m.All())))
	for _, key := range keys {
		want, present := model[key]
		got, ok := m.LoadAndDelete(key)
		require.Equal(t, []any{want, present}, []any{got, ok}, "key %v", key)
		delete(model, key)
	}
	require.Equal(t, len(model), m.Len())
	m.Clear()
	require.Zero(t, m.Len(), "Clear removes even NaN")
}

// requireKeysAsCompared checks the two ordered containers against cmp.Compare.
func requireKeysAsCompared[K cmp.Ordered](t *testing.T, scheme offheap.Option, keys ...K) {
	set, m := testkit.Open(t, list.NewSet[K], scheme), testkit.Open(t, skiplist.New[K, K], scheme)
	for _, key := range keys {
		require.NoError(t, errors.Join(errorOf(set.Add(key)), m.Store(key, key)))
	}
	distinct := slices.CompactFunc(slices.Sorted(slices.Values(keys)), func(a, b K) bool { return cmp.Compare(a, b) == 0 })
	require.Zero(t, slices.Compare(distinct, slices.Collect(set.All())))
	require.Zero(t, slices.Compare(distinct, slices.Collect(values(m.All()))))
	for _, key := range distinct {
		_, ok := m.LoadAndDelete(key)
		require.True(t, ok && set.Remove(key), "key %v", key)
	}
}

func TestKeyIdentity(t *testing.T) {
	type padded struct {
		A byte
		_ uint16
		B uint64
	}
	type named struct {
		name   string
		weight float64
	}
	clean, dirty := padded{A: 1, B: 2}, padded{A: 1, B: 2}
	copy(unsafe.Slice(&dirty.A, 8)[1:], "garbage")
	floats := []float64{0, math.NaN(), 1, math.Copysign(0, -1), math.Inf(-1), -math.NaN(), -1, math.Inf(1)}
	words := []string{"", "\x00", "a", "", "a\x00", "\xff", "common prefix 1", "common prefix 0"}

	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		requireKeysAsInGoMap(t, scheme, clean, dirty, padded{A: 2, B: 1})
		requireKeysAsInGoMap(t, scheme, struct{}{}, struct{}{})
		requireKeysAsInGoMap(t, scheme, floats...)
		requireKeysAsInGoMap(t, scheme, words...)
		requireKeysAsInGoMap(t, scheme, [2]string{"a", "b"}, [2]string{"ab", ""}, [2]string{"", "ab"}, [2]string{"a", "b"})
		requireKeysAsInGoMap(t, scheme, named{"a", 0}, named{"a", math.Copysign(0, -1)}, named{"a", math.NaN()}, named{"b", 0})
		requireKeysAsCompared(t, scheme, floats...)
		requireKeysAsCompared(t, scheme, words...)
		requireKeysAsCompared[int64](t, scheme, 0, -1, math.MinInt64, math.MaxInt64, 1)
	})
}

// requireHoldsNothings checks every container with an item that takes no bytes.
func requireHoldsNothings[T any](t *testing.T, item string, nothing T) {
	c := codec[T]{
		encode: func(uint64) T { return nothing },
		decode: func(v T) uint64 { require.Empty(t, v); return 0 },
	}
	forEach(t, append(sequences(item, c), hashed(item, numbers, c)...), func(t *testing.T, s subject) {
		const items = 600
		held := s.open(t)
		held.fill(t, 0, items)
		require.Len(t, held.drain(0, items), items)
		s.requireEmpty(t, held)
	})
}

func TestItemsOfNoBytes(t *testing.T) {
	requireHoldsNothings(t, "struct{}", struct{}{})
	requireHoldsNothings(t, "string", "")
	requireHoldsNothings(t, "bytes", []byte{})
}
