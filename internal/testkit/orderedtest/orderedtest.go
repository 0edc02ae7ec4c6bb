// Package orderedtest is the one suite of tests that every ordered map must pass.
package orderedtest

import (
	"flag"
	"io"
	"iter"
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

// A Map has the methods that the ordered maps share, and two that look inside.
type Map[K, V any] interface {
	Load(K) (V, bool)
	View(K, func(V)) bool
	Store(K, V) error
	Swap(K, V) (V, bool, error)
	LoadOrStore(K, V) (V, bool, error)
	CompareAndSwap(K, V, V) (bool, error)
	Compute(K, func(V, bool) (V, offheap.Op)) (V, bool, error)

	Delete(K)
	LoadAndDelete(K) (V, bool)
	CompareAndDelete(K, V) bool
	DeleteFunc(func(K, V) bool) int
	DeleteRange(lo, hi K) int
	Clear()

	Min() (K, V, bool)
	Max() (K, V, bool)
	PopMin() (K, V, bool)
	PopMax() (K, V, bool)
	Floor(K) (K, V, bool)
	Ceiling(K) (K, V, bool)
	Lower(K) (K, V, bool)
	Higher(K) (K, V, bool)

	All() iter.Seq2[K, V]
	ViewAll() iter.Seq2[K, V]
	From(K) iter.Seq2[K, V]
	Range(lo, hi K) iter.Seq2[K, V]
	ViewRange(lo, hi K, f func(K, V) bool)
	Backward() iter.Seq2[K, V]
	BackwardFrom(K) iter.Seq2[K, V]

	io.WriterTo
	io.ReaderFrom
	Len() int
	Stats() offheap.Stats
	Reclaim()
	Trim()
	Close() error

	Domain() *reclaim.Domain
	// RequireSound checks the structure of a map that nobody is using, and that no node has leaked.
	RequireSound(require.TestingT)
}

// A Suite has the constructors of one kind of map. Each of its other exported methods is a test.
type Suite struct {
	Ints          func(...offheap.Option) (Map[int, int], error)
	Strings       func(...offheap.Option) (Map[string, string], error)
	IntsToStrings func(...offheap.Option) (Map[int, string], error)
	IntsFunc      func(func(a, b int) int, ...offheap.Option) (Map[int, int], error)
	BytesFunc     func(func(a, b []byte) int, ...offheap.Option) (Map[[]byte, []byte], error)
}

// Run runs every test.
func (s Suite) Run(t *testing.T) {
	for method, test := range reflect.ValueOf(s).Methods() {
		if method.Name != "Run" {
			t.Run(method.Name, test.Interface().(func(*testing.T)))
		}
	}
}

// Main is a TestMain that fixes rapid's seed. Flags on the command line still override it.
func Main(m *testing.M) {
	checks := "8"
	if step.Race || step.Debug { // the model's one goroutine gains little from these builds, and is ten times as slow
		checks = "2"
	}
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": checks, "rapid.steps": "80", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// EachSetup is testkit.ForEachScheme, with and without eager reuse.
func EachSetup(t *testing.T, test func(t *testing.T, setup offheap.Option)) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		t.Run("batched", func(t *testing.T) { test(t, scheme) })
		t.Run("eager", func(t *testing.T) { test(t, func(c *reclaim.Config) { scheme(c); testkit.Eager(c) }) })
	})
}

// opened takes a constructor's results, and closes the map when the test ends.
func opened[K, V any](m Map[K, V], err error) func(testing.TB) Map[K, V] {
	return func(t testing.TB) Map[K, V] {
		require.NoError(t, err)
		t.Cleanup(func() { m.Close() })
		return m
	}
}

type pair[K, V any] struct {
	Key   K
	Value V
}

func collect[K, V any](entries iter.Seq2[K, V]) []pair[K, V] {
	pairs := []pair[K, V]{}
	for key, value := range entries {
		pairs = append(pairs, pair[K, V]{key, value})
	}
	return pairs
}

// scaled shrinks a number of rounds in slow builds.
func scaled(n int) int {
	if testing.Short() || step.Race || step.Debug {
		return n / 10
	}
	return n
}
