package hashtable

import (
	"github.com/offheap/offheap/internal/machine/cacheline"
	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// visitors counts the goroutines that may write to a cell that is zero, or that remember one. A
// level is used again after the table has shrunk, so one that slept through that would suffer ABA.
type visitors struct {
	phase   tagged.Counter // which of each stripe's counts new visits use
	_       [cacheline.Size - 8]byte
	stripes [8]struct {
		counts [2]tagged.Counter
		_      [cacheline.Size - 16]byte
	}
}

type visit struct {
	count *tagged.Counter
}

func (v *visitors) arrive() visit {
	stripe := &v.stripes[step.Pin()%len(v.stripes)] // spread by processor, so that growth does not contend
	step.Unpin()
	count := &stripe.counts[v.phase.Load()%2]
	count.Add(1)
	return visit{count}
}

func (v visit) depart() { v.count.Add(-1) }

// outwait reports whether every visit that began before the call has ended, after a short wait at
// most. Later visits do not hold it up, since they go to the counts that it is not looking at.
func (v *visitors) outwait(wait waiter) bool {
	for range 2 {
		phase, stripe := (v.phase.Add(1)+1)%2, 0
		drained := wait(func() bool {
			for stripe < len(v.stripes) && v.stripes[stripe].counts[phase].Load() == 0 {
				stripe++
			}
			return stripe == len(v.stripes)
		})
		if !drained {
			return false
		}
	}
	return true
}
