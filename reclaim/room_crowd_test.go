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
			g.Count(1)
			return nil
		}
		if beforeRestart(); !g.Restart() {
			return err
		}
	}
}

func remove(d *reclaim.Domain, roots []reclaim.Link) {
	g := d.Enter()
	defer g.Leave()
	for i := range roots {
		unlink(g, &roots[i])
		g.Count(-1)
	}
}

// heldUp returns a full domain, a running operation that pins so many tenths of it as garbage, and the links that are left.
func heldUp(t *testing.T, tenths int) (*reclaim.Domain, *reclaim.Guard, []reclaim.Link) {
	l := layout(t)
	shape, err := reclaim.ShapeOf[[64]byte]()
	require.NoError(t, err)
	l.Shapes, l.KeepsReserve = []reclaim.Shape{shape}, true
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
	reader.Pause() // so that nobody waits for it yet
	remove(d, roots[:filled/10])
	for insert(d, new(reclaim.Link)) == nil { // these take the reserve
	}
	remove(d, roots[filled/10:filled*tenths/10])
	reader.Resume()
	return d, reader, roots[filled*tenths/10 : filled]
}

func TestBacklogWaitsForRoomWithoutGuards(t *testing.T) {
	testkit.BePatient(t)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(min(runtime.GOMAXPROCS(0), 4))) // the limit, and so the goroutines, grow with it
	d, reader, _ := heldUp(t, 3)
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
		d, reader, _ := heldUp(t, tenths)
		leave := d.FillCrowd()
		reader.Leave()
		require.Equal(t, refuses, errors.Is(insert(d, new(reclaim.Link)), offheap.ErrFull), "with %d tenths removed", tenths)
		leave()
		require.NoError(t, insert(d, new(reclaim.Link)))
	}
}

func TestRefusalGivesWayToAStalledOperation(t *testing.T) {
	d, reader, left := heldUp(t, 3)
	defer reader.Leave()
	evictAndInsert := func() {
		remove(d, left[:1])
		left = left[1:]
		require.ErrorIs(t, insert(d, new(reclaim.Link)), offheap.ErrFull)
	}
	for waits := range int64(3) { // only the first waits for the reader
		require.Equal(t, waits, d.Stats().Waits)
		evictAndInsert()
	}
	reader.Pause()
	evictAndInsert()
	require.EqualValues(t, 3, d.Stats().Waits, "a callback may take any time")
}

func TestRunOfQuickRefusalsEndsHoweverManyGuardsThereAre(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1)) // each processor's guard counts its own refusals
	for _, guardsPerLimit := range []int{0, 5} {
		d, reader, _ := heldUp(t, 3)
		for range guardsPerLimit * d.CrowdLimit() {
			defer d.EnterLong().Leave()
		}
		reader.Leave()
		leave, refusals := d.FillCrowd(), 0
		for ; refusals < 1000; refusals++ {
			g := d.Enter()
			_, _, err := g.Alloc(0, 0)
			if err == nil || g.Restart() {
				g.Leave()
				break
			}
			leave() // or Leave would wait
			g.Leave()
			leave = d.FillCrowd()
		}
		require.Positive(t, refusals)
		require.Less(t, refusals, 1000)
	}
}
