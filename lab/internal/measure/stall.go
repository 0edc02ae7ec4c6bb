package measure

import (
	"sync"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A reader is a goroutine that stops in mid-operation.
type reader struct {
	release func() // lets it go on; may be called again
	gone    chan struct{}
}

type computer interface {
	Compute(uint64, func(uint64, bool) (uint64, offheap.Op)) (uint64, bool, error)
}

// park starts a reader and stops it at the first node that it protects, or, in a map whose lookups
// need none, inside Compute. It reports false if it cannot. Nothing else may be running.
func park(s subject, domain *reclaim.Domain) (r reader, parked bool) {
	holding, released := make(chan struct{}), make(chan struct{})
	r = reader{sync.OnceFunc(func() { close(released) }), make(chan struct{})}
	go func() {
		defer close(r.gone)
		if domain == nil {
			return
		}
		held := false
		const attempts = 16 // a lookup may find its answer without a node
		for i := uint64(0); i < attempts && !held; i++ {
			domain.Intercept(func(protected tagged.Word) {
				if !held && !protected.IsNil() {
					held = true
					close(holding)
					<-released
				}
			})
			s.read(keyOf(2 * i))
		}
		domain.Intercept(nil)
		if m, ok := s.table.(computer); ok && !held {
			_, _, _ = m.Compute(keyOf(0), func(old uint64, _ bool) (uint64, offheap.Op) {
				close(holding)
				<-released
				return old, offheap.Keep
			})
		}
	}()
	select {
	case <-holding:
		return r, true
	case <-r.gone:
		return r, false
	}
}
