package sched

import (
	"unsafe"

	"github.com/offheap/offheap/lab/internal/check"
)

// Released implements [step.Scheduler].
func (m *Machine) Released(p unsafe.Pointer, size uintptr) {
	if !m.alone() {
		m.begin()
		m.fix() // it writes words that may have no number yet
		m.narrate(event{kind: released})
	}
	m.checkUnused(p, size, "given to the kernel")
}

// Recycled implements [step.Scheduler]. The words there stop belonging to their old nodes.
func (m *Machine) Recycled(p unsafe.Pointer, size uintptr) {
	m.checkUnused(p, size, "put to another use")
	for at := range m.memory.locations {
		if l := &m.memory.locations[at]; within(unsafe.Pointer(l.word), p, size) {
			l.life, l.usage = 0, usage{}
		}
	}
}

func (m *Machine) checkUnused(p unsafe.Pointer, size uintptr, fate string) {
	for i := range m.memory.nodes {
		if n := &m.memory.nodes[i]; within(n.start, p, size) && !m.memory.locations[n.life].free {
			panic(check.Findingf(check.LostMemory, "the page of %s, which is allocated, is %s", m.memory.name(n), fate))
		}
	}
}

func within(p, start unsafe.Pointer, size uintptr) bool { return uintptr(p)-uintptr(start) < size }
