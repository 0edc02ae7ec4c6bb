package sched

import "slices"

// Call is the step that begins an operation.
func (m *Machine) Call() {
	m.begin()
	m.note(realTime, reads, 0)
	m.running.since = len(m.steps) - 1
}

// Return ends an operation, as part of its last step.
func (m *Machine) Return() { m.note(realTime, signals, 0) }

// Wait sets the thread aside until a word that its loop looked at holds something
// else, since until then another turn of the loop would go the same way.
//
// That is not so if the loop counts its turns and gives up. Then it is a choice to go round the loop at once, as
// part of this step, until the loop ends. The thread does that anyway if no other could run.
func (m *Machine) Wait(mayGiveUp bool) {
	if m.alone() || m.spin() {
		return
	}
	t := m.running
	m.begin()
	m.drain(t)
	m.watch(t)
	switch {
	case m.changed(t.watched):
		t.spunInVain = false
	case mayGiveUp && !t.spunInVain && (m.ready() == only(t.id) || m.choose(2) == 1):
		m.narrate(event{kind: spun})
		t.spinsLeft = mostSpins
		return
	default:
		m.block(t)
	}
	t.since = len(m.steps)
}

func (m *Machine) block(t *thread) {
	m.narrate(event{kind: waited})
	m.steps[len(m.steps)-1].waits = true
	m.waiting |= only(t.id)
	m.until = len(m.steps)
	m.begin()
	m.noteWatched(t)
	if !m.changed(t.watched) {
		m.drainWatched(t)
	}
	t.spunInVain = t.spunInVain && !m.changed(t.watched)
}

// mostSpins is the accesses and waits within which a loop must give up, for that to be explored.
const mostSpins = 4096

// spin reports whether the running thread is going round a waiting loop by itself, and counts one move of that.
func (m *Machine) spin() bool {
	t := m.running
	if t.spinsLeft == 0 {
		return false
	}
	m.pinnedSteps++
	if t.spinsLeft--; t.spinsLeft == 0 {
		t.spunInVain = true
		if last := len(m.choices) - 1; last >= 0 && m.choices[last].step == len(m.steps)-1 && m.choices[last].taken == 1 {
			m.futile = len(m.steps) - 1
		}
	}
	return true
}

// spinsOn is spin for an access. One to a word that the loop did not look at shows that the loop has ended.
func (m *Machine) spinsOn(at place) bool {
	t := m.running
	return t.spinsLeft > 0 && slices.ContainsFunc(t.watched, func(a access) bool { return a.at == at }) && m.spin()
}

// drainWatched makes one buffered store visible that t waits for, if there is any.
func (m *Machine) drainWatched(t *thread) {
	var writers threadSet
	for _, a := range t.watched {
		writers |= m.buffering(a.at)
	}
	if writers == 0 {
		return
	}
	writer := &m.threads[writers.first()]
	if writers.len() > 1 {
		writer = &m.threads[writers.nth(m.choose(writers.len()))]
	}
	m.drainThrough(writer, slices.IndexFunc(writer.buffer, func(s lightStore) bool {
		return slices.ContainsFunc(t.watched, func(a access) bool { return a.at == s.at })
	}))
}

// watch gathers the last that t saw of each word since its loop's turn began.
func (m *Machine) watch(t *thread) {
	t.watched = t.watched[:0]
	for i := len(m.steps) - 1; i >= t.since; i-- {
		if int(m.steps[i].thread) != t.id {
			continue
		}
		for _, a := range slices.Backward(m.accessesOf(i, i+1)) {
			l := &m.memory.locations[a.at]
			if l.word != nil && !slices.ContainsFunc(t.watched, func(seen access) bool { return seen.at == a.at }) {
				l.watched = true
				t.watched = append(t.watched, a)
			}
		}
	}
	m.noteWatched(t)
}

func (m *Machine) noteWatched(t *thread) {
	for _, a := range t.watched {
		m.note(a.at, reads, a.value)
	}
}

// mayChange is changed that also counts a store which is still in a buffer.
func (m *Machine) mayChange(watched []access) bool {
	return m.changed(watched) || slices.ContainsFunc(watched, func(a access) bool { return m.memory.locations[a.at].buffered > 0 })
}

func (m *Machine) changed(watched []access) bool {
	return slices.ContainsFunc(watched, func(a access) bool { return *m.memory.locations[a.at].word != a.value })
}
