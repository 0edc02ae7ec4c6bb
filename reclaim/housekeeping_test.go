package reclaim_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// hugeBags keeps all garbage in the bags until somebody flushes them.
func hugeBags(c *reclaim.Config) { c.BagNodes = reclaim.MaxBagNodes }

// A watchedScheme has agents with no method but Collect, which first calls a function.
type watchedScheme struct {
	reclaim.Scheme
	beforeCollect func(*reclaim.Guard)
}

type agentFunc func([]tagged.Index)

func (f agentFunc) Collect(retired []tagged.Index) { f(retired) }

func (s *watchedScheme) Attach(d *reclaim.Domain) func(*reclaim.Guard) reclaim.Agent {
	newAgent := s.Scheme.Attach(d)
	return func(g *reclaim.Guard) reclaim.Agent {
		agent := newAgent(g)
		return agentFunc(func(retired []tagged.Index) {
			if s.beforeCollect != nil {
				s.beforeCollect(g)
			}
			agent.Collect(retired)
		})
	}
}

// retireNew makes so many nodes of garbage in one operation.
func retireNew(t *testing.T, g *reclaim.Guard, nodes int) {
	var root reclaim.Link
	for range nodes {
		w, _, err := g.Alloc(0, 0)
		require.NoError(t, err)
		g.Store(&root, w)
		unlink(g, &root)
	}
}

func TestTrimLeavesNoFreedNodeInACache(t *testing.T) {
	for _, scheme := range append(testkit.Schemes(), testkit.Relay()) {
		d := open(t, offheap.WithScheme(scheme))
		g := d.Enter()
		retireNew(t, g, 3)
		g.Leave()
		d.Trim()
		require.Zero(t, d.Stats().MappedBytes, scheme.Traits().Name)
	}
}

// A scan reads every guard, so a scan for each guard's bag would take quadratic time.
func TestManyIdleBagsShareAFewScans(t *testing.T) {
	for name, flush := range map[string]func(*reclaim.Domain){"Reclaim": (*reclaim.Domain).Reclaim, "Trim": (*reclaim.Domain).Trim} {
		d, burst := open(t, offheap.WithScheme(hazard.Scheme()), hugeBags), make([]*reclaim.Guard, 100)
		for i := range burst {
			burst[i] = d.Enter()
			retireNew(t, burst[i], 1)
		}
		for _, g := range burst {
			g.Leave()
		}
		flush(d)
		require.Zero(t, d.Stats().Unreclaimed, name)
		require.Less(t, d.Stats().Collections, int64(len(burst)/4), name)
	}
}

func TestRemovedGuardServesNoOperationWhileItIsCollected(t *testing.T) {
	scheme := &watchedScheme{Scheme: hazard.Scheme()}
	d := open(t, offheap.WithScheme(scheme))
	var root reclaim.Link
	publish(t, d, &root, 0)
	defer block(t, d, &root, 1, 0)()
	const burst = 10
	block(t, d, &root, burst, 0)()
	d.Trim()
	replace(t, d, &root) // this garbage stays, so Reclaim asks every agent

	scheme.beforeCollect = func(collected *reclaim.Guard) {
		if slices.Contains(slices.Collect(d.Guards()), collected) {
			return
		}
		scheme.beforeCollect = nil
		for range 2 * burst {
			g := d.Enter()
			defer g.Leave()
			require.NotSame(t, collected, g)
		}
	}
	d.Reclaim()
	require.Nil(t, scheme.beforeCollect, "no removed guard was collected")
}

// Otherwise each pass would put off the next by more, and the garbage would have no bound.
func TestGarbageMadeDuringAPassOverChainsDoesNotPutOffTheNext(t *testing.T) {
	const nodes = 1000
	scheme := &watchedScheme{Scheme: hazard.Scheme()}
	d := open(t, offheap.WithScheme(scheme), hugeBags)
	g, other := d.Enter(), d.Enter()
	defer g.Leave()
	defer other.Leave()
	retireNew(t, g, nodes)
	g.Renew()
	scheme.beforeCollect = func(*reclaim.Guard) {
		scheme.beforeCollect = nil
		retireNew(t, other, nodes)
	}
	require.Zero(t, g.FreeChains())
	require.EqualValues(t, nodes, d.Stats().Unreclaimed)
}

// An agent of package epoch frees only some thousands of nodes in one call.
func TestTrimFreesAllThatTheOperationWhichItAwaitedHeldUp(t *testing.T) {
	testkit.BePatient(t)
	d := open(t, offheap.WithScheme(epoch.Scheme()))
	slow, busy, trimmer := d.Enter(), d.Enter(), d.EnterLong()
	defer trimmer.Leave()
	_, err := busy.MapLinks(16 << 20 / 8) // a smaller domain waits for nobody
	require.NoError(t, err)
	retireNew(t, slow, 1)
	retireNew(t, busy, 20_000)
	busy.Leave()

	first := trimmer.Operation()
	go func() {
		defer slow.Leave()
		for now, running := trimmer.Running(); running && now == first; now, running = trimmer.Running() { // a wait renews the guard
			runtime.Gosched()
		}
	}()
	trimmer.ReclaimPatiently()
	require.Zero(t, d.Stats().Unreclaimed)
}

// To release the pages of a table after its addresses would fault, or zero what has been mapped there since.
func TestForgottenDomainGivesBackALargeTable(t *testing.T) {
	d := open(t)
	g := d.Enter()
	_, err := g.MapLinks(4 << 20 / 8)
	require.NoError(t, err)
	g.Leave()
	require.Zero(t, d.Forget())
}

func TestRestartGivesAnotherShapeThePageThatTheOperationPinned(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		l := layout(t)
		larger, err := reclaim.ShapeOf[[20]int]()
		require.NoError(t, err)
		l.Shapes = append(l.Shapes, larger)
		d, err := offheap.NewDomain(l, scheme, offheap.WithMaxBytes(int64(vm.PageSize)))
		require.NoError(t, err)
		defer d.Close()
		g := d.Enter()
		defer g.Leave()
		retireNew(t, g, 1)
		_, _, err = g.Alloc(1, 1)
		require.ErrorIs(t, err, offheap.ErrFull)
		require.True(t, g.Restart())
		w, _, err := g.Alloc(1, 1)
		require.NoError(t, err)
		g.Discard(1, w)
	})
}
