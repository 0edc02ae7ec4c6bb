package reclaim_test

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// insert allocates a node as a structure does, and links it.
func insert(d *reclaim.Domain, root *reclaim.Link) error { return insertWatched(d, root, func() {}) }

func insertWatched(d *reclaim.Domain, root *reclaim.Link, beforeRestart func()) error {
	g := d.Enter()
	defer g.Leave()
	for {
		w, _, err := g.Alloc(0, 0)
		if err == nil {
			g.Store(root, w)
			return nil
		}
		if beforeRestart(); !g.Restart() {
			return err
		}
	}
}

// heldUp returns a full domain, and a running operation that pins so many tenths of it as garbage.
func heldUp(t *testing.T, tenths int) (*reclaim.Domain, *reclaim.Guard) {
	l := layout(t)
	shape, err := reclaim.ShapeOf[[64]byte]()
	require.NoError(t, err)
	l.Shapes = []reclaim.Shape{shape}
	limit := 64 * vm.PageSize
	d, err := offheap.NewDomain(l, offheap.WithScheme(epoch.Scheme()), offheap.WithMaxBytes(int64(limit)))
	require.NoError(t, err)
	t.Cleanup(d.Close)
	roots, filled := make([]reclaim.Link, limit/64+1), 0
	for insert(d, &roots[filled]) == nil {
		filled++
	}
	reader := d.Enter()
	reader.Hold(0, tagged.To(tagged.Nil))
	g := d.Enter()
	defer g.Leave()
	for i := range filled * tenths / 10 {
		unlink(g, &roots[i])
	}
	return d, reader
}

func TestBacklogWaitsForRoomWithoutGuards(t *testing.T) {
	testkit.BePatient(t)
	d, reader := heldUp(t, 3)
	limit, refusedBefore := d.CrowdLimit(), d.Stats().Refusals
	var inserts sync.WaitGroup
	var failed, returned, inserted atomic.Int64
	start := func(n int, until func() bool) {
		for range n {
			inserts.Go(func() {
				defer returned.Add(1)
				if insertWatched(d, new(reclaim.Link), func() { failed.Add(1) }) == nil {
					inserted.Add(1)
				}
			})
		}
		for !until() && returned.Load() == 0 {
			runtime.Gosched()
		}
	}
	start(limit, func() bool { return failed.Load() >= int64(limit) && d.IsCrowded() })
	start(3*limit, func() bool { return d.Stats().Refusals-refusedBefore >= int64(2*limit) })
	early, running := returned.Load(), 0
	for g := range d.Guards() {
		if _, ok := g.Running(); ok {
			running++
		}
	}
	reader.Leave()
	inserts.Wait()
	require.Zero(t, early, "inserts that returned while the crowd was at its limit")
	require.Less(t, running, 3*limit, "operations that each scan must look at")
	require.Positive(t, inserted.Load())
}

func TestCrowdRefusesNothingToAHalfEmptyDomain(t *testing.T) {
	for tenths, refuses := range map[int]bool{3: true, 6: false} {
		d, reader := heldUp(t, tenths)
		leave := d.FillCrowd()
		reader.Leave()
		require.Equal(t, refuses, errors.Is(insert(d, new(reclaim.Link)), offheap.ErrFull), "with %d tenths removed", tenths)
		leave()
		require.NoError(t, insert(d, new(reclaim.Link)))
	}
}

func TestRefusalGivesWayToAStalledOperation(t *testing.T) {
	d, reader := heldUp(t, 3)
	defer reader.Leave()
	for waits := range int64(3) { // only the first waits for the reader
		require.Equal(t, waits, d.Stats().Waits)
		require.ErrorIs(t, insert(d, new(reclaim.Link)), offheap.ErrFull)
	}
	reader.Pause()
	require.ErrorIs(t, insert(d, new(reclaim.Link)), offheap.ErrFull)
	require.EqualValues(t, 3, d.Stats().Waits, "a callback may take any time")
}
