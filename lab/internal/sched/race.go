package sched

import (
	"bytes"
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/offheap/offheap/lab/internal/check"
)

// This file finds data races: a plain write, and another thread's use of the same bytes, with nothing to order the
// two. It uses vector clocks, as in Pozniansky and Schuster's Djit+ (2003). An atomic or light store releases its
// thread's clock, and a load that sees the store acquires that clock.

// A vectorClock has, for each thread, the last of its times that is known to have passed.
type vectorClock [MaxThreads]uint32

func (c *vectorClock) join(other *vectorClock) {
	for id, time := range other {
		c[id] = max(c[id], time)
	}
}

// A byteSet has a bit for each byte of a word.
type byteSet uint8

const allBytes byteSet = 0xff

// A usage is what the threads have done with one word.
type usage struct {
	released vectorClock // by the store whose value it holds

	usedAt    vectorClock
	usedBytes [MaxThreads]byteSet

	writtenAt    uint32 // the last plain write, in its thread's time
	writer       int8
	writtenBytes byteSet
}

// A race is two threads' uses of one word, of which the running thread's is the later.
type race struct {
	at           place
	earlier      int
	laterIsPlain bool
}

func (m *Machine) acquire(at place) { m.running.clock.join(&m.memory.locations[at].released) }

func (m *Machine) release(at place) {
	t := m.running
	m.memory.locations[at].released.join(&t.clock)
	t.clock[t.id]++
}

// checkAccess holds any use of some bytes against the last plain write to them.
func (m *Machine) checkAccess(at place, bytes byteSet) {
	t, u := m.running, &m.memory.locations[at].usage
	if u.writtenBytes&bytes != 0 && u.writtenAt > t.clock[u.writer] {
		m.reportRace(race{at, int(u.writer), false})
	}
	u.usedAt[t.id] = t.clock[t.id]
	u.usedBytes[t.id] |= bytes
}

// checkPlainWrite holds a plain write against every earlier use of its bytes.
func (m *Machine) checkPlainWrite(at place, bytes byteSet) {
	t, u := m.running, &m.memory.locations[at].usage
	for id, time := range u.usedAt {
		if u.usedBytes[id]&bytes != 0 && time > t.clock[id] {
			m.reportRace(race{at, id, true})
		}
	}
	m.checkAccess(at, bytes)
	u.released, u.writtenAt, u.writer, u.writtenBytes = vectorClock{}, t.clock[t.id], int8(t.id), bytes
}

func (m *Machine) reportRace(r race) {
	if m.finding != nil {
		panic(m.finding)
	}
	if n := m.memory.owner(r.at); n != nil {
		// A thread that cannot know that the node was allocated has kept it from an earlier life.
		for _, id := range []int{m.running.id, r.earlier} {
			if m.threads[id].clock[n.bornBy] < n.bornAt {
				m.victim = m.memory.first(n).life
				panic(check.Findingf(check.UseAfterFree, "%s uses %s, which has been freed and reused", check.ThreadName(id), m.memory.name(n)))
			}
		}
	}
	m.race = r
	panic(check.Findingf(check.DataRace, "%s and %s use one word, one of them with a plain write, and nothing orders the two",
		check.ThreadName(r.earlier), check.ThreadName(m.running.id)))
}

// Init implements [step.Scheduler].
func (m *Machine) Init(p *uint64, v uint64) {
	if m.Publish(p, v); m.running != nil {
		at := m.memory.locate(p)
		m.narrate(event{kind: initialised, at: at, value: v})
		m.checkPlainWrite(at, allBytes)
	}
}

// Read implements [step.Scheduler]. Of a long field, the first word stands for all.
func (m *Machine) Read(p unsafe.Pointer, size uintptr) {
	if m.alone() {
		return
	}
	skew := uintptr(p) % wordSize
	at := m.stepAt((*uint64)(unsafe.Add(p, -int(skew))))
	m.takeInHand(m.memory.owner(at), false)
	m.narrate(event{kind: touched, at: at})
	m.checkAccess(at, byteSet((1<<min(size, wordSize)-1)<<skew))
}

// No hook sees a plain write through a pointer into a node. So the machine compares the nodes that a thread has
// in hand before and after each of its steps.

// A handful is the last few nodes that a thread has allocated or looked into.
type handful [4]heldNode

type heldNode struct {
	life        place // zero for none
	unpublished bool  // the thread allocated it, and has not written its index to a shared word since
}

const (
	wordSize          = 8
	mostComparedWords = 32
)

func (m *Machine) nodeOf(h heldNode) *node { return &m.memory.nodes[m.memory.locations[h.life].node] }

func (m *Machine) takeInHand(n *node, allocated bool) {
	if n == nil {
		return
	}
	hand := &m.running.hand
	i := slices.IndexFunc(hand[:], func(h heldNode) bool { return h.life == n.life })
	if i >= 0 && !allocated {
		return
	}
	if i < 0 {
		m.findPlainWrites() // before one of the nodes goes
		if i = slices.IndexFunc(hand[:], func(h heldNode) bool { return !h.unpublished }); i < 0 {
			i = 0
		}
	}
	copy(hand[i:], hand[i+1:])
	hand[len(hand)-1] = heldNode{n.life, allocated}
	m.remember(n)
}

// remember notes what a node's words hold.
func (m *Machine) remember(n *node) {
	now, known := m.memory.compared(n)
	copy(known, now)
}

// rememberHand is for a thread that resumes. What has changed since it stopped was not its doing.
func (m *Machine) rememberHand() {
	for _, h := range m.running.hand {
		if h.life != 0 {
			m.remember(m.nodeOf(h))
		}
	}
}

// findPlainWrites makes the writes that it finds part of the running thread's last step.
func (m *Machine) findPlainWrites() {
	for _, h := range m.running.hand {
		if h.life == 0 || m.memory.locations[h.life].free {
			continue
		}
		n := m.nodeOf(h)
		now, known := m.memory.compared(n)
		if bytes.Equal(bytesOf(now), bytesOf(known)) {
			continue
		}
		for i, word := range now {
			if word == known[i] {
				continue
			}
			if at := m.memory.wordsOf(n)[i]; m.memory.locations[at].life == h.life {
				m.notePlainWrite(at, h, word^known[i])
			}
			known[i] = word
		}
	}
}

// bytesOf lets words be compared with vector instructions. That is a quarter of the explorer's time, if nodes are wide.
func bytesOf(words []uint64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(words))), len(words)*wordSize)
}

func (m *Machine) notePlainWrite(at place, h heldNode, changedBits uint64) {
	var changed byteSet
	var difference [wordSize]byte
	binary.NativeEndian.PutUint64(difference[:], changedBits)
	for i, b := range difference {
		if b != 0 {
			changed |= 1 << i
		}
	}
	m.note(h.life, writes, 0) // nobody says which words it reads through such a pointer
	if !h.unpublished {
		m.narrate(event{kind: wrotePlainly, at: at, value: *m.memory.locations[at].word})
	}
	m.checkPlainWrite(at, changed)
}

// splitIfPublished follows an atomic write. If that published a node of the thread's, the plain work that follows
// gets a step of its own. So another thread can find the node before a field that is written too late.
func (m *Machine) splitIfPublished(value uint64) {
	for i, h := range m.running.hand {
		if h.unpublished && uint32(value) == uint32(m.nodeOf(h).id) {
			m.running.hand[i].unpublished = false
			m.begin()
			return
		}
	}
}
