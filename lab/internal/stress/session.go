// Package stress runs real goroutines against one instance, round after round, and
// checks each round.
package stress

import (
	"math/rand/v2"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/procs"
)

// Most rounds are short, since the search for a linearization is exponential in the
// number of operations that overlap. The rest are long enough for goroutines to meet
// at full speed, with no clock between them, and are held against the ledger alone.
const (
	shortGoroutines, shortOps = 5, 10
	longOps                   = 400
	crowdedOps                = 4000
	shortPerLong              = 24
	// mostRoundOps keeps a round's history within some tens of megabytes, however many goroutines there are.
	mostRoundOps = 100_000
	// longestRound ends a long round early. An eager scheme reads every guard for each node that it frees, so hundreds
	// of goroutines would take seconds.
	longestRound = 50 * time.Millisecond

	// linearizeLimit keeps one search within some tens of milliseconds, and megabytes.
	linearizeLimit = 50_000
	// tinyCap makes caches and batches a few nodes long.
	tinyCap        = 256 << 10
	threadsPerCore = 3
)

// Counts say how much was checked.
type Counts struct {
	Rounds, Operations, Linearized, Undecided int64
}

// A Failure is a round that went wrong.
type Failure struct {
	check.Finding
	// History is nil unless the round was short and ran to its end.
	History check.History
	// Stuck says that goroutines are still inside the instance.
	Stuck bool
}

// A Mode is a way to provoke races.
type Mode uint8

const (
	// Stalled reuses each node at once, and makes operations give way to other
	// goroutines just after they have protected a node.
	Stalled Mode = iota
	// Crowded reuses each node at once, and gives each goroutine a thread. They take
	// naps, and the kernel interrupts one at any instruction when another wakes.
	Crowded
	// Capped is Stalled with the caches and batches that users get, under a tiny cap.
	Capped

	// Modes is the number of modes.
	Modes
)

// A Session is the life of one instance.
type Session struct {
	Counts
	watchdog

	subject    *check.Subject
	mode       Mode
	restore    func() // GOMAXPROCS, after a crowded session
	goroutines int
	random     *rand.Rand
	mix        []check.Code
	value      uint64
	clock      atomic.Int64
	histories  []check.History
	history    check.History
}

// Open returns a session. A crowded one raises GOMAXPROCS until it is closed.
func Open(pair catalog.Pair, mode Mode, goroutines int, random *rand.Rand) (*Session, error) {
	s := &Session{mode: mode, goroutines: goroutines, random: random, watchdog: watchdog{patience: patience, pulses: make([]pulse, goroutines)}, histories: make([]check.History, goroutines)}
	option := offheap.Option(check.Eager)
	if mode == Capped && pair.Scheme.Leaks {
		option = offheap.WithMaxBytes(0)
	} else if mode == Capped {
		option = offheap.WithMaxBytes(tinyCap)
	}
	var err error
	if s.subject, err = check.Open(pair, option); err != nil {
		return nil, err
	}
	s.mix = s.subject.Mix()
	if mode == Crowded {
		s.goroutines = min(goroutines, threadsPerCore*runtime.GOMAXPROCS(0))
		s.restore = procs.Set(s.goroutines)
	}
	return s, nil
}

// Close closes the instance.
func (s *Session) Close() {
	if s.mode == Crowded {
		s.restore()
	}
	if !s.stuck {
		s.subject.Close()
	}
}

// Round runs the goroutines once, from an empty instance back to an empty one.
func (s *Session) Round() *Failure {
	s.Rounds++
	long := s.Rounds%shortPerLong == 0 || s.mode == Crowded
	goroutines, ops, keys := 2+s.random.IntN(min(s.goroutines, shortGoroutines)-1), shortOps, 1+s.random.IntN(6)
	clock := func() int64 { return s.clock.Add(1) }
	// Store hides what it replaces, so it would blind the ledger.
	mix := s.mix
	if long {
		goroutines, ops, keys = s.goroutines, longOps, 2<<s.random.IntN(6)
		if s.mode == Crowded {
			ops = crowdedOps
		}
		ops = min(ops, mostRoundOps/goroutines)
		clock = func() int64 { return 0 }
		mix = slices.DeleteFunc(slices.Clone(mix), func(code check.Code) bool { return code == check.Store })
	}
	s.clock.Store(0)

	var arrived atomic.Int32
	var late atomic.Bool
	if long {
		defer time.AfterFunc(longestRound, func() { late.Store(true) }).Stop()
	}
	tasks := make([]func() *check.Finding, goroutines)
	for id := range tasks {
		w := worker{session: s, id: id, clock: clock, late: &late, ops: make([]check.Op, ops), stalls: rand.NewPCG(s.random.Uint64(), 0)}
		w.stallOneIn = uint64(2 << s.random.IntN(3))
		if s.mode == Crowded {
			w.stallOneIn *= 64 // work for as long as a nap lasts, so that there is someone to interrupt
		} else if long {
			w.stallOneIn *= 8
		}
		for i := range w.ops {
			s.value += check.ValuesPerOp
			w.ops[i] = s.subject.RandomOp(s.random, mix, keys, s.value)
		}
		tasks[id] = func() *check.Finding {
			for arrived.Add(1); int(arrived.Load()) < goroutines && s.mode != Crowded; {
				runtime.Gosched()
			}
			return w.run()
		}
	}
	if failure := s.supervise(tasks...); failure != nil {
		return failure
	}
	s.history = s.history[:0]
	for _, h := range s.histories[:goroutines] {
		s.history = append(s.history, h...)
	}
	return s.judge(keys, clock, !long)
}

func (s *Session) judge(keys int, clock func() int64, timed bool) *Failure {
	var audit *check.Finding
	failure := s.supervise(func() *check.Finding {
		for _, domain := range s.subject.Domains {
			domain.Intercept(nil)
		}
		audit = s.subject.Audit(s.subject.Drain(&s.history, keys, clock))
		return nil
	})
	if failure != nil {
		return failure
	}
	s.Operations += int64(len(s.history))
	finding := s.history.Balance()
	if finding == nil && timed {
		var decided bool
		if finding, decided = s.history.Linearize(linearizeLimit); decided {
			s.Linearized += int64(len(s.history))
		} else {
			s.Undecided++
		}
	}
	switch {
	case finding != nil && timed:
		return &Failure{Finding: *finding, History: slices.Clone(s.history)}
	case finding != nil:
		return &Failure{Finding: *finding}
	case audit != nil:
		return &Failure{Finding: *audit}
	}
	return nil
}
