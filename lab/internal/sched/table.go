package sched

import (
	"fmt"
	"strings"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/tagged"
)

// This file turns the events of a narrated run into the lines of a table.

func (m *Machine) lines() (lines []string) {
	contended, switches := m.contended(), m.taken
	var routine []int // reads of a scan that found nothing, which are folded into one line
	fold := func() {
		if len(routine) == 1 {
			lines = append(lines, m.line(routine[0], m.describe(routine[0])))
		} else if len(routine) > 1 {
			lines = append(lines, m.line(routine[0], fmt.Sprintf("scans: %d reads that name no node", len(routine))))
		}
		routine = routine[:0]
	}
	for i, e := range m.story.events {
		for ; len(switches) > 0 && switches[0].At <= e.step; switches = switches[1:] {
			if text := m.describeSwitch(switches[0]); text != "" {
				fold()
				lines = append(lines, "\t\t--- "+text+" ---\t")
			}
		}
		switch {
		case !m.isWorthTelling(i, contended):
		case m.isRoutine(i) && (len(routine) == 0 || m.story.events[routine[0]].thread == e.thread):
			routine = append(routine, i)
		default:
			fold()
			lines = append(lines, m.line(i, m.describe(i)))
		}
	}
	fold()
	return lines
}

func (m *Machine) line(event int, what string) string {
	e, step, indent := m.story.events[event], "", "  "
	if e.thread != check.Main {
		step = fmt.Sprint(e.step)
	}
	if e.kind == remark {
		indent = ""
	}
	return fmt.Sprintf("%s\t%s\t%s%s\t%s", step, check.ThreadName(e.thread), indent, what, e.site.String())
}

func (m *Machine) isWorthTelling(event int, contended []bool) bool {
	switch e := m.story.events[event]; {
	case e.miss.exists:
		return true
	case e.kind >= loaded && (e.site.Bookkeeping && !m.TellsBookkeeping || !contended[e.at]):
		return false
	case e.kind == failed:
		return e.site.String() != "" // or the final checks found it, and not a line of the code
	default:
		return event+1 == len(m.story.events) || !m.implies(m.story.events[event+1], e)
	}
}

// isRoutine reports whether an event is a scan's read that neither names a node nor misses a store.
func (m *Machine) isRoutine(event int) bool {
	e := m.story.events[event]
	return e.kind == loaded && e.site.Scanning && !e.miss.exists && !m.namesNode(e.value) && (m.finding == nil || m.finding.Problem != check.DataRace || e.at != m.race.at)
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
	if next.At == 0 || next.At >= len(m.steps) || m.steps[next.At-1].waits {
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
	case spun:
		return "goes round its waiting loop, while no other thread runs"
	case released:
		return "gives pages to the kernel"
	case fenced:
		return "heavy fence"
	}
	name := m.ownerOf(event) + m.nameOf(e.at)
	old, value := m.format(e, e.old, e.oldTag), m.format(e, e.value, e.tag)
	switch e.kind {
	case allocated:
		return "allocates " + name
	case reallocated:
		return "REUSES " + name
	case freed:
		return "FREES " + name
	case loaded:
		if e.miss.exists {
			return fmt.Sprintf("STALE READ of %s: %s", name, value)
		}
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
	case drained:
		return fmt.Sprintf("%s's store %s = %s becomes visible", check.ThreadName(e.miss.thread), name, value)
	case initialised, wrotePlainly:
		return fmt.Sprintf("plainly writes %s = %s", name, value)
	case stored:
		return fmt.Sprintf("writes %s = %s", name, value)
	case added:
		return fmt.Sprintf("adds %d to %s: now %s", int64(e.value-e.old), name, value)
	}
	switch expected := tagged.Word(e.expected); {
	case !e.changes() && e.old == e.expected && !e.wide:
		return fmt.Sprintf("CAS leaves %s at %s", name, value)
	case !e.changes() && e.site.Link && (e.old == e.expected || expected.WithTag(tagged.Word(e.old).Tag()) == tagged.Word(e.old)):
		return fmt.Sprintf("CAS fails on the tag alone: %s is %s", name, value)
	case !e.changes():
		return fmt.Sprintf("CAS fails: %s is %s", name, value)
	case m.abaSince(event) >= 0:
		return fmt.Sprintf("CAS %s: %s -> %s, after ABA", name, old, value)
	}
	return fmt.Sprintf("CAS %s: %s -> %s", name, old, value)
}
