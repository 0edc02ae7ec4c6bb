package stress

import (
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
)

// CheckBounded stalls a reader at the front of a queue, and passes ever more nodes through that. A scheme whose
// garbage is bounded soon stops adding to it.
func CheckBounded(scheme reclaim.Scheme) *Failure {
	const fewest, most = 64, 16 << 10
	w := watchdog{patience: 6 * patience} // a scheme that fails may take quadratic time
	return w.supervise(func() *check.Finding {
		c := check.NewChain(scheme, reclaim.Layout{})
		defer c.Close()
		c.Push()
		reader := c.EnterLong()
		defer reader.Leave()
		reader.Protect(0, &c.Root)
		var before, pinned int64
		for removed, goal := 0, fewest; goal <= most; goal *= 2 {
			for ; removed < goal; removed++ {
				c.Do(func(g *reclaim.Guard) { c.Insert(g, c.Next(g, g.Protect(0, &c.Root))) })
				c.Pop()
			}
			c.Reclaim()
			if before, pinned = pinned, c.Stats().Unreclaimed; pinned <= before {
				return nil
			}
		}
		return check.Findingf(check.Unbounded, "the scheme claims Bounded, but one stalled reader pins %d nodes after %d removals, and %d after %d", before, most/2, pinned, most)
	})
}
