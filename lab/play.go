package lab

import (
	"context"
	"fmt"
	"slices"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

// A program is a trial or a scene.
type program interface {
	sched.Program
	Abandon()
	History() check.History
}

// A play is a program, with the words for telling of it.
type play struct {
	program
	pair, name, plot string
	preface          string // of a violation's detail
	extraPreemptions int
}

// exhaust raises the bound one at a time, so that a failure has as few preemptions
// as any, and then reports the play that fails most plainly.
func exhaust(ctx context.Context, machine *sched.Machine, plays []play, preemptions int) error {
	type failed struct {
		play
		failure *sched.Failure
	}
	for bound := range preemptions + 1 {
		var failures []failed
		for _, p := range plays {
			failure, err := p.exhaust(ctx, machine, bound+p.extraPreemptions)
			if failure != nil {
				failures = append(failures, failed{p, failure})
			} else if err != nil && len(failures) == 0 {
				return fmt.Errorf("%s: %w", p.pair, err)
			}
		}
		if len(failures) > 0 {
			plainest := slices.MinFunc(failures, func(a, b failed) int { return a.failure.Compare(b.failure) })
			return plainest.report(machine, plainest.failure)
		}
	}
	return nil
}

func (p play) exhaust(ctx context.Context, machine *sched.Machine, bound int) (*sched.Failure, error) {
	defer p.Abandon()
	if p.Threads() == 0 { // a scene has them once it has been built
		if failure := machine.Try(p, new(sched.Script)); failure != nil {
			return failure, nil
		}
	}
	return machine.Exhaust(ctx, p, bound)
}

func (p play) report(machine *sched.Machine, failure *sched.Failure) error {
	if _, violation := p.tell(machine, &sched.Script{Rest: failure.Schedule}); violation != nil {
		return violation
	}
	return fmt.Errorf("%s: %s, but not on replay: %w", p.pair, failure.Problem, sched.ErrNondeterministic)
}

func (p play) replay(machine *sched.Machine, switches string) (story string, err error) {
	script := new(sched.Script)
	if script.Rest, err = sched.ParseSchedule(switches); err != nil {
		return "", fmt.Errorf("schedule: %w", err)
	}
	story, violation := p.tell(machine, script)
	switch {
	case violation != nil:
		return story, violation
	case !script.Followed():
		return story, fmt.Errorf("the schedule %q does not fit this code, which takes other steps", switches)
	}
	return story, nil
}

func (p play) tell(machine *sched.Machine, script *sched.Script) (string, *Violation) {
	defer p.Abandon()
	failure, story := machine.Tell(p, script)
	if p.plot != "" {
		story = fmt.Sprintf("Scenario %s:\n%s\n%s", p.name, p.plot, story)
	}
	if failure == nil {
		return story, nil
	}
	return story, &Violation{
		Pair: p.pair, Problem: failure.Problem, Detail: p.preface + failure.Detail, Story: story,
		Schedule: fmt.Sprintf("%s:%s:%v", p.pair, p.name, failure.Schedule),
		history:  p.History(),
	}
}
