package reclaim_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/internal/testkit"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/tagged"
)

// node has links in an array and in a nested struct, for ShapeOf to find.
type node struct {
	value int
	pair  [2]reclaim.Link
	inner struct {
		flag bool
		next reclaim.Link
	}
}

func layout(t *testing.T) reclaim.Layout {
	shape, err := reclaim.ShapeOf[node]()
	require.NoError(t, err)
	return reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2}
}

func open(t *testing.T, opts ...offheap.Option) *reclaim.Domain {
	d, err := offheap.NewDomain(layout(t), opts...)
	require.NoError(t, err)
	t.Cleanup(d.Close)
	return d
}

// publish makes root name a new node.
func publish(t *testing.T, d *reclaim.Domain, root *reclaim.Link, value int) {
	g := d.Enter()
	defer g.Leave()
	w, n, err := g.Alloc(0, 0)
	require.NoError(t, err)
	reclaim.As[node](n).value = value
	g.Store(root, w)
}

func unlink(g *reclaim.Guard, root *reclaim.Link) {
	w := g.Protect(0, root)
	g.Store(root, 0)
	g.Retire(w)
}

func TestProtectionLastsUntilTheOperationEnds(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		d := open(t, scheme, testkit.Eager)
		var root reclaim.Link
		publish(t, d, &root, 7)
		d.Reclaim() // or the reader's guard could have work on the node put off, which is then out of reach
		reader := d.Enter()
		held := reclaim.At[node](reader, reader.Protect(1, &root))

		writer := d.Enter()
		unlink(writer, &root)
		writer.Leave()
		d.Reclaim()
		publish(t, d, &root, 8)
		assert.Equal(t, 7, held.value)
		assert.EqualValues(t, 1, d.Stats().Unreclaimed)

		reader.Renew()
		d.Reclaim()
		assert.Zero(t, d.Stats().Unreclaimed)
		reader.Leave()
		assert.PanicsWithValue(t, "offheap: guard left twice", reader.Leave)
	})
}

func TestLastOperationUnmaps(t *testing.T) {
	d := open(t)
	var root reclaim.Link
	publish(t, d, &root, 7)
	g := d.Enter()
	d.Close()
	assert.Nil(t, d.Enter())
	assert.True(t, g.Closed())
	assert.Equal(t, 7, reclaim.At[node](g, g.Protect(0, &root)).value)
	assert.Positive(t, d.Stats().MappedBytes)
	g.Leave()
	assert.Zero(t, d.Stats())
}

func TestEveryLinkOfAShapeIsFound(t *testing.T) {
	g := open(t).Enter()
	defer g.Leave()
	w, n, err := g.Alloc(0, 0)
	require.NoError(t, err)
	fields := reclaim.As[node](n)
	for i, link := range []*reclaim.Link{&fields.pair[0], &fields.pair[1], &fields.inner.next} {
		g.Init(link, tagged.Word(0).WithTag(uint32(i+1)))
	}
	var tags []uint32
	for link := range g.LinksOf(w.Index()) {
		tags = append(tags, link.Load().Tag())
	}
	assert.Equal(t, []uint32{1, 2, 3}, tags)
}

func TestDiscardBreaksACycle(t *testing.T) {
	d := open(t, offheap.WithScheme(refcount.Scheme()))
	g := d.Enter()
	defer g.Leave()
	w, n, err := g.Alloc(0, 0)
	require.NoError(t, err)
	g.Init(&reclaim.As[node](n).inner.next, w)
	g.Discard(0, w)
	assert.Zero(t, d.Stats().InUse)
}

func TestRestartFreesWhatTheOperationItselfPinned(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		d := open(t, scheme, offheap.WithMaxBytes(int64(offheap.Platform().PageSize)))
		var root reclaim.Link
		publish(t, d, &root, 0)
		g := d.Enter()
		defer g.Leave()
		for {
			w, _, err := g.Alloc(1, 0)
			if err != nil {
				break
			}
			g.Store(new(reclaim.Link), w)
		}
		unlink(g, &root)
		_, _, err := g.Alloc(1, 0)
		require.ErrorIs(t, err, offheap.ErrFull)
		require.True(t, g.Restart())
		w, _, err := g.Alloc(1, 0)
		require.NoError(t, err)
		g.Store(&root, w)
		require.False(t, g.Restart())
	})
}

func TestSchemesRefuseWhatTheyCannotGive(t *testing.T) {
	for _, c := range []struct {
		scheme        reclaim.Scheme
		walks, linked bool
		reason        string
	}{
		{hazard.Scheme(), true, false, "follows links out of removed nodes, which hazard cannot protect"},
		{epoch.Scheme(), true, false, ""},
		{epoch.Scheme(), true, true, "needs links counted"},
		{refcount.Scheme(), true, true, ""},
	} {
		needs := layout(t)
		needs.WalksRemoved, needs.RetiresLinked = c.walks, c.linked
		_, err := offheap.NewDomain(needs, offheap.WithScheme(c.scheme))
		if c.reason == "" {
			assert.NoError(t, err)
		} else if assert.ErrorIs(t, err, offheap.ErrScheme) {
			assert.ErrorContains(t, err, c.reason)
		}
	}
}

func TestInterceptReachesOneOperation(t *testing.T) {
	testkit.ForEachScheme(t, func(t *testing.T, scheme offheap.Option) {
		d := open(t, scheme)
		var root reclaim.Link
		publish(t, d, &root, 0)
		var seen []tagged.Word
		d.Intercept(func(w tagged.Word) { seen = append(seen, w) })
		for range 3 {
			g := d.Enter()
			g.Protect(0, &root)
			g.Protect(1, &root)
			g.Leave()
		}
		assert.Equal(t, []tagged.Word{root.Load(), root.Load()}, seen)
	})
}

// The domain has a copy of the shape, so the field would lie in the next node.
func TestFieldAddedTooLateIsRefused(t *testing.T) {
	l := layout(t)
	d, err := offheap.NewDomain(l)
	require.NoError(t, err)
	defer d.Close()
	late, err := reclaim.AddField[[4]int](&l.Shapes[0])
	require.NoError(t, err)
	g := d.Enter()
	defer g.Leave()
	_, _, err = late.Alloc(g, 0, 0, [4]int{})
	require.ErrorContains(t, err, "before you pass the shape to NewDomain")
	w, n, err := g.Alloc(0, 0)
	require.NoError(t, err)
	require.ErrorContains(t, late.Store(g, n, [4]int{}), "before you pass the shape to NewDomain")
	g.Discard(0, w)
}
