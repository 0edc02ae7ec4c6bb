package sets_test

import (
	"fmt"
	"log"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/internal/classictest"
	"github.com/offheap/offheap/classic/sets"
	"github.com/offheap/offheap/hazard"
)

func TestMain(m *testing.M) { classictest.Main(m) }

func TestCoarse(t *testing.T) { classictest.TestSet(t, sets.NewCoarse[string]) }

func TestHandOverHand(t *testing.T) { classictest.TestSet(t, sets.NewHandOverHand[string]) }

func TestOptimistic(t *testing.T) {
	classictest.TestSet(t, sets.NewOptimistic[string], "epoch", "refcount", "refcount-deferred")
}

func TestLazy(t *testing.T) {
	classictest.TestSet(t, sets.NewLazy[string], "epoch", "refcount", "refcount-deferred")
}

func TestLockFree(t *testing.T) {
	classictest.TestSet(t, sets.NewLockFree[string], "epoch", "refcount", "refcount-deferred")
}

func TestHarris(t *testing.T) {
	classictest.TestSet(t, sets.NewHarris[string], "epoch", "refcount", "refcount-deferred")
}

func TestFloatsAreOrderedByCompare(t *testing.T) {
	s, err := sets.NewLazy[float64]()
	require.NoError(t, err)
	defer s.Close()
	for _, key := range []float64{0, math.NaN(), math.Inf(1), math.Copysign(0, -1), math.NaN(), math.Inf(-1)} {
		_, err := s.Add(key)
		require.NoError(t, err)
		require.True(t, s.Contains(key))
	}
	require.Equal(t, 4, s.Len())
}

func Example() {
	s, err := sets.NewLazy[int]()
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	fmt.Println(s.Add(7))
	fmt.Println(s.Contains(7), s.Remove(7), s.Contains(7))

	_, err = sets.NewLazy[int](offheap.WithScheme(hazard.Scheme()))
	fmt.Println(err)
	// Output:
	// true <nil>
	// true true false
	// offheap: unsuitable reclamation scheme: this structure follows links out of removed nodes, which hazard cannot protect
}
