package schemes_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/schemes"
	"github.com/offheap/offheap/classic/sets"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/stack"
	"github.com/offheap/offheap/tagged"
)

// The lab's checkers run these schemes from the catalogue, in package tests.

func Example() {
	for _, scheme := range []reclaim.Scheme{hazard.Scheme(), schemes.IBR(), schemes.Hyaline(), schemes.HPPlusPlus()} {
		s, err := sets.NewHarris[int](offheap.WithScheme(scheme))
		if err != nil {
			fmt.Println(scheme.Traits().Name, "cannot serve Harris's list")
			continue
		}
		if _, err := s.Add(7); err != nil {
			log.Fatal(err)
		}
		fmt.Println(scheme.Traits().Name, s.Remove(7))
		s.Close()
	}
	// Output:
	// hazard cannot serve Harris's list
	// ibr cannot serve Harris's list
	// hyaline true
	// hp++ true
}

func TestHPPlusPlusRefusesAWalkThatCutsNoLinks(t *testing.T) {
	_, err := sets.NewLockFree[int](offheap.WithScheme(schemes.HPPlusPlus()))
	assert.ErrorIs(t, err, offheap.ErrScheme)
}

// A reader stops at its first node, while others remove the nodes behind it from front to back. Each of those links to the next.
func TestWhatAStalledReaderPinsInHarrissList(t *testing.T) {
	const keys = 2000
	pinnedUnder := func(scheme reclaim.Scheme) (pinned int64) {
		var domain *reclaim.Domain
		s := testkit.Open(t, sets.NewHarris[int], offheap.WithScheme(scheme), func(c *reclaim.Config) { c.Opened = func(d *reclaim.Domain) { domain = d } })
		for key := keys; key >= 0; key-- {
			_, err := s.Add(key)
			require.NoError(t, err)
		}
		domain.Intercept(func(tagged.Word) {
			if pinned == 0 {
				for key := range keys {
					require.True(t, s.Remove(key))
				}
				s.Reclaim()
				pinned = s.Stats().Unreclaimed
			}
		})
		assert.True(t, s.Contains(keys))
		s.Reclaim()
		assert.Zero(t, s.Stats().Unreclaimed)
		return pinned
	}
	assert.EqualValues(t, 1, pinnedUnder(schemes.HPPlusPlus()))
	assert.EqualValues(t, keys, pinnedUnder(schemes.Hyaline()))
}

func TestIBRFreesWhatWasBornAfterAStall(t *testing.T) {
	const old = 100
	var domain *reclaim.Domain
	s := testkit.Open(t, stack.New[int], offheap.WithScheme(schemes.IBR()), testkit.Eager, func(c *reclaim.Config) { c.Opened = func(d *reclaim.Domain) { domain = d } })
	for i := range old {
		require.NoError(t, s.Push(i))
	}
	reader := domain.EnterLong()
	defer reader.Leave()
	reader.Hold(0, 0)
	for range old {
		s.Pop()
	}
	for i := range 1000 {
		require.NoError(t, s.Push(i))
		s.Pop()
	}
	s.Reclaim()
	assert.EqualValues(t, old, s.Stats().Unreclaimed)
}
