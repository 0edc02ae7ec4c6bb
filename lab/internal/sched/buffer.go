package sched

import "slices"

// This file models store buffers, as in total store order: a thread's light stores become visible in order, each
// at any moment. The moment matters only to whoever uses the same word. So a store stays in its buffer until
// another thread is about to use its word, and whether it has become visible by then is a choice of the schedule.

// A lightStore waits in its thread's buffer.
type lightStore struct {
	at     place
	value  uint64
	clock  vectorClock // its thread's, which it will release
	missed int         // how many reads have not seen it
}

// mostMisses makes every store visible in the end, as a processor does. Otherwise a loop could miss it for ever.
const mostMisses = 16

// firstTo returns the position of t's oldest buffered store to a word, or -1.
func (t *thread) firstTo(at place) int {
	return slices.IndexFunc(t.buffer, func(s lightStore) bool { return s.at == at })
}

// buffering returns the threads that have a store to a word in their buffers.
func (m *Machine) buffering(at place) (threads threadSet) {
	for id := 0; id < MaxThreads && m.memory.locations[at].buffered > 0; id++ {
		if m.threads[id].firstTo(at) >= 0 {
			threads |= only(id)
		}
	}
	return threads
}

// settle chooses which buffered stores to a word become visible before the running thread uses it, and in what
// order. The thread's own stores matter only if another's may come after them.
func (m *Machine) settle(at place) {
	for {
		candidates := m.buffering(at) &^ m.draining
		if candidates == 0 || candidates == only(m.running.id) && m.draining == 0 {
			return
		}
		if ended := candidates &^ m.unfinished &^ m.lingering; ended != 0 {
			m.settleEnded(&m.threads[ended.first()])
			continue
		}
		chosen := m.choose(1 + candidates.len())
		if chosen == 0 {
			return
		}
		t := &m.threads[candidates.nth(chosen-1)]
		m.drainThrough(t, t.firstTo(at))
	}
}

// settleEnded chooses whether a thread that has ended still has stores in its buffer. That is as if it had been
// preempted just before its end, and costs the same.
func (m *Machine) settleEnded(t *thread) {
	if m.chooseAtCost(2, true) == 0 {
		m.drain(t)
	} else {
		m.lingering |= only(t.id)
	}
}

// drainThrough makes one of a thread's light stores visible, after those before it.
func (m *Machine) drainThrough(t *thread, position int) {
	store := t.buffer[position]
	m.drainOldest(t, position+1)
	m.narrate(event{kind: drained, at: store.at, value: store.value, miss: miss{thread: t.id}})
}

// drain makes all of a thread's light stores visible.
func (m *Machine) drain(t *thread) {
	if len(t.buffer) > 0 {
		m.drainOldest(t, len(t.buffer))
	}
}

func (m *Machine) drainAll() {
	for id := range m.threads {
		m.drain(&m.threads[id])
	}
}

func (m *Machine) drainOldest(t *thread, n int) {
	m.draining |= only(t.id)
	for _, store := range t.buffer[:n] {
		m.settle(store.at)
		l := &m.memory.locations[store.at]
		l.buffered--
		l.released = store.clock
		m.set(store.at, store.value)
	}
	t.buffer = slices.Delete(t.buffer, 0, n)
	m.draining &^= only(t.id)
}

// get reads a word as the running thread sees it.
func (m *Machine) get(at place) uint64 {
	if m.memory.locations[at].buffered > 0 {
		return m.getBesideBuffers(at)
	}
	value := *m.memory.locations[at].word
	m.note(at, reads, value)
	return value
}

func (m *Machine) getBesideBuffers(at place) uint64 {
	m.settle(at)
	for others := m.buffering(at) &^ only(m.running.id); others != 0; others &= others - 1 {
		t := &m.threads[others.first()]
		oldest := t.firstTo(at)
		m.misses++
		if t.buffer[oldest].missed++; t.buffer[oldest].missed > mostMisses {
			m.drainThrough(t, oldest)
			return m.get(at)
		}
	}
	value := *m.memory.locations[at].word
	m.note(at, reads, value)
	for _, store := range m.running.buffer {
		if store.at == at {
			value = store.value
		}
	}
	return value
}

// unseenBy returns the newest store to a word that is in another thread's buffer, if its value is another.
func (m *Machine) unseenBy(reader *thread, at place, value uint64) (unseen miss) {
	for others := m.buffering(at) &^ only(reader.id); others != 0; others &= others - 1 {
		for _, store := range m.threads[others.first()].buffer {
			if store.at == at && store.value != value {
				unseen = miss{true, others.first(), store.value}
			}
		}
	}
	return unseen
}

// dropStoresTo forgets the running thread's buffered stores to a node that it has freed. Freeing has overwritten
// the node with plain stores, which passed the buffer here, but would not on a processor.
func (m *Machine) dropStoresTo(n *node) {
	m.running.buffer = slices.DeleteFunc(m.running.buffer, func(s lightStore) bool {
		l := &m.memory.locations[s.at]
		if l.life == n.life {
			l.buffered--
		}
		return l.life == n.life
	})
}

// StoreLight implements [step.Scheduler].
func (m *Machine) StoreLight(p *uint64, v uint64) {
	if m.alone() {
		*p = v
		return
	}
	if m.pinned { // the next thread on this processor must see it
		m.Swap(p, v)
		return
	}
	at, t := m.stepAt(p), m.running
	if t.awaitedBy != 0 && (len(t.buffer) == 0 || m.choose(2) == 0) {
		m.interrupt(t)
	}
	m.note(buffers, reads, 0)
	m.note(at, signals, v)
	m.checkAccess(at, allBytes)
	l := &m.memory.locations[at]
	if l.buffered++; l.watched {
		m.fix() // it decides who is ready
	}
	t.buffer, t.spinsLeft = append(t.buffer, lightStore{at: at, value: v, clock: t.clock}), 0
	t.clock[t.id]++
	m.narrate(event{kind: buffered, at: at, value: v})
}

// HeavyFence implements [step.Scheduler]. The kernel interrupts each processor at a moment of its own, so a heavy
// fence orders its caller against each thread, but not those against each other. The weakest moment for a thread
// is just before one of its light stores, or else the end of the fence.
func (m *Machine) HeavyFence() {
	if m.alone() {
		return
	}
	self := m.running.id
	m.begin()
	m.note(buffers, writes, 0)
	m.drain(m.running)
	var awaited threadSet
	for id := range m.threads {
		if t := &m.threads[id]; len(t.buffer) > 0 {
			t.awaitedBy, awaited = t.awaitedBy|only(self), awaited|only(id)
		}
	}
	if others := m.unfinished &^ only(self); awaited != 0 && others != 0 && (awaited|others).len() > 1 {
		m.begin() // one thread can go on while it misses another's stores
		m.note(buffers, writes, 0)
	}
	for id := range m.threads {
		if t := &m.threads[id]; t.awaitedBy.has(self) {
			m.fix() // it makes writes that t's steps would have
			m.interrupt(t)
		}
	}
	m.narrate(event{kind: fenced})
}

func (m *Machine) interrupt(t *thread) {
	m.drain(t)
	t.awaitedBy = 0
}

// WithoutMembarrier makes this run stand for a system that has no heavy fence, such as macOS or Windows. It is for
// Setup to call, before anything else.
func (m *Machine) WithoutMembarrier() { m.lacksMembarrier = true }

// HasMembarrier implements [step.Scheduler].
func (m *Machine) HasMembarrier() bool { return !m.lacksMembarrier }
