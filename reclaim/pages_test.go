package reclaim_test

import (
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A missingMover loses every race, as a Mover may.
type missingMover struct{ calls int }

func (m *missingMover) Move(*reclaim.Guard, iter.Seq[tagged.Word]) { m.calls++ }
func (m *missingMover) UsesHints() bool                            { return false }

func TestTrimTriesAgainWhereAMoveMissed(t *testing.T) {
	mover, l := new(missingMover), layout(t)
	l.Mover = mover
	d, err := offheap.NewDomain(l)
	require.NoError(t, err)
	defer d.Close()
	roots := make([]reclaim.Link, 20_000)
	for i := range roots {
		publish(t, d, &roots[i], i)
	}
	g := d.Enter()
	for i := range roots {
		if i%10 != 0 {
			unlink(g, &roots[i])
		}
	}
	g.Leave()
	for trims := 1; trims <= 5; trims++ {
		d.Trim()
		require.Equal(t, trims, mover.calls)
	}
}

func TestReleasedLinksAreZeroAndStillCount(t *testing.T) {
	d := open(t)
	g := d.Enter()
	defer g.Leave()
	links, err := g.MapLinks(20_001) // not a whole number of pages
	require.NoError(t, err)
	for i := range links {
		g.Store(&links[i], tagged.To(tagged.Nil).WithMark())
	}
	before := d.Stats().MappedBytes
	g.ReleaseLinks(links)
	for i := range links {
		require.Zero(t, links[i].Load(), "link %d", i)
	}
	require.Equal(t, before, d.Stats().MappedBytes)
}
