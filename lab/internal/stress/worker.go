package stress

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"sync/atomic"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// A worker is one goroutine's part in a round.
type worker struct {
	session    *Session
	id         int
	ops        []check.Op
	clock      func() int64
	stalls     *rand.PCG
	stallOneIn uint64
	late       *atomic.Bool // the round has lasted long enough
}

// opsPerPulse keeps the pulse's atomic write, which is a fence, from coming between most operations.
const opsPerPulse = 16

func (w *worker) run() *check.Finding {
	s := w.session
	history := s.histories[w.id][:0]
	defer func() { s.histories[w.id] = history }()
	for i, op := range w.ops {
		if i%opsPerPulse == opsPerPulse-1 {
			if w.late.Load() {
				break
			}
			s.pulses[w.id].Add(1)
		}
		if dice := w.stalls.Uint64(); dice%w.stallOneIn == 0 {
			w.injectStall(dice >> 32)
		}
		if err := history.Do(s.subject.Container, w.id, op, w.clock); err != nil && !(s.mode == Capped && errors.Is(err, offheap.ErrFull)) {
			return check.Findingf(check.UnexpectedError, "%v: %v", op, err)
		}
	}
	return nil
}

// injectStall holds an operation up, in the way of the session's mode.
func (w *worker) injectStall(pattern uint64) {
	if w.session.mode == Crowded {
		nap()
		return
	}
	stallNext(w.session.subject.Domains, pattern)
}

// stallNext makes the next operation to begin, whoever's it is, give way to other
// goroutines after the protections that the bits of pattern choose.
func stallNext(domains []*reclaim.Domain, pattern uint64) {
	if pattern%4 == 0 {
		runtime.Gosched() // a structure that protects nothing can only be held up here
	}
	for _, domain := range domains {
		left := pattern
		domain.Intercept(func(tagged.Word) {
			if left >>= 2; left%4 >= 2 {
				for range left % 4 {
					runtime.Gosched()
				}
			}
		})
	}
}

// survive runs a task that may touch corrupt memory, and turns a panic or a fault
// into a finding.
func survive(task func() *check.Finding) (finding *check.Finding) {
	debug.SetPanicOnFault(true)
	defer func() {
		if value := recover(); value != nil {
			finding = check.Recovered(value, func(id uint64) string { return fmt.Sprintf("node #%d", id) })
			finding.Detail += ", in " + check.Here().String()
		}
	}()
	return task()
}
