package sched

import (
	"fmt"
	"slices"
	"unsafe"
)

// A place is the number of a location. Numbers are given in order of first use,
// so two runs agree on them for as long as their schedules agree.
type place int32

// Two locations stand for no memory.
const (
	// realTime is signalled by every return and read by every call, since their
	// order is part of the history.
	realTime place = iota
	// buffers is written by a heavy fence and read by a light store.
	buffers

	firstPlace
)

// A location is a word of memory, or stands for whether a node is allocated.
type location struct {
	word    *uint64 // also keeps the collector from reusing the address in this run
	life    place   // of the node that the word lies in, or zero
	node    int32   // in a node's life: its position in memory.nodes
	free    bool    // in a node's life
	watched bool    // a thread has waited for it to change

	buffered int32 // light stores to it that are not visible yet
	position int32 // in memory.words, if it lies in a node
	usage
}

type node struct {
	id          uint64
	start       unsafe.Pointer
	size        uintptr
	life        place
	firstWord   int32 // in memory.words
	freedInRace bool
	// The thread that allocated it last, and its time then. That is zero for Setup.
	bornBy int8
	bornAt uint32
}

// memory numbers the locations of one run.
type memory struct {
	locations []location
	nodes     []node
	words     []place  // those of each node, one node after another
	known     []uint64 // what each of those held when the machine last looked or wrote
	// table is an open-addressed index of locations by address. A Go map would
	// take most of the time of a step.
	table []place
}

func (m *memory) reset() {
	clear(m.locations)
	clear(m.table)
	m.locations, m.nodes = append(m.locations[:0], make([]location, firstPlace)...), m.nodes[:0]
	m.words, m.known = m.words[:0], m.known[:0]
	if m.table == nil {
		m.table = make([]place, 256)
	}
}

// slot returns where the table has word, or would have.
func (m *memory) slot(word *uint64) *place {
	for i := uint64(uintptr(unsafe.Pointer(word))) * 0x9e3779b97f4a7c15 >> 32; ; i++ {
		if slot := &m.table[i&uint64(len(m.table)-1)]; *slot == 0 || m.locations[*slot].word == word {
			return slot
		}
	}
}

func (m *memory) locate(word *uint64) place {
	slot := m.slot(word)
	if *slot != 0 {
		return *slot
	}
	added := place(len(m.locations))
	*slot, m.locations = added, append(m.locations, location{word: word})
	if 3*len(m.locations) > len(m.table) {
		m.table = make([]place, 2*len(m.table))
		for at, l := range m.locations {
			if l.word != nil {
				*m.slot(l.word) = place(at)
			}
		}
	}
	return added
}

// nodeAt returns the node that has exactly this memory, adding it if need be.
func (m *memory) nodeAt(id uint64, start unsafe.Pointer, size uintptr) *node {
	if n := m.owner(m.locate((*uint64)(start))); n != nil && n.id == id && n.start == start && n.size == size {
		return n
	}
	life := place(len(m.locations))
	m.locations = append(m.locations, location{node: int32(len(m.nodes))})
	m.nodes = append(m.nodes, node{id: id, start: start, size: size, life: life, firstWord: int32(len(m.words))})
	for offset := uintptr(0); offset < size; offset += wordSize {
		at := m.locate((*uint64)(unsafe.Add(start, offset)))
		m.locations[at].life, m.locations[at].position = life, int32(len(m.words))
		m.words, m.known = append(m.words, at), append(m.known, 0)
	}
	return &m.nodes[len(m.nodes)-1]
}

func (m *memory) wordsOf(n *node) []place { return m.words[n.firstWord:][:n.size/wordSize] }

// compared returns the first few words of a node as they are, and as they were known.
func (m *memory) compared(n *node) (now, known []uint64) {
	words := min(n.size/wordSize, mostComparedWords)
	return unsafe.Slice((*uint64)(n.start), words), m.known[n.firstWord:][:words]
}

// forgetUsage begins a node's new life. A late use in its old one is a use after free, and is reported as that.
func (m *memory) forgetUsage(n *node) {
	for _, at := range m.wordsOf(n) {
		m.locations[at].usage = usage{}
	}
}

// owner returns the node that a word lies in, or nil.
func (m *memory) owner(at place) *node {
	if life := m.locations[at].life; life != 0 {
		return &m.nodes[m.locations[life].node]
	}
	return nil
}

// first returns the first node that had the index and the address of n. They differ if the page has been recycled.
func (m *memory) first(n *node) *node {
	return &m.nodes[slices.IndexFunc(m.nodes, func(other node) bool { return other.id == n.id && other.start == n.start })]
}

// name returns n1 for the first node to be allocated, and so on.
func (m *memory) name(n *node) string {
	number := 1
	for i := range m.nodes[:m.locations[m.first(n).life].node] {
		if m.first(&m.nodes[i]) == &m.nodes[i] {
			number++
		}
	}
	return fmt.Sprint("n", number)
}

func (m *memory) withID(id uint64) *node {
	for i := len(m.nodes) - 1; i >= 0; i-- { // a recycled page's indices are used again
		if m.nodes[i].id == id {
			return &m.nodes[i]
		}
	}
	return nil
}

func (m *memory) nameOfID(id uint64) string {
	if n := m.withID(id); n != nil {
		return m.name(n)
	}
	return fmt.Sprintf("index %#x", id)
}
