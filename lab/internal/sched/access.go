package sched

import (
	"unsafe"

	"github.com/offheap/offheap/lab/internal/check"
)

// An access is a transition's use of one location.
type access struct {
	at    place
	mode  mode
	value uint64 // what it left there
}

type mode uint8

const (
	// A write of the value that was there already, like a failed swap, is a read.
	reads mode = 1 << iota
	writes
	// signals is a write that can always be moved earlier. A return is one: the
	// earlier it is, the more the history demands. So is a light store, which others may still miss.
	signals
)

// hinders reports whether an access in mode m must stay behind other threads'
// accesses, in the given modes, to the same location.
func (m mode) hinders(others mode) bool {
	return m == writes && others != 0 || m == reads && others&(writes|signals) != 0
}

func (m *Machine) note(at place, mode mode, value uint64) {
	m.accesses = append(m.accesses, access{at, mode, value})
}

// stepAt begins a step on a word, which must not lie in a free node.
func (m *Machine) stepAt(p *uint64) place {
	at := m.memory.locate(p)
	if !m.spinsOn(at) {
		m.begin()
	}
	if life := m.memory.locations[at].life; life != 0 {
		m.note(life, reads, 0)
		if m.memory.locations[life].free {
			m.victim = life
			panic(check.Findingf(check.UseAfterFree, "%s uses %s, which is free", check.ThreadName(m.running.id), m.memory.name(m.memory.owner(at))))
		}
	}
	return at
}

// set writes a word for all to see.
func (m *Machine) set(at place, value uint64) {
	l := &m.memory.locations[at]
	if *l.word == value {
		m.note(at, reads, value)
		return
	}
	if *l.word = value; l.life != 0 {
		m.memory.known[l.position] = value
	}
	m.noteWrite(at, value)
}

func (m *Machine) noteWrite(at place, value uint64) {
	m.note(at, writes, value)
	m.running.spinsLeft = 0
	if m.memory.locations[at].watched {
		m.fix() // it decides who is ready
	}
}

// update is an atomic read-modify-write, which drains the buffer even if it
// changes nothing. It returns the old value.
func (m *Machine) update(p *uint64, kind eventKind, next func(old uint64) uint64) (old uint64) {
	if m.alone() {
		old, *p = *p, next(*p)
		return old
	}
	at := m.stepAt(p)
	m.drain(m.running)
	m.settle(at)
	old = *p
	m.set(at, next(old))
	m.narrate(event{kind: kind, at: at, old: old, value: *p, expected: m.expected})
	m.acquire(at)
	m.checkAccess(at, allBytes)
	m.release(at)
	return old
}

// replace is update for a write that may publish a node.
func (m *Machine) replace(p *uint64, kind eventKind, next func(old uint64) uint64) (old uint64) {
	if old = m.update(p, kind, next); m.running != nil && *p != old {
		m.splitIfPublished(*p)
	}
	return old
}

// The methods from here on implement [step.Scheduler].

func (m *Machine) Load(p *uint64) uint64 {
	if m.alone() {
		return *p
	}
	at := m.stepAt(p)
	value := m.get(at)
	if m.story != nil {
		m.record(event{kind: loaded, at: at, value: value, miss: m.unseenBy(m.running, at, value)})
	}
	m.acquire(at)
	m.checkAccess(at, allBytes)
	return value
}

func (m *Machine) Peek(p *uint64) uint64 {
	if m.alone() {
		return *p
	}
	at := m.memory.locate(p)
	m.begin()
	if life := m.memory.locations[at].life; life != 0 {
		m.note(life, reads, 0) // freeing poisons the word
	}
	value := m.get(at)
	m.narrate(event{kind: loaded, at: at, value: value})
	return value
}

func (m *Machine) Swap(p *uint64, v uint64) uint64 {
	return m.replace(p, stored, func(uint64) uint64 { return v })
}

func (m *Machine) Add(p *uint64, delta uint64) uint64 {
	return m.update(p, added, func(old uint64) uint64 { return old + delta }) + delta
}

func (m *Machine) CompareAndSwap(p *uint64, old, next uint64) bool {
	return old == m.replace(p, swapped, func(found uint64) uint64 {
		m.expected = old
		if found == old {
			return next
		}
		return found
	})
}

func (m *Machine) Load128(p *[2]uint64) [2]uint64 {
	words := [2]uint64{m.Load(&p[0]), m.Observe(&p[1])}
	m.widen(words[1], words[1])
	return words
}

func (m *Machine) CompareAndSwap128(p *[2]uint64, old, next [2]uint64) (found [2]uint64, ok bool) {
	m.update(&p[0], swapped, func(uint64) uint64 {
		if found, m.expected = *p, old[0]; found != old {
			next = found
		}
		return next[0]
	})
	m.widen(found[1], next[1])
	m.Publish(&p[1], next[1])
	return found, found == old
}

// Publish passes the buffer. That cannot be seen, because what it writes is either
// a statistic or out of others' reach until the thread's next atomic write.
func (m *Machine) Publish(p *uint64, v uint64) {
	if m.running == nil {
		*p = v
		return
	}
	at := m.memory.locate(p)
	if m.memory.locations[at].buffered > 0 {
		if m.running.firstTo(at) >= 0 {
			m.drain(m.running)
		}
		m.settle(at)
	}
	m.set(at, v)
}

func (m *Machine) Observe(p *uint64) uint64 {
	if m.alone() {
		return *p
	}
	return m.get(m.memory.locate(p))
}

func (m *Machine) Reference(p unsafe.Pointer, write bool) {
	if m.alone() {
		return
	}
	at := m.stepAt((*uint64)(p))
	m.acquire(at)
	if write {
		m.drain(m.running)
		m.noteWrite(at, 0)
		m.release(at)
		m.narrate(event{kind: repointed, at: at})
	} else {
		m.get(at)
		m.narrate(event{kind: touched, at: at})
	}
}

func (m *Machine) Touch(p unsafe.Pointer) {
	if !m.alone() {
		at := m.stepAt((*uint64)(p))
		m.takeInHand(m.memory.owner(at), false)
		m.narrate(event{kind: touched, at: at})
	}
}

func (m *Machine) Hint() {}

func (m *Machine) Allocated(id uint64, p unsafe.Pointer, size uintptr) {
	n := m.memory.nodeAt(id, p, size)
	kind := allocated
	if m.memory.locations[n.life].free {
		kind = reallocated
		m.reused = m.reused || n.freedInRace && m.running != nil
	}
	if m.story != nil && m.memory.first(n) != n {
		kind = reallocated
	}
	m.changeHands(n, kind)
	if t := m.running; t != nil {
		n.bornBy, n.bornAt = int8(t.id), t.clock[t.id]
		m.memory.forgetUsage(n)
		m.takeInHand(n, true)
	}
}

func (m *Machine) Freed(id uint64, p unsafe.Pointer, size uintptr) {
	n := m.memory.nodeAt(id, p, size)
	if n.freedInRace = m.running != nil; n.freedInRace {
		m.dropStoresTo(n)
	}
	m.changeHands(n, freed)
}

func (m *Machine) changeHands(n *node, kind eventKind) {
	m.memory.locations[n.life].free = kind == freed
	if m.running != nil {
		m.note(n.life, writes, 0)
	}
	m.narrate(event{kind: kind, at: n.life})
}

// Suspect implements [step.Scheduler].
func (m *Machine) Suspect(failure error) {
	if m.suspicion == nil {
		m.suspicion = check.Recovered(failure, m.memory.nameOfID)
	}
}

// Opened implements [step.Scheduler].
func (m *Machine) Opened(unmap func()) { m.unmaps = append(m.unmaps, unmap) }

// Random gives each thread numbers of its own, so that they do not depend on the
// schedule.
func (m *Machine) Random() uint64 { return m.threads[m.self].random.Uint64() }
