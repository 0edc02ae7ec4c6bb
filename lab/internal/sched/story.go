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
	kind       eventKind
	at         place
	old, value uint64
	text       string

	thread, step int
	site         check.Site
}

type eventKind uint8

const (
	// Always told.
	remark eventKind = iota
	allocated
	reallocated
	freed
	waited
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
	repointed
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
	if e.kind != remark {
		e.site = check.Here()
	}
	m.story.events = append(m.story.events, e)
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
	return failure, trimmed.String()
}

func (m *Machine) lines() (lines []string) {
	contended, switches := m.contended(), m.taken
	for i, e := range m.story.events {
		for ; len(switches) > 0 && switches[0].At <= e.step; switches = switches[1:] {
			if text := m.describeSwitch(switches[0]); text != "" {
				lines = append(lines, "\t\t--- "+text+" ---\t")
			}
		}
		if e.kind >= loaded && (e.site.Bookkeeping && !m.TellsBookkeeping || !contended[e.at]) {
			continue
		}
		if i+1 < len(m.story.events) && m.implies(m.story.events[i+1], e) {
			continue
		}
		if e.kind == failed && e.site.String() == "" {
			continue // the final checks found it, and not a line of the code
		}
		step, indent := "", "  "
		if e.thread != check.Main {
			step = fmt.Sprint(e.step)
		}
		if e.kind == remark {
			indent = ""
		}
		lines = append(lines, fmt.Sprintf("%s\t%s\t%s%s\t%s", step, check.ThreadName(e.thread), indent, m.describe(i), e.site.String()))
	}
	return lines
}

// implies reports whether the line of an event says all that the one before it would.
func (m *Machine) implies(e, before event) bool {
	switch {
	case e.thread != before.thread || e.kind < loaded:
		return false
	case before.kind == touched:
		owner := m.memory.owner(before.at)
		return owner != nil && (owner == m.memory.owner(e.at) || before.site == e.site)
	}
	return before.kind == loaded && e.kind == swapped && e.at == before.at && e.old == before.value && e.value != e.old
}

// contended reports, for each location, whether it is part of a node that a thread
// allocated or freed, or one thread wrote it and another used it.
func (m *Machine) contended() []bool {
	users, modes := make([]threadSet, len(m.memory.locations)), make([]mode, len(m.memory.locations))
	for i, step := range m.steps {
		for _, a := range m.accessesOf(i, i+1) {
			users[a.at] |= only(int(step.thread))
			modes[a.at] |= a.mode
		}
	}
	contended := make([]bool, len(users))
	for at, l := range m.memory.locations {
		contended[at] = modes[at]&writes != 0 && users[at]&(users[at]-1) != 0 || l.life != 0 && modes[l.life]&writes != 0
	}
	for _, e := range m.story.events { // what matters may be that nobody saw it
		contended[e.at] = contended[e.at] || e.kind == buffered
	}
	return contended
}

func (m *Machine) describeSwitch(next Switch) string {
	if next.At == 0 || next.At >= len(m.steps) {
		return ""
	}
	last := int(m.steps[next.At-1].thread)
	switch {
	case next.Freezes:
		return check.ThreadName(last) + " is frozen"
	case last != next.Thread && m.steps[next.At].ready.has(last):
		return check.ThreadName(last) + " is preempted"
	}
	return ""
}

func (m *Machine) describe(event int) string {
	e := m.story.events[event]
	switch e.kind {
	case remark:
		return e.text
	case failed:
		return strings.ToUpper(m.finding.Problem)
	case waited:
		return "waits"
	case released:
		return "gives pages to the kernel"
	case fenced:
		return "heavy fence"
	}
	name := m.ownerOf(event) + m.nameOf(e.at)
	old, value := m.format(name, e.old), m.format(name, e.value)
	switch e.kind {
	case allocated:
		return "allocates " + name
	case reallocated:
		return "REUSES " + name
	case freed:
		return "FREES " + name
	case loaded:
		return fmt.Sprintf("reads %s: %s", name, value)
	case touched:
		if n := m.memory.owner(e.at); n != nil {
			name = m.memory.name(n)
		}
		return "uses " + name
	case repointed:
		return "writes " + name
	case buffered:
		return fmt.Sprintf("buffers %s = %s", name, value)
	case stored:
		return fmt.Sprintf("writes %s = %s", name, value)
	case added:
		return fmt.Sprintf("adds %d to %s: now %s", int64(e.value-e.old), name, value)
	}
	if e.old == e.value {
		return fmt.Sprintf("CAS leaves %s at %s", name, value)
	}
	return fmt.Sprintf("CAS %s: %s -> %s", name, old, value)
}
