package reclaim_test

import (
	"bytes"
	"iter"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/machine/vm"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// A sparse is nodes that each have a root, and the mover of those.
type sparse struct {
	*reclaim.Domain
	t         *testing.T
	roots     []reclaim.Link
	usesHints bool
	hints     int
}

func (s *sparse) UsesHints() bool { return s.usesHints }

func (s *sparse) Move(g *reclaim.Guard, hints iter.Seq[tagged.Word]) {
	for range hints {
		s.hints++
	}
	for i := range s.roots {
		if root := &s.roots[i]; g.Misplaced(root.Load()) {
			old := g.Protect(0, root)
			if copied, _, ok := g.Copy(1, old); ok {
				require.False(s.t, g.Misplaced(copied), "the copy is on a page that is to be emptied")
				g.Store(root, copied)
				g.Retire(old)
			}
			g.Renew()
		}
	}
}

// openSparse returns the domain with an operation that has removed nine nodes in ten, and the size of the pages before that.
func openSparse(t *testing.T, scheme offheap.Option, usesHints bool) (s *sparse, remover *reclaim.Guard, fullBytes int) {
	s = &sparse{t: t, roots: make([]reclaim.Link, 5000), usesHints: usesHints}
	l := layout(t)
	l.Mover = s
	var err error
	s.Domain, err = offheap.NewDomain(l, scheme, hugeBags)
	require.NoError(t, err)
	t.Cleanup(s.Close)
	for i := range s.roots {
		publish(t, s.Domain, &s.roots[i], i)
	}
	remover, fullBytes = s.Enter(), s.PageBytes()
	for i := range s.roots {
		if i%10 != 0 {
			unlink(remover, &s.roots[i])
		}
	}
	return s, remover, fullBytes
}

func TestOneTrimCollectsMovesAndReleases(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		s, remover, fullBytes := openSparse(t, scheme, false)
		remover.Leave()
		s.Trim()
		require.LessOrEqual(t, s.Stats().MappedBytes, int64(fullBytes/2))
		require.Positive(t, s.hints, "a mover gets hints even if its time does not follow them")
	})
}

func TestOperationThatEndsASweepGivesThePagesToThePool(t *testing.T) {
	for _, scheme := range []reclaim.Scheme{refcount.Scheme(), hazard.Scheme()} {
		s, g, fullBytes := openSparse(t, offheap.WithScheme(scheme), true)
		g.Leave()
		s.Reclaim()
		g = s.Enter()
		for i := len(s.roots) - 500; i >= 0; i -= 500 { // under counts, this leaves slots of every page in the guard's cache
			unlink(g, &s.roots[i])
		}
		g.Renew()
		g.OweAWholeSweep()
		g.Leave()
		require.LessOrEqual(t, s.PageBytes(), fullBytes/2, scheme.Traits().Name)
	}
}

// A pairOfFields has one in a block of its own, and one in the node's tail.
type pairOfFields struct {
	block, tail reclaim.Field[[]byte]
	g           *reclaim.Guard
}

func openPairOfFields(t *testing.T, pages int) (p pairOfFields) {
	var shape reclaim.Shape
	var err error
	p.block, err = reclaim.AddField[[]byte](&shape)
	require.NoError(t, err)
	p.tail, err = reclaim.AddTail[[]byte](&shape)
	require.NoError(t, err)
	d, err := offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2}, offheap.WithMaxBytes(int64(pages*vm.PageSize)))
	require.NoError(t, err)
	t.Cleanup(d.Close)
	p.g = d.Enter()
	t.Cleanup(p.g.Leave)
	return p
}

// A copy shares a long tail with its original, and needs a block of its own for any other field.
func TestCopyThatFindsNoRoomLeavesTheSharedTail(t *testing.T) {
	p, long := openPairOfFields(t, 64), bytes.Repeat([]byte{'x'}, 24*vm.PageSize)
	w, n, err := p.tail.Alloc(p.g, 0, 0, long)
	require.NoError(t, err)
	require.NoError(t, p.block.Store(p.g, n, long))
	_, _, ok := p.g.Copy(1, w)
	require.False(t, ok)
	require.ErrorIs(t, p.block.Store(p.g, n, long), offheap.ErrFull, "the tail's pages are still in use")
	require.True(t, bytes.Equal(long, p.tail.View(p.g, n)))
}

func TestFieldMayBeGivenAViewOfItself(t *testing.T) {
	p := openPairOfFields(t, 64)
	_, n, err := p.tail.Alloc(p.g, 0, 0, nil)
	require.NoError(t, err)
	require.NoError(t, p.block.Store(p.g, n, []byte("the old value")))
	require.NoError(t, p.block.Store(p.g, n, p.block.View(p.g, n)[:7]))
	require.Equal(t, "the old", string(p.block.View(p.g, n)))
}
