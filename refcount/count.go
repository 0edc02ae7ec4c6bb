package refcount

import (
	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A node's header is its count of references, in twos, plus the claim bit. The
// bit is set from the moment someone takes on freeing the node until it is next
// allocated.
const (
	claimed   = 1
	reference = 2
)

// counts is what both schemes do with them.
type counts struct {
	guard *reclaim.Guard
}

func (a counts) count(node tagged.Index) *tagged.Counter {
	return reclaim.Header[tagged.Counter](a.guard, node)
}

func (a counts) acquire(node tagged.Index, references int32) {
	inline.Do(func() { a.count(node).Add(int64(references) * reference) })
}

// unclaim gives a newly allocated node its first references. It adds, and never
// stores, since a stale reader's addition may be in the count and will be taken
// back. A node that is fresh from the kernel has no claim bit to clear.
func (a counts) unclaim(node tagged.Index, references int32) {
	inline.Do(func() {
		count := a.count(node)
		count.Add(int64(references)*reference - int64(count.Load()&claimed))
	})
}

// release is Valois's Release.
func (a *agent) release(node tagged.Index, references int32) {
	inline.Do(func() {
		if decrementAndClaim(a.count(node), references) {
			a.free(node)
		}
	})
}

// free releases a claimed node's links and frees it. Nodes that die in turn wait
// on a list, so a chain of any length needs no recursion.
func (a *agent) free(node tagged.Index) {
	for {
		for link := range a.guard.LinksOf(node) {
			if next := link.Load().Index(); next != tagged.Nil && decrementAndClaim(a.count(next), 1) {
				a.dying = append(a.dying, next)
			}
		}
		a.guard.Free(node)
		if len(a.dying) == 0 {
			return
		}
		node, a.dying = a.dying[len(a.dying)-1], a.dying[:len(a.dying)-1]
	}
}

// decrementAndClaim reports whether the caller must free the node. One swap both
// reaches zero and claims: that is Michael and Scott's correction. Between two
// steps, a stale reader could free the node and someone allocate it again, and the
// late claim would then free a live node.
func decrementAndClaim(count *tagged.Counter, references int32) bool {
	for {
		old := count.Load()
		next := old - uint64(references)*reference
		if next == 0 {
			next = claimed
		}
		if count.CompareAndSwap(old, next) {
			return old&claimed == 0 && next == claimed
		}
	}
}
