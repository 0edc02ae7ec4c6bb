package lab

import (
	"cmp"
	"context"
	"errors"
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
	extraPreemptions int    // may be negative, though that never takes the last one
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
			own := max(bound+p.extraPreemptions, min(bound, 1))
			if p.extraPreemptions < 0 && bound > 1 && own == 1 { // it has passed that bound
				continue
			}
			failure, err := p.search(ctx, machine, sched.Bounds{Preemptions: own})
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

// exhaustWithin is exhaust for one play under a budget, and reports whether that was enough.
func (p play) exhaustWithin(ctx context.Context, machine *sched.Machine, bounds sched.Bounds) (complete bool, err error) {
	failure, err := p.search(ctx, machine, bounds)
	switch {
	case failure != nil:
		for fewer := bounds; fewer.Preemptions > 0; {
			fewer.Preemptions--
			plainer, _ := p.search(ctx, machine, fewer) // an error leaves the failure in hand
			failure = cmp.Or(plainer, failure)
		}
		return false, p.report(machine, failure)
	case err == nil || errors.Is(err, sched.ErrBudget):
		return err == nil, nil
	}
	return false, fmt.Errorf("%s: %w", p.pair, err)
}

func (p play) search(ctx context.Context, machine *sched.Machine, bounds sched.Bounds) (*sched.Failure, error) {
	defer p.Abandon()
	if p.Threads() == 0 { // a scene has them once it has been built
		if failure := machine.Try(p, new(sched.Script)); failure != nil {
			return failure, nil
		}
	}
	return machine.ExhaustWithin(ctx, p, bounds)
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
		return story, fmt.Errorf("the schedule %q does not fit this code, which takes other steps; a schedule is good only for the code and the version of offheap that printed it, so explore again", switches)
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
