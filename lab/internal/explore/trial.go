package explore

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

// A Trial is the [sched.Program] that runs a scenario on a new instance of a pair,
// and checks the outcome.
type Trial struct {
	Scenario Scenario
	// Changed, if set, gathers the words of the scheme that are used, and whether each ever changes.
	Changed map[string]bool

	machine *sched.Machine
	pair    catalog.Pair
	subject *check.Subject

	now     int64
	clock   func() int64
	alone   check.History // the setup, then everything
	threads [sched.MaxThreads]check.History
	current [sched.MaxThreads]*check.Op

	// sound holds the histories that have passed. Most schedules repeat one.
	sound    map[string]struct{}
	key      []byte
	surveyed bool
}

// NewTrial returns a trial for a machine to run.
func NewTrial(machine *sched.Machine, pair catalog.Pair, scenario Scenario) *Trial {
	t := &Trial{Scenario: scenario, machine: machine, pair: pair, sound: map[string]struct{}{}}
	t.clock = func() int64 { t.now++; return t.now }
	return t
}

// Threads implements [sched.Program].
func (t *Trial) Threads() int { return len(t.Scenario.threads) }

// Seed implements [sched.Program].
func (t *Trial) Seed() uint64 { return t.Scenario.seed }

// Setup implements [sched.Program].
func (t *Trial) Setup() {
	t.Abandon()
	t.now, t.alone = 0, t.alone[:0]
	for id := range t.threads {
		t.threads[id], t.current[id] = t.threads[id][:0], nil
	}
	if t.Scenario.lacksMembarrier {
		t.machine.WithoutMembarrier()
	}
	var err error
	if t.subject, err = check.Open(t.pair, check.Eager); err != nil {
		panic(check.Findingf(check.UnexpectedError, "%v", err))
	}
	if t.Scenario.shared {
		t.machine.ShareProcessor(t.Threads())
	}
	for id := 0; id < t.Threads() && !t.Scenario.cold; id++ {
		t.machine.SetProcessor(id)
		for _, domain := range t.subject.Domains {
			domain.Enter().Leave()
		}
	}
	t.machine.SetProcessor(0)
	for _, op := range t.Scenario.setup {
		t.do(&t.alone, check.Main, op)
	}
	// A counting scheme may have put off some of that work. In the first thread's guard, it would keep nodes from
	// being freed for as long as that thread ran, and hide its races.
	if scheme := t.pair.Scheme.Scheme; scheme != nil && scheme.Traits().KeepsLinked && len(t.Scenario.setup) > 0 {
		for _, domain := range t.subject.Domains {
			domain.Reclaim()
		}
	}
}

// Thread implements [sched.Program].
func (t *Trial) Thread(id int) {
	for i, op := range t.Scenario.threads[id] {
		t.machine.Call()
		t.current[id] = &t.Scenario.threads[id][i]
		t.do(&t.threads[id], id, op)
		t.current[id] = nil
		t.machine.Return()
	}
}

func (t *Trial) do(h *check.History, thread int, op check.Op) {
	if t.machine.Narrating() {
		t.machine.Remark("calls " + op.String())
		t.machine.NameFields(t.subject)
		defer t.machine.NameFields(t.subject)
	}
	before := len(*h)
	if err := h.Do(t.subject.Container, thread, op, t.clock); err != nil {
		panic(check.Findingf(check.UnexpectedError, "%v: %v", op, err))
	}
	if thread != check.Main {
		t.remark((*h)[before:])
	}
}

func (t *Trial) remark(records check.History) {
	if t.machine.Narrating() {
		for _, r := range records {
			t.machine.Remark("done: " + r.String())
		}
	}
}

// Finish implements [sched.Program].
func (t *Trial) Finish() {
	t.noteSharedWords()
	for _, h := range t.threads {
		t.alone = append(t.alone, h...)
	}
	if t.machine.Narrating() {
		t.machine.Remark("empties the container")
	}
	before := len(t.alone)
	excess := t.subject.Drain(&t.alone, t.Scenario.keys(), t.clock)
	t.remark(t.alone[before:])
	finding := t.judge(t.alone)
	if finding == nil {
		finding = t.subject.Audit(excess)
	}
	if finding != nil {
		panic(finding)
	}
	t.subject.Close()
	t.subject = nil
}

// noteSharedWords is slow, so after the first run it goes on only while some word has yet to change.
func (t *Trial) noteSharedWords() {
	wanted := t.Changed != nil && !t.surveyed
	for _, changed := range t.Changed {
		wanted = wanted || !changed
	}
	for i := 0; wanted && i < len(t.subject.Domains); i++ {
		t.machine.NoteSharedWords(t.subject.Domains[i], t.Changed)
	}
	t.surveyed = true
}

func (s Scenario) keys() (highest int) {
	for _, op := range s.setup {
		highest = max(highest, int(op.Key))
	}
	for _, ops := range s.threads {
		for _, op := range ops {
			highest = max(highest, int(op.Key))
		}
	}
	return highest
}

func (t *Trial) judge(h check.History) *check.Finding {
	t.key = t.key[:0]
	for _, r := range h {
		t.key = append(t.key, byte(r.Op.Code), byte(r.Call), byte(r.Return), byte(r.Thread))
		if r.Result.OK {
			t.key = binary.AppendUvarint(binary.AppendUvarint(append(t.key, 1), r.Result.Key), r.Result.Value)
			t.key = binary.AppendUvarint(t.key, r.Result.Days)
		}
		t.key = append(t.key, 0)
	}
	if _, known := t.sound[string(t.key)]; known {
		return nil
	}
	finding := h.Balance()
	if finding == nil {
		finding, _ = h.Linearize(math.MaxInt64)
	}
	if finding == nil {
		t.sound[string(t.key)] = struct{}{}
	}
	return finding
}

// History returns the operations that returned in the last run.
func (t *Trial) History() check.History {
	h := slices.Concat(t.alone, slices.Concat(t.threads[:]...))
	slices.SortStableFunc(h, func(a, b check.Record) int { return int(a.Call - b.Call) })
	return slices.Compact(h)
}

// InLookup reports whether the last run ended with a thread, other than the given
// one, inside Contains or Load.
func (t *Trial) InLookup(except int) bool {
	for id, op := range t.current {
		if id != except && op != nil && (op.Code == check.Contains || op.Code == check.Load) {
			return true
		}
	}
	return false
}

// Abandon closes the instance that a failed run left behind.
func (t *Trial) Abandon() {
	if t.subject != nil {
		t.subject.Close()
		t.subject = nil
	}
}
