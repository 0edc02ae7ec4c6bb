package dcas_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/dcas"
	"github.com/offheap/offheap/classic/internal/classictest"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

func TestMain(m *testing.M) { classictest.Main(m) }

func TestFarookGraham(t *testing.T) {
	classictest.TestSet(t, dcas.NewFarookGraham[string], "refcount", "refcount-deferred", "epoch")
}

func TestGreenwaldCheriton(t *testing.T) {
	classictest.TestSet(t, dcas.NewGreenwaldCheriton[string], "refcount", "refcount-deferred", "epoch")
}

func TestMassalinPu(t *testing.T) {
	classictest.TestSet(t, dcas.NewMassalinPu[string], "refcount", "refcount-deferred", "epoch", "hazard", "hazard-fenced")
}

type meteredSet interface {
	Add(int) (bool, error)
	Remove(int) bool
	Effort() (visited, retries int64)
	Close() error
}

// conflict fills a set with the even keys below 200, and runs op on it. Once op has
// protected the given number of nodes, rival runs. The result is what the two of
// them visited and retried.
func conflict[S meteredSet](t *testing.T, construct func(...offheap.Option) (S, error), protects int, op, rival func(meteredSet)) (visited, retries int64) {
	var domain *reclaim.Domain
	s, err := construct(func(c *reclaim.Config) { c.Opened = func(d *reclaim.Domain) { domain = d } })
	require.NoError(t, err)
	defer s.Close()
	for key := 0; key < 200; key += 2 {
		add(t, key)(s)
	}
	before, _ := s.Effort()
	domain.Intercept(func(tagged.Word) {
		if protects--; protects == 0 {
			rival(s)
		}
	})
	op(s)
	visited, retries = s.Effort()
	return visited - before, retries
}

func add(t *testing.T, key int) func(meteredSet) {
	return func(s meteredSet) {
		added, err := s.Add(key)
		require.NoError(t, err)
		require.True(t, added)
	}
}

func remove(t *testing.T, key int) func(meteredSet) {
	return func(s meteredSet) { require.True(t, s.Remove(key)) }
}

func TestWhatAConflictCosts(t *testing.T) {
	const rescan = 100 // the visits of one search for a key near the end
	expect := func(wantVisited, wantRetries int64) func(visited, retries int64) {
		return func(visited, retries int64) {
			t.Helper()
			assert.InDelta(t, wantVisited, visited, 5)
			assert.Equal(t, wantRetries, retries)
		}
	}
	fg, gc, mp := dcas.NewFarookGraham[int], dcas.NewGreenwaldCheriton[int], dcas.NewMassalinPu[int]

	// An update at the far end disturbs only the list with a version number.
	expect(rescan, 0)(conflict(t, fg, 50, add(t, 201), add(t, -1)))
	expect(rescan, 0)(conflict(t, mp, 50, add(t, 201), add(t, -1)))
	expect(2*rescan, 1)(conflict(t, gc, 50, add(t, 201), add(t, -1)))

	// After a rival's insertion at the same place, only one list does not rescan.
	expect(2*rescan, 1)(conflict(t, fg, 101, add(t, 201), add(t, 200)))
	expect(2*rescan, 1)(conflict(t, fg, 101, remove(t, 198), add(t, 200)))
	expect(3*rescan, 1)(conflict(t, mp, 101, add(t, 201), add(t, 200)))

	// The traversal pointer carries a search off a node that was deleted under it.
	expect(rescan+50, 0)(conflict(t, fg, 50, add(t, 201), remove(t, 98)))
	expect(2*rescan, 1)(conflict(t, mp, 50, add(t, 201), remove(t, 98)))
}

func Example() {
	s, err := dcas.NewFarookGraham[int]()
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	for key := range 3 {
		if _, err := s.Add(key); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(s.Remove(1), s.Contains(1), s.Len())
	fmt.Println(s.Effort())
	// Output:
	// true false 2
	// 10 0
}
