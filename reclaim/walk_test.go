package reclaim_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
)

type walkedNode struct {
	next reclaim.Link
	key  uint64
}

// contains is the walk that docs/extending.md shows.
func contains(g *reclaim.Guard, head *reclaim.Link, key uint64) bool {
	type node = walkedNode
	link, slot := head, 0
	for {
		w := g.Protect(slot, link)
		if w.Marked() { // the node that holds the link has been removed, so the target may be free already
			link = head
			continue
		}
		if w.IsNil() {
			return false
		}
		n := reclaim.At[node](g, w)
		if n.key == key {
			return !n.next.Load().Marked()
		}
		link, slot = &n.next, slot^1
	}
}

func TestTheWalkOfTheManualFindsEachKey(t *testing.T) {
	shape, err := reclaim.ShapeOf[walkedNode]()
	require.NoError(t, err)
	domain, err := offheap.NewDomain(reclaim.Layout{Shapes: []reclaim.Shape{shape}, Slots: 2})
	require.NoError(t, err)
	defer domain.Close()
	g, head := domain.Enter(), new(reclaim.Link)
	defer g.Leave()
	for key := range uint64(5) {
		added, n, err := g.Alloc(0, 0)
		require.NoError(t, err)
		reclaim.As[walkedNode](n).key = 2 * key
		g.Init(&reclaim.As[walkedNode](n).next, head.Load())
		g.Store(head, added)
	}
	for key := range uint64(10) {
		require.Equal(t, key%2 == 0, contains(g, head, key), "key %d", key)
	}

	read := func(path string) string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return strings.Join(strings.Fields(string(text)), " ")
	}
	block := regexp.MustCompile("Walking a list .*?```go (.*?) ```").FindStringSubmatch(read("../docs/extending.md"))
	require.NotNil(t, block)
	require.Contains(t, read("walk_test.go"), block[1])
}
