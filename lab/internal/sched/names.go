package sched

import (
	"fmt"
	"slices"
	"strings"
	"unsafe"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// This file turns addresses and values into words for a story.

// nameOf returns "n2" for a node, "n2[0]" for its first word, "n2.header" for what
// a scheme keeps in front of it, and "Queue.head" for a field in Go memory.
func (m *Machine) nameOf(at place) string {
	l := m.memory.locations[at]
	if l.word == nil {
		return m.memory.name(&m.memory.nodes[l.node])
	}
	address := uintptr(unsafe.Pointer(l.word))
	if n := m.memory.owner(at); n != nil {
		return fmt.Sprintf("%s[%d]", m.memory.name(n), (address-uintptr(n.start))/8)
	}
	if field, ok := m.story.fields[address]; ok {
		return strings.TrimPrefix(field.name, ".") // of a struct that has no name
	}
	const largestHeader = 32
	for distance := uintptr(8); distance <= largestHeader; distance += 8 {
		if i := slices.IndexFunc(m.memory.nodes, func(n node) bool { return uintptr(n.start) == address+distance }); i >= 0 {
			return m.memory.name(&m.memory.nodes[i]) + ".header"
		}
	}
	return fmt.Sprint("word", at)
}

// format shows a value of an event's word. A link is shown with its node, mark and tag. An address in a node is
// shown by the node's name, since it differs from run to run.
func (m *Machine) format(e event, value, wideTag uint64) string {
	for _, least := range []uint64{0, 256} { // the machine knows only the first word of a block
		for i := len(m.memory.nodes) - 1; i >= 0; i-- {
			if n := &m.memory.nodes[i]; value-uint64(uintptr(n.start)) < max(uint64(n.size), least) {
				return "an address in " + m.memory.name(n)
			}
		}
	}
	w, isLink := tagged.Word(value), e.site.Link || m.namesNode(value)
	if name := m.nameOf(e.at); strings.Contains(name, "Guard.slots") || strings.Contains(name, "walker.cells") {
		w, isLink = tagged.To(w.Index()), true // the rest is the operation's stamp
	}
	text := w.String()
	switch n := m.memory.withID(uint64(w.Index())); {
	case !isLink && value >= 1<<32:
		return fmt.Sprintf("%#x", value)
	case !isLink:
		return fmt.Sprint(value)
	case n != nil:
		text = strings.Replace(text, tagged.To(w.Index()).String(), m.memory.name(n), 1)
	}
	if e.wide && e.site.Link {
		text += fmt.Sprint(" tag=", wideTag)
	}
	return text
}

func (m *Machine) namesNode(value uint64) bool {
	return m.memory.withID(uint64(tagged.Word(value).Index())) != nil
}

// ownerOf returns "B's " for a word that lies in a guard or its agent, if B had that guard at the time of an event
// or was the next to have it. Only the thread that holds a guard writes to it with plain or light stores.
func (m *Machine) ownerOf(event int) string {
	guardOf := func(e int) *reclaim.Guard {
		return m.story.fields[uintptr(unsafe.Pointer(m.memory.locations[m.story.events[e].at].word))].guard
	}
	guard, owner := guardOf(event), check.Main
	if guard == nil {
		return ""
	}
	for i, e := range m.story.events {
		if i > event && owner != check.Main {
			break
		}
		if (e.kind == buffered || e.kind == stored || e.kind == initialised) && guardOf(i) == guard {
			owner = e.thread
		}
	}
	if owner == check.Main {
		return "an idle guard's "
	}
	return check.ThreadName(owner) + "'s "
}
