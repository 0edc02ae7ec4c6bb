package sched

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/offheap/offheap/lab/internal/check"
)

// A Switch gives a thread the processor from some step on.
type Switch struct {
	At, Thread int
	// Freezes keeps the thread that ran before from running until all others end.
	Freezes bool
	// Choices has a digit for each of the first choices in that step. The others take their default.
	Choices string
}

// A Schedule lists switches in order. When a thread ends or waits and no switch
// says who follows, the next one round the ring does.
type Schedule []Switch

// String formats a schedule like "0A.14B+1.31xC", where + begins the choices and x marks a freeze.
func (s Schedule) String() string {
	parts := make([]string, len(s))
	for i, next := range s {
		parts[i] = strconv.Itoa(next.At)
		if next.Freezes {
			parts[i] += "x"
		}
		parts[i] += check.ThreadName(next.Thread)
		if next.Choices != "" {
			parts[i] += "+" + next.Choices
		}
	}
	return strings.Join(parts, ".")
}

var switchSyntax = regexp.MustCompile(`^(\d{1,6})(x?)([A-Z])(?:\+(\d+))?$`)

// ParseSchedule is the inverse of [Schedule.String].
func ParseSchedule(text string) (s Schedule, err error) {
	if text == "" {
		return nil, nil
	}
	for part := range strings.SplitSeq(text, ".") {
		match := switchSyntax.FindStringSubmatch(part)
		if match == nil {
			return nil, fmt.Errorf("%q is not a switch such as 14B", part)
		}
		at, _ := strconv.Atoi(match[1]) // at most six digits
		next := Switch{At: at, Thread: int(match[3][0] - 'A'), Freezes: match[2] != "", Choices: match[4]}
		if next.Thread >= MaxThreads || len(s) > 0 && at <= s[len(s)-1].At || next.Freezes && at == 0 {
			return nil, fmt.Errorf("switch %q is impossible or out of order", part)
		}
		s = append(s, next)
	}
	return s, nil
}

// A Policy chooses the schedule of one run.
type Policy interface {
	// pick chooses among the ready threads at a step, and says before which step
	// it wants to choose again. It is also asked when a thread ends or waits.
	pick(now, last int, ready threadSet) (next Switch, until int)
	// choose makes a choice inside a step. It returns a number below options.
	choose(now, options int) int
}

const never = math.MaxInt

// A Script is the policy that follows a schedule.
type Script struct {
	// Rest is the switches still to be made.
	Rest Schedule

	last Switch // with the choices that are still to be made

	missed bool
}

// Followed reports whether the run made every switch.
func (s *Script) Followed() bool { return !s.missed && len(s.Rest) == 0 && s.last.Choices == "" }

func (s *Script) choose(now, options int) (taken int) {
	if s.last.At != now || s.last.Choices == "" {
		return 0
	}
	taken, s.last.Choices = int(s.last.Choices[0]-'0'), s.last.Choices[1:]
	if taken >= options {
		s.missed = true
		return 0
	}
	return taken
}

func (s *Script) pick(now, last int, ready threadSet) (next Switch, until int) {
	next = Switch{At: now, Thread: ready.after(last)}
	if len(s.Rest) > 0 && s.Rest[0].At == now {
		if ready.has(s.Rest[0].Thread) {
			next = s.Rest[0]
		} else {
			s.missed = true
		}
		s.Rest = s.Rest[1:]
	}
	s.missed = s.missed || s.last.Choices != ""
	s.last, next.Choices = next, ""
	if len(s.Rest) == 0 {
		return next, never
	}
	return next, s.Rest[0].At
}

// A Failure is a schedule that goes wrong.
type Failure struct {
	check.Finding
	Schedule      Schedule
	steps, misses int
}

// Compare orders failures by how plainly they show a bug. A broken rule or a data race comes before a use after free,
// and that before what it may cause, and a livelock comes last. Otherwise the fewer stale reads, and then steps, the better.
func (f *Failure) Compare(other *Failure) int {
	rank := map[string]int{check.BrokenRule: -2, check.DataRace: -2, check.UseAfterFree: -1, check.Livelock: 1}
	return cmp.Or(cmp.Compare(rank[f.Problem], rank[other.Problem]), cmp.Compare(f.misses, other.misses), cmp.Compare(f.steps, other.steps))
}

// Try is [Machine.Run] that keeps the schedule if it fails.
func (m *Machine) Try(program Program, policy Policy) *Failure {
	if finding := m.Run(program, policy); finding != nil {
		return &Failure{*finding, slices.Clone(m.taken), len(m.steps) + m.pinnedSteps, m.misses}
	}
	return nil
}

// Shrink drops switches from a failure for as long as it still has its problem.
func (m *Machine) Shrink(program Program, failure *Failure) *Failure {
	for i := len(failure.Schedule) - 1; i > 0; i-- {
		fewer := slices.Delete(slices.Clone(failure.Schedule), i, i+1)
		if f := m.Try(program, &Script{Rest: fewer}); f != nil && f.Problem == failure.Problem && len(f.Schedule) < len(failure.Schedule) {
			failure, i = f, len(f.Schedule)
		}
	}
	return failure
}
