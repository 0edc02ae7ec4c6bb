//go:build offheap_sim

package dcas_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/classic/dcas"
	"github.com/offheap/offheap/classic/internal/base"
	"github.com/offheap/offheap/internal/testkit/load"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A mirroredSet puts the bare DCAS under the explorer. It keeps a bit for each key
// in two nodes, and reads the second. Values keep coming back, as a late helper needs.
type mirroredSet struct {
	base.Container
	domain *dcas.Domain
	roots  [2]reclaim.Link
	nodes  [2]tagged.Word
}

type bits [8]reclaim.Link

func newMirroredSet(opts ...offheap.Option) (*mirroredSet, error) {
	s := new(mirroredSet)
	var err error
	if s.domain, s.nodes, err = openTwoNodes[bits](&s.roots, opts); err != nil {
		return nil, err
	}
	s.Container = base.Over(s.domain.Domain)
	return s, nil
}

func (s *mirroredSet) flip(key uint64, from, to uint32) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	swap := func(node tagged.Word) dcas.Swap {
		return dcas.Swap{Node: node, Link: int(key), Old: number(from), New: number(to)}
	}
	flipped := s.domain.DCAS(g, swap(s.nodes[0]), swap(s.nodes[1]))
	if flipped {
		g.Count(int(to) - int(from))
	}
	return flipped
}

func (s *mirroredSet) Add(key uint64) (bool, error) { return s.flip(key, 0, 1), nil }
func (s *mirroredSet) Remove(key uint64) bool       { return s.flip(key, 1, 0) }

func (s *mirroredSet) Contains(key uint64) bool {
	g := s.domain.Enter()
	if g == nil {
		return false
	}
	defer g.Leave()
	return s.domain.Protect(g, 0, &reclaim.At[bits](g, s.nodes[1])[key]) == number(1)
}

func newSetOnTheSpare(opts ...offheap.Option) (*mirroredSet, error) {
	s, err := newMirroredSet(append(opts, twoPages)...)
	if err == nil {
		exhaustDescriptors(s.domain)
	}
	return s, err
}

// A scaffoldedSet inserts each key in front of one that it then removes, which the
// explorer's own scenarios, with their ascending keys, do not.
type scaffoldedSet struct {
	*dcas.FarookGraham[uint64]
}

func newScaffoldedSet(opts ...offheap.Option) (scaffoldedSet, error) {
	s, err := dcas.NewFarookGraham[uint64](opts...)
	return scaffoldedSet{s}, err
}

func (s scaffoldedSet) Add(key uint64) (bool, error) {
	const scaffold = math.MaxUint64
	if _, err := s.FarookGraham.Add(scaffold); err != nil {
		return false, err
	}
	defer s.Reclaim()
	defer s.Remove(scaffold)
	return s.FarookGraham.Add(key)
}

var (
	mirrored   = catalog.Structure{Name: "mirrored", Kind: catalog.SetKind, New: catalog.Constructor(newMirroredSet)}
	onTheSpare = catalog.Structure{Name: "on-the-spare", Kind: catalog.SetKind, Progress: catalog.Blocking, New: catalog.Constructor(newSetOnTheSpare)}
	scaffolded = catalog.Structure{Name: "scaffolded", Kind: catalog.SetKind, New: catalog.Constructor(newScaffoldedSet)}
)

func pairOf(t *testing.T, structure catalog.Structure, scheme string) catalog.Pair {
	found, err := catalog.FindScheme(scheme)
	require.NoError(t, err)
	return catalog.Pair{Structure: structure, Scheme: found}
}

func TestExplorerPasses(t *testing.T) {
	pairs := []catalog.Pair{pairOf(t, scaffolded, "epoch")}
	for _, scheme := range []string{"refcount", "hazard", "epoch"} {
		pairs = append(pairs, pairOf(t, mirrored, scheme), pairOf(t, onTheSpare, scheme))
	}
	for _, pair := range pairs {
		t.Run(pair.String(), func(t *testing.T) {
			settings := lab.ExploreSettings{Threads: 2, Preemptions: 2, Random: 300, Seed: 1}
			if pair.Scheme.Name != "hazard" && !load.Deep() {
				settings.Preemptions = 1
			}
			result, err := lab.Explore(t.Context(), pair, settings)
			require.NoError(t, err)
			require.True(t, result.Exhausted)
		})
	}
}
