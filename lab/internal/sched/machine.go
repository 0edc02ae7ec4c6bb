// Package sched runs a small concurrent program one shared-memory step at a time,
// in an order of its choosing. It is the [step.Scheduler] of an offheap_sim build.
//
// A [Machine] runs one schedule: threads are coroutines, and a [Policy] says which
// runs and for how long. [Machine.Exhaust] tries every schedule up to a bound on
// preemptions, [Machine.Freeze] stops each thread at each step, and [NewPCT] draws
// schedules at random.
package sched

import (
	"cmp"
	"fmt"
	"iter"
	"math/bits"
	"math/rand/v2"
	"sync/atomic"

	"github.com/offheap/offheap/arena"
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
	// mostSoloSteps is far more than Setup or Finish takes for one operation, and then for all.
	mostSoloSteps, mostSoloStepsInAll = 1_000_000, 200_000_000
	// mostIdleWakes is how often waiters may look again though nothing has changed.
	mostIdleWakes = 100
)

// A threadSet has a bit for each thread.
type threadSet uint8

func only(thread int) threadSet         { return 1 << thread }
func (s threadSet) has(thread int) bool { return s&only(thread) != 0 }
func (s threadSet) first() int          { return bits.TrailingZeros8(uint8(s)) }

func (s threadSet) len() int { return bits.OnesCount8(uint8(s)) }

func (s threadSet) nth(n int) int {
	for range n {
		s &= s - 1
	}
	return s.first()
}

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

	random rand.PCG
	buffer []lightStore
	clock  vectorClock
	hand   handful

	awaitedBy threadSet // whose heavy fences have yet to interrupt it

	spinsLeft  int      // while it goes round a waiting loop by itself
	spunInVain bool     // it has, and nothing has changed since
	watched    []access // while it waits: what it saw
	since      int      // the step at which its operation, or its turn of a waiting loop, began
}

// A transition is one step, with the private work that follows it.
type transition struct {
	thread int8
	ready  threadSet // who could have taken a step instead
	fixed  bool      // it matters to others in a way that its accesses do not show
	waits  bool      // its thread stops after it, until a word changes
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

	// Each run leaves a whole container as garbage, beside a tiny live heap. With some ballast the collector runs a fifth as
	// often, and the process's own settings need not change.
	ballast []byte

	program Program
	policy  Policy
	unmaps  []func() // for all that the run has opened
	threads [MaxThreads]thread
	memory  memory
	story   *story // nil unless the run is narrated

	running                   *thread   // nil while the program runs alone
	self                      int       // the running thread, or the one that Setup or Finish stands in for
	shared                    threadSet // the threads that run on processor 0 together
	pinned                    bool      // one of those is pinned
	until                     int       // the step before which the policy must be asked again
	soloSteps, soloStepsInAll int       // in the present operation, and in the run
	lacksMembarrier           bool
	defaultsOnly              bool   // see withDefaults
	expected                  uint64 // by the last compare-and-swap
	pinnedSteps               int    // those that were taken as part of another

	started, unfinished, waiting, frozen, draining threadSet
	lingering                                      threadSet // have ended, and the schedule has chosen to leave their stores in their buffers

	steps      []transition
	accesses   []access
	taken      Schedule
	choices    []choice
	freeChoice int // the last step in which choose departed from the default, or -1
	futile     int // the step in which a thread chose to go round a waiting loop that did not end, or -1
	work       int
	misses     int // reads that did not see a store in another thread's buffer
	reused     bool
	finding    *check.Finding
	suspicion  *check.Finding
	race       race  // if that is a data race
	victim     place // the life of the node, if that is a use after free
}

// Progress counts the runs of all machines, for any goroutine to read.
var Progress atomic.Int64

// NewMachine installs a machine as the process's scheduler, until it is closed.
func NewMachine() *Machine {
	m := &Machine{ballast: make([]byte, 8<<20)}
	for id := range m.threads {
		t := &m.threads[id]
		t.id = id
		t.resume, t.stop = iter.Pull(func(yield func(struct{}) bool) {
			for t.yield = yield; ; {
				m.attempt(func() { m.program.Thread(id); m.endThread() })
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

// endThread leaves the thread's light stores in its buffer, unless no other thread is left to miss them.
func (m *Machine) endThread() {
	m.findPlainWrites()
	if m.running.spinsLeft = 0; m.unfinished == only(m.running.id) {
		m.drainAll()
	} else if len(m.running.buffer) > 0 {
		m.fix() // the choices of others cost more once it has ended
	}
}

// Close unmaps what the last run left open, and lets accesses go straight to memory again.
func (m *Machine) Close() {
	m.unmapAll(m.unmaps)
	step.Current = nil
	for id := range m.threads {
		m.threads[id].stop()
	}
}

// Run runs one schedule, and returns what went wrong or nil.
func (m *Machine) Run(program Program, policy Policy) *check.Finding {
	m.reset(program, policy)
	earlier := m.unmaps
	m.unmaps = nil
	m.attempt(program.Setup) // which begins with the last run's own cleanups
	m.unmapAll(earlier)
	m.unfinished = only(program.Threads()) - 1
	m.interleave()
	m.running, m.self, m.pinned = nil, 0, false
	if m.finding == nil {
		m.attempt(program.Finish)
		if m.finding == nil || m.finding.Problem == check.BrokenRule { // the final checks know no line
			m.finding = cmp.Or(m.suspicion, m.finding)
		}
	}
	m.work = m.soloStepsInAll + len(m.steps) + m.pinnedSteps
	m.soloSteps, m.soloStepsInAll = 0, 0 // what a failed run left behind may still be closed
	m.Runs++
	Progress.Add(1)
	if m.reused {
		m.Reusing++
	}
	return m.finding
}

func (m *Machine) unmapAll(unmaps []func()) {
	for _, unmap := range unmaps {
		m.soloSteps = 0
		unmap()
	}
}

// Steps returns the number of steps that the threads of the last run took.
func (m *Machine) Steps() int { return len(m.steps) }

// Work returns about how many accesses the last run made, with those of Setup and Finish.
func (m *Machine) Work() int { return m.work }

// HasOpened reports whether the last run made a container or an arena.
func (m *Machine) HasOpened() bool { return len(m.unmaps) > 0 }

func (m *Machine) reset(program Program, policy Policy) {
	m.program, m.policy, m.finding, m.reused = program, policy, nil, false
	m.steps, m.accesses, m.taken, m.choices = m.steps[:0], m.accesses[:0], m.taken[:0], m.choices[:0]
	m.lacksMembarrier, m.futile, m.victim, m.suspicion = false, -1, 0, nil
	m.started, m.waiting, m.frozen, m.shared, m.lingering, m.freeChoice = 0, 0, 0, 0, 0, -1
	m.pinnedSteps, m.misses, m.self = 0, 0, 0
	m.memory.reset()
	for id := range m.threads {
		t := &m.threads[id]
		t.random.Seed(program.Seed(), uint64(id))
		t.clock, t.hand, t.awaitedBy, t.spinsLeft, t.spunInVain = vectorClock{}, handful{}, 0, 0, false
		t.clock[id] = 1
	}
}

// attempt runs part of the program, and turns its panic into the run's finding.
func (m *Machine) attempt(part func()) {
	defer func() {
		if value := recover(); value != nil && m.finding == nil {
			m.finding = check.Recovered(value, m.memory.nameOfID)
			if misuse, ok := value.(*arena.Misuse); ok && m.memory.withID(misuse.ID) != nil {
				n := m.memory.withID(misuse.ID)
				if m.victim = n.life; m.running != nil && m.finding.Problem == check.UseAfterFree {
					m.finding.Detail = fmt.Sprintf("%s uses %s, which has been freed", check.ThreadName(m.running.id), m.memory.name(n))
				}
			}
			m.narrate(event{kind: failed})
		}
	}()
	part()
}

func (m *Machine) interleave() {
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
		next, m.until = m.policy.pick(len(m.steps), last, ready)
		if next.Freezes {
			m.frozen = only(last)
			m.withDefaults(func() { m.drain(m.running) }) // a processor empties its buffer whatever its thread does
		}
		m.taken, last = append(m.taken, next), next.Thread
		m.switchTo(next.Thread)
	}
	for abandoned := m.unfinished & m.started; abandoned != 0; abandoned &= abandoned - 1 {
		m.switchTo(abandoned.first()) // it sees the finding, and unwinds
	}
	if m.finding != nil && m.running != nil {
		m.withDefaults(m.drainAll)
	}
}

func (m *Machine) switchTo(id int) {
	m.running, m.self, m.pinned = &m.threads[id], id, false
	m.started |= only(id)
	m.waiting &^= only(id)
	m.rememberHand()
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
		if id := waiting.first(); !m.mayChange(m.threads[id].watched) {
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
	if m.running.spinsLeft = 0; m.finding == nil {
		m.findPlainWrites()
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

// fix keeps the search from skipping a preemption before the present step.
func (m *Machine) fix() { m.steps[len(m.steps)-1].fixed = true }

// alone reports whether the program is in Setup or Finish, where nothing needs to
// be recorded.
func (m *Machine) alone() bool {
	if m.running != nil {
		return false
	}
	m.soloSteps, m.soloStepsInAll = m.soloSteps+1, m.soloStepsInAll+1
	if m.soloSteps > mostSoloSteps || m.soloStepsInAll > mostSoloStepsInAll {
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
