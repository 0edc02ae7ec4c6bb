package reclaim_test

import (
	"iter"
	"runtime"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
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

// An insert that is about to be refused must wait for a grace period that an earlier call began.
func TestPatientCallWaitsForAQuarantineThatHasBegun(t *testing.T) {
	testkit.BePatient(t)
	d := open(t, offheap.WithScheme(refcount.Scheme()))
	var root reclaim.Link
	publish(t, d, &root, 1)
	remover := d.Enter()
	unlink(remover, &root)
	remover.Leave()
	d.Reclaim()
	slow, g := d.Enter(), d.Enter()
	defer g.Leave()
	require.Positive(t, g.AdvanceQuarantine(false))

	first := g.Operation()
	go func() {
		defer slow.Leave()
		for now, running := g.Running(); running && now-first < 10; now, running = g.Running() { // each look renews g
			runtime.Gosched()
		}
	}()
	require.Zero(t, g.AdvanceQuarantine(true))
}

// Trim flushes again for as long as AwaitOthers says so. A few nodes in the busy guard can lie on thousands of pages.
func TestABusyGuardWithGarbageIsAlwaysWorthAnotherFlush(t *testing.T) {
	testkit.BePatient(t)
	d := open(t, offheap.WithScheme(hazard.Scheme()))
	trimmer := d.EnterLong()
	defer trimmer.Leave()
	var root reclaim.Link
	churn := func() {
		publish(t, d, &root, 1)
		g := d.Enter()
		unlink(g, &root)
		g.Leave()
	}
	churn()
	defer load.Repeat(func() {
		for range 100 {
			churn()
		}
	})()
	for range testkit.Scale(20_000) {
		require.True(t, trimmer.AwaitOthers())
	}
}
