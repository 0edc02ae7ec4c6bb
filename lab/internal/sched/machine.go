// Package sched runs a small concurrent program one shared-memory step at a time,
// in an order of its choosing. It is the [step.Scheduler] of an offheap_sim build.
//
// A [Machine] runs one schedule: threads are coroutines, and a [Policy] says which
// runs and for how long. [Machine.Exhaust] tries every schedule up to a bound on
// preemptions, [Machine.Freeze] stops each thread at each step, and [NewPCT] draws
// schedules at random.
package sched

import (
	"iter"
	"math/bits"
	"math/rand/v2"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab/internal/check"
)

// A Program is what a machine runs, from the start for each schedule. It must do
// the same whenever it is scheduled the same. It reports a problem by panicking,
// with a [*check.Finding] if it can.
type Program interface {
	// Threads returns the number of threads, at most MaxThreads.
	Threads() int
	// Seed determines the program's random numbers.
	Seed() uint64
	// Setup runs alone, before the threads.
	Setup()
	// Thread is the body of one thread. It begins with [Machine.Call].
	Thread(id int)
	// Finish runs alone, after the threads.
	Finish()
}

const (
	// MaxThreads is the most threads that a program can have.
	MaxThreads = 4
	// mostSteps is far more than a small program takes, unless it never ends.
	mostSteps = 50_000
	// mostIdleWakes is how often waiters may look again though nothing has changed.
	mostIdleWakes = 100
)

// A threadSet has a bit for each thread.
type threadSet uint8

func only(thread int) threadSet         { return 1 << thread }
func (s threadSet) has(thread int) bool { return s&only(thread) != 0 }
func (s threadSet) first() int          { return bits.TrailingZeros8(uint8(s)) }

// after returns the member that follows thread, round the ring.
func (s threadSet) after(thread int) int {
	if later := s &^ (only(thread+1) - 1); later != 0 {
		return later.first()
	}
	return s.first()
}

type thread struct {
	id     int
	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool

	random  rand.PCG
	buffer  []lightStore
	watched []access // while it waits: what it saw
	since   int      // the step at which its operation, or its turn of a waiting loop, began
}

// A transition is one step, with the private work that follows it.
type transition struct {
	thread int8
	ready  threadSet // who could have taken a step instead
	fixed  bool      // it matters to others in a way that its accesses do not show
	first  int32     // of its accesses
	known  int32     // locations that had a number when it began
}

// A Machine runs programs. Only one can exist at a time, and while it does, no
// other goroutine may use a container.
type Machine struct {
	// Runs counts the schedules run, and Reusing those in which one thread
	// allocated a node that a thread had freed.
	Runs, Reusing int64
	// TellsBookkeeping adds to stories the steps inside guards and the allocator.
	TellsBookkeeping bool

	program Program
	threads [MaxThreads]thread
	memory  memory
	story   *story // nil unless the run is narrated

	running     *thread   // nil while the program runs alone
	self        int       // the running thread, or the one that Setup or Finish stands in for
	shared      threadSet // the threads that run on processor 0 together
	pinned      bool      // one of those is pinned
	until       int       // the step before which the policy must be asked again
	soloSteps   int
	pinnedSteps int // those that were taken as part of another

	started, unfinished, waiting, frozen threadSet

	steps    []transition
	accesses []access
	taken    Schedule
	reused   bool
	finding  *check.Finding
}

// NewMachine installs a machine as the process's scheduler, until it is closed.
func NewMachine() *Machine {
	m := new(Machine)
	for id := range m.threads {
		t := &m.threads[id]
		t.id = id
		t.resume, t.stop = iter.Pull(func(yield func(struct{}) bool) {
			for t.yield = yield; ; {
				m.attempt(func() { m.program.Thread(id) })
				m.drain(t)
				m.unfinished &^= only(id)
				if !yield(struct{}{}) {
					return
				}
			}
		})
	}
	step.Current = m
	return m
}

// Close lets accesses go straight to memory again.
func (m *Machine) Close() {
	step.Current = nil
	for id := range m.threads {
		m.threads[id].stop()
	}
}

// Run runs one schedule, and returns what went wrong or nil.
func (m *Machine) Run(program Program, policy Policy) *check.Finding {
	m.reset(program)
	m.attempt(program.Setup)
	m.unfinished = only(program.Threads()) - 1
	m.interleave(policy)
	m.running, m.self, m.pinned = nil, 0, false
	if m.finding == nil {
		m.attempt(program.Finish)
	}
	m.soloSteps = 0 // what a failed run left behind may still be closed
	m.Runs++
	if m.reused {
		m.Reusing++
	}
	return m.finding
}

// Steps returns the number of steps that the threads of the last run took.
func (m *Machine) Steps() int { return len(m.steps) }

func (m *Machine) reset(program Program) {
	m.program, m.finding, m.reused = program, nil, false
	m.steps, m.accesses, m.taken = m.steps[:0], m.accesses[:0], m.taken[:0]
	m.started, m.waiting, m.frozen, m.shared = 0, 0, 0, 0
	m.pinnedSteps = 0
	m.memory.reset()
	for id := range m.threads {
		m.threads[id].random.Seed(program.Seed(), uint64(id))
	}
}

// attempt runs part of the program, and turns its panic into the run's finding.
func (m *Machine) attempt(part func()) {
	defer func() {
		if value := recover(); value != nil && m.finding == nil {
			m.finding = check.Recovered(value, m.memory.nameOfID)
			m.narrate(event{kind: failed})
		}
	}()
	part()
}

func (m *Machine) interleave(policy Policy) {
	for idleWakes, last := 0, -1; m.unfinished != 0 && m.finding == nil; {
		if m.unfinished == m.frozen {
			m.frozen = 0 // the others got by without it
		}
		ready := m.ready()
		if ready == 0 {
			// They may be waiting for something that is not a step, or only for a while.
			idleWakes++
			if idleWakes > mostIdleWakes {
				m.finding = m.stuck(check.Deadlock, "every thread that is left waits for another")
				break
			}
			ready = only((m.unfinished &^ m.frozen).after(last))
		}
		var next Switch
		next, m.until = policy.pick(len(m.steps), last, ready)
		if next.Freezes {
			m.frozen = only(last)
			m.drain(m.running) // a processor empties its buffer whatever its thread does
		}
		m.taken, last = append(m.taken, next), next.Thread
		m.switchTo(next.Thread)
	}
	for abandoned := m.unfinished & m.started; abandoned != 0; abandoned &= abandoned - 1 {
		m.switchTo(abandoned.first()) // it sees the finding, and unwinds
	}
}

func (m *Machine) switchTo(id int) {
	m.running, m.self, m.pinned = &m.threads[id], id, false
	m.started |= only(id)
	m.waiting &^= only(id)
	m.running.resume()
}

// stuck returns the finding for a run that cannot end.
func (m *Machine) stuck(problem, detail string) *check.Finding {
	if m.frozen != 0 {
		return check.Findingf(check.NotLockFree, "while %s is frozen, the others cannot finish", check.ThreadName(m.frozen.first()))
	}
	return &check.Finding{Problem: problem, Detail: detail}
}

func (m *Machine) ready() threadSet {
	ready := m.unfinished &^ m.frozen
	for waiting := m.waiting; waiting != 0; waiting &= waiting - 1 {
		if id := waiting.first(); !m.changed(m.threads[id].watched) {
			ready &^= only(id)
		}
	}
	return ready
}

// begin starts a step of the running thread, after others have run if the policy
// says so.
func (m *Machine) begin() {
	if m.pinned {
		m.pinnedSteps++
		return
	}
	if len(m.steps) == m.until && m.finding == nil {
		m.running.yield(struct{}{})
	}
	if m.finding != nil {
		panic(m.finding)
	}
	if len(m.steps) == mostSteps {
		panic(m.stuck(check.Livelock, "an operation keeps taking steps and never returns"))
	}
	m.steps = append(m.steps, transition{
		thread: int8(m.running.id), ready: m.ready(),
		first: int32(len(m.accesses)), known: int32(len(m.memory.locations)),
	})
}

// alone reports whether the program is in Setup or Finish, where nothing needs to
// be recorded.
func (m *Machine) alone() bool {
	if m.running != nil {
		return false
	}
	m.soloSteps++
	if m.soloSteps > 4*mostSteps {
		panic(&check.Finding{Problem: check.Livelock, Detail: "an operation never returns, even with no other running"})
	}
	return true
}

// accessesOf returns what the steps from one up to another accessed.
func (m *Machine) accessesOf(from, to int) []access {
	offset := func(step int) int {
		if step == len(m.steps) {
			return len(m.accesses)
		}
		return int(m.steps[step].first)
	}
	return m.accesses[offset(from):offset(to)]
}
