package sched

import "slices"

// Freeze checks progress. It runs the threads one after another, starting with
// each in turn, and at each step stops the running thread until the others have
// finished. It returns the first failure that is not excused.
func (m *Machine) Freeze(program Program, excused func(*Failure) bool) *Failure {
	for first := range program.Threads() {
		if failure := m.Try(program, &Script{Rest: Schedule{{Thread: first}}}); failure != nil {
			return failure
		}
		for _, schedule := range m.freezings() {
			if failure := m.Try(program, &Script{Rest: schedule}); failure != nil && !excused(failure) {
				return failure
			}
		}
	}
	return nil
}

// freezings returns the schedules that follow the last run up to some step, and
// freeze its thread there. A step that changed nothing leaves the others where the
// one before it did, so it needs no schedule of its own.
func (m *Machine) freezings() (schedules []Schedule) {
	changes := func(a access) bool { return a.mode == writes || a.at == buffers }
	for at, blocks := 1, 1; at < len(m.steps); at++ {
		if blocks < len(m.taken) && m.taken[blocks].At == at {
			blocks++
			continue
		}
		thread := int(m.steps[at].thread)
		if others := m.steps[at].ready &^ only(thread); others != 0 && slices.ContainsFunc(m.accessesOf(at-1, at), changes) {
			schedules = append(schedules, append(slices.Clone(m.taken[:blocks]), Switch{At: at, Thread: others.after(thread), Freezes: true}))
		}
	}
	return schedules
}

// Frozen returns the thread that the schedule freezes, or -1.
func (s Schedule) Frozen() int {
	if i := slices.IndexFunc(s, func(next Switch) bool { return next.Freezes }); i > 0 {
		return s[i-1].Thread
	}
	return -1
}
