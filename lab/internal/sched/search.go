package sched

import (
	"context"
	"errors"
	"math"
	"slices"
	"strconv"
)

// The search is depth-first over blocks: stretches in which one thread runs. A
// block ends for free when its thread ends or waits, or at the price of one
// preemption before any of its steps.
//
// Most preemptions need no run. Take a step s, and the steps β that other threads
// take before its thread goes on:
//
//	… ┃ β ┃ s …      preempted before s
//	… s ┃ β ┃ …      preempted after s
//
// If s conflicts with nothing in β, the two end alike, and the second has no more
// preemptions. So a block's preemptions are tried from last to first, and
//
//  1. if s conflicted with no β in any run that was preempted after it, then the
//     same β's would follow a preemption before it, and that is skipped;
//  2. otherwise the thread sleeps: it is not resumed until β conflicts with s.
//
// Conflicts are always judged within one run, so addresses need not repeat.
//
// A block also ends at a choice that is not the default, and its thread goes on in the next block. A
// step that has a choice is never skipped by those rules, so they need not know what each option conflicts with.

// ErrNondeterministic reports a program that ran differently under one schedule.
var ErrNondeterministic = errors.New("two runs of one schedule differed: the code depends on something outside the explorer's control, such as time, map order, a random seed or state kept between instances")

// ErrBudget reports a search that ran out of schedules before it was complete.
var ErrBudget = errors.New("the budget of schedules is used up")

// A block is one level of the search.
type block struct {
	thread   int
	from, to int // its steps, if it is not preempted
	budget   int // the preemptions left

	// From the run in which it was not preempted, by step less from.
	steps     []transition
	accesses  []access
	followers []threadSet // who may follow if it ends before the step
	choices   []choice

	// Where it ends now, and who follows.
	cut, next int
	// conflicts says, for each thread that may follow, which steps conflicted with a
	// β since the last cut that was run.
	conflicts [MaxThreads][]bool
}

type search struct {
	*Machine
	ctx        context.Context
	program    Program
	reduce     bool
	allChoices bool
	lastRun    int64    // that the budget allows
	blocks     []*block // kept for reuse beyond the present depth
	schedule   Schedule
	script     Script
	modes      []mode // scratch, by place

	failure *Failure
	err     error
}

// Exhaust runs every schedule with at most so many preemptions, or one that ends
// alike, and returns the first failure.
func (m *Machine) Exhaust(ctx context.Context, program Program, preemptions int) (*Failure, error) {
	return m.ExhaustWithin(ctx, program, Bounds{Preemptions: preemptions})
}

// Bounds say how far a search goes.
type Bounds struct {
	Preemptions int
	// AllChoices makes every choice free. Otherwise a costly one takes a preemption from the bound.
	AllChoices bool
	// Schedules, unless it is zero, ends the search with ErrBudget after so many.
	Schedules int64
	// Unreduced also runs the schedules that end alike, as far as the machine can see.
	Unreduced bool
}

// ExhaustWithin is [Machine.Exhaust] with other bounds.
func (m *Machine) ExhaustWithin(ctx context.Context, program Program, bounds Bounds) (*Failure, error) {
	s := &search{Machine: m, ctx: ctx, program: program, reduce: !bounds.Unreduced, allChoices: bounds.AllChoices, lastRun: math.MaxInt64}
	if bounds.Schedules > 0 {
		s.lastRun = m.Runs + bounds.Schedules
	}
	for first := range program.Threads() {
		if !s.branch(0, Switch{Thread: first}, bounds.Preemptions) {
			break
		}
	}
	return s.failure, s.err
}

// branch explores all that follows a new switch. Like the other methods, it reports
// false if the search must stop.
func (s *search) branch(depth int, next Switch, budget int) bool {
	if budget < 0 {
		return true
	}
	if s.err = s.ctx.Err(); s.err != nil {
		return false
	}
	if s.Runs == s.lastRun {
		s.err = ErrBudget
		return false
	}
	s.schedule = append(s.schedule[:depth], next)
	s.script = Script{Rest: s.schedule}
	if s.failure = s.Try(s.program, &s.script); s.failure != nil {
		return false
	}
	if !s.script.Followed() || depth > 0 && !s.repeats(s.blocks[depth-1]) {
		s.err = ErrNondeterministic
		return false
	}
	for _, b := range s.blocks[:depth] {
		s.noteConflicts(b, budget)
	}
	return s.futile == next.At || s.descend(depth, budget) // a futile choice ends as the default does
}

// repeats reports whether the last run took the steps of b as they were first taken.
func (s *search) repeats(b *block) bool {
	return slices.Equal(s.steps[b.from:b.cut], b.steps[:b.cut-b.from])
}

// descend explores every way to end the last run's block at the given depth.
func (s *search) descend(depth, budget int) bool {
	isLast := depth == len(s.taken)-1 // its thread is the only one left
	if isLast && (len(s.choices) == 0 || s.choices[len(s.choices)-1].step < s.taken[depth].At) {
		return true
	}
	b := s.open(depth, budget)
	if !isLast {
		s.findFollowers(b, depth)
		if !s.switchAway(b, depth) {
			return false
		}
	}
	return s.chooseOtherwise(b, depth)
}

// switchAway explores each thread that may follow a block, at its end and after each preemption.
func (s *search) switchAway(b *block, depth int) bool {
	budget, free := b.budget, b.followers[b.to-b.from]
	if taken := s.taken[depth+1]; free.has(taken.Thread) { // no need to run it again
		free &^= only(taken.Thread)
		b.endAt(b.to, taken.Thread)
		s.schedule = append(s.schedule[:depth+1], taken)
		s.noteConflicts(b, budget)
		if !s.descend(depth+1, budget) {
			return false
		}
	}
	for ; free != 0; free &= free - 1 {
		if !s.branch(depth+1, b.endAt(b.to, free.first()), budget) {
			return false
		}
	}
	for i := b.to - b.from - 1; i > 0 && budget > 0; i-- {
		for others := b.followers[i]; others != 0; others &= others - 1 {
			next := others.first()
			needed := !s.reduce || b.conflicts[next][i] || b.steps[i].fixed
			if needed && !s.branch(depth+1, b.endAt(b.from+i, next), budget-1) {
				return false
			}
		}
	}
	return true
}

// chooseOtherwise explores each other option of a block's choices.
func (s *search) chooseOtherwise(b *block, depth int) bool {
	entry := s.schedule[depth]
	var otherEntries []Switch // for choices in the block's first step, which replace the block
	var otherBudgets []int
	for i, c := range b.choices {
		budget := b.budget
		if c.costly && !s.allChoices {
			budget--
		}
		if c.step == b.from && i < len(entry.Choices) {
			continue // whoever made this entry tries the other options
		}
		earlier := digitsOf(b.choices[:i+1])
		for option := 1; option < c.options; option++ {
			digits := earlier[:len(earlier)-1] + strconv.Itoa(option)
			if c.step == b.from {
				otherEntries = append(otherEntries, Switch{At: entry.At, Thread: entry.Thread, Choices: digits})
				otherBudgets = append(otherBudgets, budget)
				continue
			}
			next := b.endAt(c.step, b.thread)
			if next.Choices = digits; !s.branch(depth+1, next, budget) {
				return false
			}
		}
	}
	for i, other := range otherEntries {
		if !s.branch(depth, other, otherBudgets[i]) {
			return false
		}
	}
	return true
}

// open copies a block out of the last run.
func (s *search) open(depth, budget int) *block {
	if depth == len(s.blocks) {
		s.blocks = append(s.blocks, new(block))
	}
	b := s.blocks[depth]
	b.thread, b.from, b.to, b.budget = s.taken[depth].Thread, s.taken[depth].At, len(s.steps), budget
	if depth+1 < len(s.taken) {
		b.to = s.taken[depth+1].At
	}
	b.steps = append(b.steps[:0], s.steps[b.from:b.to]...)
	b.accesses, b.choices = b.accesses[:0], b.choices[:0]
	for _, c := range s.choices {
		if b.from <= c.step && c.step < b.to {
			b.choices = append(b.choices, c)
		}
	}
	if budget > 0 {
		b.accesses = append(b.accesses, s.accessesOf(b.from, b.to)...)
	}
	for id := range b.conflicts {
		b.conflicts[id] = append(b.conflicts[id][:0], make([]bool, len(b.steps))...)
	}
	return b
}

// findFollowers works out who may follow a block at each of its steps, and at its end.
func (s *search) findFollowers(b *block, depth int) {
	b.followers = b.followers[:0]
	for _, step := range s.steps[b.from : b.to+1] {
		b.followers = append(b.followers, step.ready&^only(b.thread))
	}
	if s.steps[b.to].thread == int8(b.thread) { // it waits, and so does everyone else
		b.followers[len(b.steps)] = only(b.thread)
	}
	resumed := only(b.thread)
	for _, earlier := range slices.Backward(s.blocks[:depth]) {
		if s.reduce && earlier.cut < earlier.to && !resumed.has(earlier.thread) {
			for i := range s.wakesAt(earlier, b.to) - b.from {
				b.followers[i] &^= only(earlier.thread)
			}
		}
		resumed |= only(earlier.thread)
	}
}

func (b *block) endAt(cut, next int) Switch {
	b.cut, b.next = cut, next
	clear(b.conflicts[next])
	return Switch{At: cut, Thread: next}
}

// noteConflicts marks the steps of b that conflict with its β in the last run, which
// had so many preemptions to spare.
func (s *search) noteConflicts(b *block, spare int) {
	if b.budget == 0 || b.cut == b.to && spare == 0 {
		return // a preemption of b could not afford this β
	}
	resumes := len(s.steps)
	for _, next := range s.taken {
		if next.At >= b.cut && next.Thread == b.thread {
			resumes = next.At
			break
		}
	}
	s.modes = append(s.modes[:0], make([]mode, len(s.memory.locations))...)
	for _, a := range s.accessesOf(b.cut, resumes) {
		s.modes[a.at] |= a.mode
	}
	conflicts := b.conflicts[b.next]
	for i := b.from + 1; i < b.cut; i++ {
		for _, a := range s.accessesOf(i, i+1) {
			if a.mode.hinders(s.modes[a.at]) {
				conflicts[i-b.from] = true
			}
		}
	}
}

// wakesAt returns the first step of the last run at which it is worth resuming the
// preempted block b, or one more than limit if none is up to there.
func (s *search) wakesAt(b *block, limit int) int {
	i := b.cut - b.from
	if b.steps[i].fixed {
		return 0
	}
	pending := b.accesses[b.steps[i].first-b.steps[0].first:]
	if i+1 < len(b.steps) {
		pending = pending[:b.steps[i+1].first-b.steps[i].first]
	}
	// Locations that were new in the step have other numbers in this run, so any
	// new one may be the same.
	known := place(b.steps[i].known)
	for at := b.cut; at < limit; at++ {
		for _, other := range s.accessesOf(at, at+1) {
			for _, a := range pending {
				if min(a.at, known) == min(other.at, known) && a.mode.hinders(other.mode) {
					return at + 1
				}
			}
		}
	}
	return limit + 1
}
