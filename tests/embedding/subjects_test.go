package embedding

import (
	"bytes"
	"cmp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

// A discipline says which item a container's take removes.
type discipline int

const (
	oldest discipline = iota
	newest
	byKey
)

// A subject is one container, with one type of item, under one scheme.
type subject struct {
	kind, item, scheme string
	discipline         discipline
	construct          func(...offheap.Option) (*container, error)
}

func (s subject) String() string { return s.kind + "/" + s.item + "/" + s.scheme }

// subjects is the table that every test draws on.
var subjects = slices.Concat(
	under([]reclaim.Scheme{nil}, "queue-counted", "uint64", oldest, queue.NewCounted[uint64], numbers, adaptQueue),
	sequences("uint64", numbers), ordered("uint64", numbers), hashed("uint64", numbers, numbers),
	under(testkit.Schemes(), "hashmap", "uint64-linked", byKey, newLinkedMap, numbers,
		func(m *hashmap.Map[uint64, uint64], c codec[uint64]) *container { return adaptMap(m, c, c) }),
	sequences("string", texts), ordered("string", texts), hashed("string", texts, texts),
	sequences("bytes", blobs), hashed("bytes", texts, blobs),
	under(testkit.Schemes(), "skiplist", "bytes", byKey, func(opts ...offheap.Option) (*skiplist.Map[[]byte, []byte], error) {
		return skiplist.NewFunc[[]byte, []byte](bytes.Compare, opts...)
	}, blobs, adaptOrdered),
	slices.DeleteFunc(holdersOf("struct", records), func(s subject) bool { return !byDefault(s) }),
)

// holdersOf returns each container that takes any type of item. The maps have numbers for keys.
func holdersOf[T any](item string, c codec[T]) []subject {
	return slices.Concat(sequences(item, c), hashed(item, numbers, c),
		under(testkit.Schemes(), "skiplist", item, byKey, skiplist.New[uint64, T], c,
			func(m *skiplist.Map[uint64, T], c codec[T]) *container { return adaptMap(m, numbers, c) }))
}

// newLinkedMap gets small entries the layout that strings have, through a cap.
func newLinkedMap(opts ...offheap.Option) (*hashmap.Map[uint64, uint64], error) {
	return hashmap.New[uint64, uint64](append([]offheap.Option{offheap.WithMaxBytes(1 << 40)}, opts...)...)
}

func sequences[T any](item string, c codec[T]) []subject {
	return slices.Concat(
		under(testkit.Schemes(), "queue", item, oldest, queue.New[T], c, adaptQueue),
		under(testkit.Schemes(), "queue-segmented", item, oldest, queue.NewSegmented[T], c, adaptQueue),
		under(testkit.Schemes(), "stack", item, newest, stack.New[T], c, adaptStack),
		under(testkit.Schemes()[:2], "list", item, newest, list.New[T], c, adaptList),
	)
}

func ordered[K cmp.Ordered](item string, c codec[K]) []subject {
	return slices.Concat(
		under(testkit.Schemes(), "set", item, byKey, list.NewSet[K], c, adaptSet),
		under(testkit.Schemes(), "skiplist", item, byKey, skiplist.New[K, K], c, adaptOrdered),
		under(testkit.Schemes(), "btree", item, byKey, btree.New[K, K], c, adaptOrdered),
	)
}

func hashed[K comparable, V any](item string, keys codec[K], c codec[V]) []subject {
	return under(testkit.Schemes(), "hashmap", item, byKey, hashmap.New[K, V], c,
		func(m *hashmap.Map[K, V], c codec[V]) *container { return adaptMap(m, keys, c) })
}

func under[C, T any](schemes []reclaim.Scheme, kind, item string, d discipline,
	construct func(...offheap.Option) (C, error), c codec[T], adapt func(C, codec[T]) *container,
) (all []subject) {
	for _, scheme := range schemes {
		s := subject{kind: kind, item: item, scheme: "none", discipline: d}
		if scheme != nil {
			s.scheme = scheme.Traits().Name
		}
		s.construct = func(opts ...offheap.Option) (*container, error) {
			var domain *reclaim.Domain
			made, err := construct(append(slices.Clip(opts), func(c *reclaim.Config) {
				c.Scheme, c.Opened = scheme, func(d *reclaim.Domain) { domain = d }
			})...)
			if err != nil {
				return nil, err
			}
			adapted := adapt(made, c)
			adapted.domain = domain
			adapted.inserts = append(adapted.inserts, adapted.put)
			adapted.removals = append(adapted.removals, adapted.take)
			return adapted, nil
		}
		all = append(all, s)
	}
	return all
}

// Filters for forEach.
func keyed(s subject) bool     { return s.discipline == byKey }
func iterable(s subject) bool  { return keyed(s) || s.kind == "list" }
func hasBlocks(s subject) bool { return s.item == "string" || s.item == "bytes" || s.item == "struct" }
func hasScheme(s subject) bool { return s.scheme != "none" }

// hasNodes holds where every item is in a node, which is so for all but a packed map.
func hasNodes(s subject) bool { return s.kind != "hashmap" && s.kind != "btree" || s.item != "uint64" }

// bounded holds where a stalled goroutine may pin only a bounded number of nodes.
func bounded(s subject) bool { return s.scheme != "epoch" && s.kind != "list" }

// byDefault holds for each container under its default scheme, and serves costly
// tests of what no scheme has a hand in.
func byDefault(s subject) bool { return s.scheme == "hazard" || s.kind == "list" || !hasScheme(s) }

func where(filters ...func(subject) bool) []subject {
	return slices.DeleteFunc(slices.Clone(subjects), func(s subject) bool {
		return slices.ContainsFunc(filters, func(passes func(subject) bool) bool { return !passes(s) })
	})
}

// slow holds in the builds and modes that run many times slower.
func slow() bool { return step.Debug || step.Race || testing.Short() }

// sampled is where for costly tests. In slow builds it keeps one type of item for each
// container and scheme, taking the types in turn.
func sampled(filters ...func(subject) bool) (sample []subject) {
	all := where(filters...)
	if !slow() {
		return all
	}
	for len(all) > 0 {
		kind, scheme := all[0].kind, all[0].scheme
		alike := func(s subject) bool { return s.kind == kind && s.scheme == scheme }
		choices := where(append(filters, alike)...)
		sample, all = append(sample, choices[len(sample)%len(choices)]), slices.DeleteFunc(all, alike)
	}
	return sample
}

func forEach(t *testing.T, subjects []subject, test func(*testing.T, subject)) {
	require.NotEmpty(t, subjects)
	for _, s := range subjects {
		t.Run(s.String(), func(t *testing.T) { test(t, s) })
	}
}

// forEachCallback runs test for each way in which a container runs a user's code,
// on a container that holds the item 0.
func forEachCallback(t *testing.T, subjects []subject, opt offheap.Option, test func(*testing.T, subject, *container, callback)) {
	forEach(t, subjects, func(t *testing.T, s subject) {
		for name := range s.open(t).callbacks {
			t.Run(name, func(t *testing.T) {
				c := s.open(t, opt)
				c.fill(t, 0, 1)
				test(t, s, c, c.callbacks[name])
			})
		}
	})
}

func (s subject) open(t testkit.T, opts ...offheap.Option) *container {
	return testkit.Open(t, s.construct, opts...)
}

// scaled shrinks a count in slow builds.
func scaled(n uint64) uint64 {
	if slow() {
		return n / 10
	}
	return n
}

// fill puts the numbers from lo up to hi, greatest first, which a set does in
// constant time.
func (c *container) fill(t testing.TB, lo, hi uint64) {
	t.Helper()
	for n := hi; n > lo; n-- {
		if err := c.put(n - 1); err != nil {
			t.Fatalf("putting %d: %v", n-1, err)
		}
	}
}

// drain takes once for each number from lo up to hi, and returns what it got, sorted.
func (c *container) drain(lo, hi uint64) []uint64 {
	got := []uint64{}
	for n := lo; n < hi; n++ {
		if v, ok := c.take(n); ok {
			got = append(got, v)
		}
	}
	slices.Sort(got)
	return got
}

// churn puts and takes the numbers from 1 to 100, in turn, so many times.
func (c *container) churn(times uint64) error {
	for i := range times {
		if err := c.put(1 + i%100); err != nil {
			return err
		}
		c.take(1 + i%100)
	}
	return nil
}

func span(lo, hi uint64) []uint64 {
	all := make([]uint64, hi-lo)
	for i := range all {
		all[i] = lo + uint64(i)
	}
	return all
}

// requireHolds checks that a container holds just the numbers from lo up to hi, and
// empties it.
func (s subject) requireHolds(t testing.TB, c *container, lo, hi uint64) {
	t.Helper()
	require.Equal(t, int(hi-lo), c.Len())
	if got := c.drain(lo, hi); !slices.Equal(got, span(lo, hi)) {
		require.Equal(t, span(lo, hi), got)
	}
	s.requireEmpty(t, c)
}

// requireEmpty checks that a container has no items, and no node but its sentinel.
func (s subject) requireEmpty(t testing.TB, c *container) {
	t.Helper()
	_, ok := c.take(0)
	require.False(t, ok, "an item is left")
	require.Zero(t, c.Len())
	c.Reclaim()
	stats := c.Stats()
	require.Zero(t, stats.Unreclaimed, "unreclaimed nodes")
	if s.discipline == oldest || s.kind == "list" {
		stats.InUse--
	}
	require.Zero(t, stats.InUse, "leaked nodes")
}
