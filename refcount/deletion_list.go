package refcount

import (
	"slices"
	"sync/atomic"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A deletionList has one agent's retired nodes, in the order of their retirement. Only that agent adds entries, but any may
// read them or swap one for nil. Entries lie in chunks, so that growth moves none.
type deletionList struct {
	chunks atomic.Pointer[[]*chunk] // replaced to change its length
	len    int                      // the entries from here on are nil
	old    int                      // the entries that have outlived a scan
	credit int                      // the old entries that the work since their last look would pay for
}

const chunkEntries = 64

// steadyEntries is more than a list has unless nodes are pinned.
const steadyEntries = 8 << 10

type chunk [chunkEntries]uint64

func (l *deletionList) allChunks() []*chunk {
	if chunks := l.chunks.Load(); chunks != nil {
		return *chunks
	}
	return nil
}

func (l *deletionList) entry(i int) *uint64 { return &l.allChunks()[i/chunkEntries][i%chunkEntries] }

func (l *deletionList) add(node tagged.Index) {
	if chunks := l.allChunks(); l.len == len(chunks)*chunkEntries {
		l.chunks.Store(new(append(chunks, new(chunk))))
	}
	step.Publish(l.entry(l.len), uint64(node))
	l.len++
}

// shrink gives up the chunks that a stall has left behind.
func (l *deletionList) shrink() {
	if chunks := l.allChunks(); len(chunks)*chunkEntries > max(4*l.len, steadyEntries) {
		l.chunks.Store(new(slices.Clone(chunks[:2*l.len/chunkEntries+1])))
	}
}

// backward yields each entry that names a node, and reports false if yield did.
func (l *deletionList) backward(yield func(*uint64, tagged.Index) bool) bool {
	for _, c := range slices.Backward(l.allChunks()) {
		for i := chunkEntries - 1; i >= 0; i-- {
			if node := tagged.Index(step.Observe(&c[i])); node != tagged.Nil && !yield(&c[i], node) {
				return false
			}
		}
	}
	return true
}
