package reclaim_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
)

// A window keeps its newest tails, as many as fit in 64 pages.
type window struct {
	*reclaim.Domain
	tail           reclaim.Field[[]byte]
	links          [100]reclaim.Link
	oldest, newest int
	mayEvict       func(lastResort bool) bool // nil for always
}

func openWindow(t *testing.T, scheme offheap.Option) *window {
	var s window
	var shape reclaim.Shape
	var err error
	s.tail, err = reclaim.AddTail[[]byte](&shape)
	require.NoError(t, err)
	evict := func(g *reclaim.Guard, bytes int, lastResort bool) bool {
		if s.mayEvict != nil && !s.mayEvict(lastResort) {
			return false
		}
		for ; bytes > 0 && s.oldest < s.newest; s.oldest++ {
			link := &s.links[s.oldest%len(s.links)]
			bytes -= len(s.tail.View(g, g.Node(g.Protect(0, link))))
			unlink(g, link)
		}
		return bytes <= 0
	}
	s.Domain, err = offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2, Evict: evict}, scheme, offheap.WithMaxBytes(int64(64*vm.PageSize)))
	require.NoError(t, err)
	t.Cleanup(s.Close)
	return &s
}

func (s *window) add(pages, pagesToLeave int) error {
	g := s.Enter()
	defer g.Leave()
	for {
		w, node, err := reclaim.AllocPages(g, 1, 0, pages*vm.PageSize-reclaim.PagesHeader, pagesToLeave*vm.PageSize)
		if err == nil {
			copy(s.tail.View(g, node), "first bytes")
			g.Store(&s.links[s.newest%len(s.links)], w)
			s.newest++
			return nil
		}
		if !g.Restart() {
			return err
		}
	}
}

func TestEvictMakesRoomForWholePages(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		s := openWindow(t, scheme)
		for added := 1; added <= 50; added++ {
			require.NoError(t, s.add(5, 10))
			require.Equal(t, min(added, 10), s.newest-s.oldest, "it evicts no more than it must")
		}
		tails, room := s.Pages()
		require.Equal(t, []int{10, 10, 63 * vm.PageSize}, []int{s.newest - s.oldest, tails, room}, "the nodes take one page")
		require.ErrorIs(t, s.add(60, 10), offheap.ErrTooLarge)
		require.Equal(t, []int64{0, 0}, []int64{s.Stats().Waits, s.Stats().Refusals})
	})
}

func TestShortenedTailKeepsItsBytesAndFreesItsPages(t *testing.T) {
	s := openWindow(t, nil)
	require.NoError(t, s.add(60, 0))
	g, before := s.Enter(), s.Stats().LiveBytes
	w := g.Protect(0, &s.links[0])
	require.Panics(t, func() { reclaim.ShortenPages(g, w, 61*vm.PageSize) })
	reclaim.ShortenPages(g, w, 5)
	require.Equal(t, "first", string(s.tail.View(g, g.Node(w))))
	g.Leave()
	require.EqualValues(t, 59*vm.PageSize, before-s.Stats().LiveBytes)
	require.NoError(t, s.add(62, 0))
	require.Zero(t, s.oldest, "nothing was evicted")
}

func TestEvictingInsertWaitsOnceForAStalledReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openWindow(t, nil)
		require.NoError(t, s.add(40, 0))
		reader := s.Enter()
		reader.Protect(0, &s.links[0])
		reader.Pause()
		for _, wait := range []time.Duration{time.Second, 0} {
			began := time.Now()
			require.ErrorIs(t, s.add(40, 0), offheap.ErrFull)
			require.Equal(t, wait, time.Since(began))
		}
		reader.Leave()
		require.NoError(t, s.add(40, 0))
	})
}

// The rival is between two operations whenever the insert looks, so only what it has retired shows that it is at work.
func TestInsertGoesOnWhileOthersTakeTheRoomThatItMakes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openWindow(t, nil)
		g := s.Enter()
		defer g.Leave()
		for round := range 20 {
			require.NoError(t, s.add(40, 0))
			require.NoError(t, s.add(40, 0))
			_, _, err := reclaim.AllocPages(g, 1, 0, 40*vm.PageSize, 0)
			require.ErrorIs(t, err, offheap.ErrFull)
			require.True(t, g.Restart(), "round %d", round)
		}
	})
}

func TestLastResortWaitsWhilePagesComeAndGo(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openWindow(t, nil)
		require.NoError(t, s.add(40, 0))
		instalments := 0
		s.mayEvict = func(lastResort bool) bool {
			require.False(t, lastResort)
			other := s.Enter()
			defer other.Leave()
			w, _, err := reclaim.AllocPages(other, 1, 0, 1, 0)
			require.NoError(t, err)
			other.Discard(1, w)
			instalments++
			return instalments > 20
		}
		require.NoError(t, s.add(40, 0))
	})
}
