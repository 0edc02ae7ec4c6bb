package sched

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/offheap/offheap/lab/internal/check"
)

// A story gathers the events of a narrated run.
type story struct {
	events []event
	fields map[uintptr]field
	root   any // the last to have its fields named
}

type event struct {
	kind        eventKind
	at          place
	old, value  uint64
	expected    uint64 // by a compare-and-swap
	wide        bool   // it is on 128 bits, whose second word is a tag
	oldTag, tag uint64
	miss        miss // of a load; of a drain, whose store it was
	text        string

	thread, step int
	site         check.Site
}

// A miss is a store in another thread's buffer, which a load did not see.
type miss struct {
	exists bool
	thread int
	value  uint64
}

// changes reports whether e gave its word another value, for all to see.
func (e event) changes() bool {
	return e.kind == drained || e.kind == initialised || (e.kind == stored || e.kind == added || e.kind == swapped) && (e.old != e.value || e.oldTag != e.tag)
}

type eventKind uint8

const (
	// Always told.
	remark eventKind = iota
	allocated
	reallocated
	freed
	waited
	spun
	failed
	fenced
	released
	// Told if the location is contended.
	loaded
	touched
	stored
	added
	swapped
	buffered
	drained
	repointed
	initialised
	wrotePlainly
)

func (m *Machine) narrate(e event) {
	if m.story != nil {
		m.record(e)
	}
}

func (m *Machine) record(e event) {
	e.thread, e.step = check.Main, len(m.steps)-1
	if m.running != nil {
		e.thread = m.running.id
	}
	if e.kind != remark && e.kind != wrotePlainly { // that one is found later, elsewhere
		e.site = check.Here()
	}
	m.story.events = append(m.story.events, e)
}

// widen adds the second word of a 128-bit cell to the event for its first.
func (m *Machine) widen(oldTag, tag uint64) {
	if m.story != nil && m.running != nil {
		e := &m.story.events[len(m.story.events)-1]
		e.wide, e.oldTag, e.tag = true, oldTag, tag
	}
}

// Narrating reports whether the run is being told, and so wants remarks.
func (m *Machine) Narrating() bool { return m.story != nil }

// Remark adds a line of the program's own to a narrated run.
func (m *Machine) Remark(text string) { m.narrate(event{kind: remark, text: text}) }

// NameFields lets a narrated run call the words that root leads to by the names
// of their fields.
func (m *Machine) NameFields(root any) {
	if m.story == nil {
		return
	}
	defer func(running *thread) { m.running = running }(m.running)
	m.running, m.story.root = nil, root // looking takes no steps
	newSurvey(m.story.fields).walk(reflect.ValueOf(root), field{})
}

// Tell is [Machine.Try] that also returns the run as a table for people.
func (m *Machine) Tell(program Program, policy Policy) (*Failure, string) {
	m.story = &story{fields: map[uintptr]field{}}
	defer func() { m.story = nil }()
	failure := m.Try(program, policy)
	m.NameFields(m.story.root) // for the guards that came late

	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  step\tthread\twhat\twhere")
	const head, tail = 300, 20 // a run that never ends repeats itself
	lines := m.lines()
	if len(lines) > head+tail {
		lines = slices.Replace(lines, head, len(lines)-tail, fmt.Sprintf("\t\t(%d lines left out)\t", len(lines)-head-tail))
	}
	for _, line := range lines {
		fmt.Fprintln(table, " ", line)
	}
	table.Flush()
	var trimmed strings.Builder
	for line := range strings.Lines(text.String()) {
		trimmed.WriteString(strings.TrimRight(line, " \n") + "\n")
	}
	if failure != nil {
		trimmed.WriteString(m.explain())
	}
	return failure, trimmed.String()
}
