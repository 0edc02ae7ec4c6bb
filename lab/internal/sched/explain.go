package sched

import (
	"fmt"
	"slices"
	"strings"

	"github.com/offheap/offheap/lab/internal/check"
)

// explain returns a few sentences that pick the cause out of a failed run's events, or nothing.
func (m *Machine) explain() string {
	var sentences []string
	for i, e := range m.story.events {
		name := func() string { return m.ownerOf(i) + m.nameOf(e.at) }
		if e.miss.exists {
			sentences = append(sentences, fmt.Sprintf("At step %d, %s read %s and missed %s's store of %s. That was a light store, and still in %[4]s's store buffer.",
				e.step, check.ThreadName(e.thread), name(), check.ThreadName(e.miss.thread), m.format(e, e.miss.value, 0)))
		}
		if read := m.abaSince(i); read >= 0 && !e.site.Bookkeeping {
			sentences = append(sentences, fmt.Sprintf("%s read %s at step %d. Others then changed it and changed it back, so the CAS at step %d succeeded. That is ABA.",
				check.ThreadName(e.thread), name(), m.story.events[read].step, e.step))
		}
	}
	const most = 4 // the last are the nearest to the failure
	sentences = sentences[max(len(sentences)-most, 0):]
	if m.finding.Problem == check.DataRace {
		sentences = append(sentences, m.explainRace()...)
	} else if m.victim != 0 {
		sentences = append(sentences, m.explainVictim()...)
	}
	if len(sentences) == 0 {
		return ""
	}
	return "\nWhat to look at:\n  " + strings.Join(sentences, "\n  ") + "\n"
}

// last returns the last event before another that matches, or -1.
func (s *story) last(before int, matches func(event) bool) int {
	for i, e := range slices.Backward(s.events[:before]) {
		if matches(e) {
			return i
		}
	}
	return -1
}

// abaSince takes an event that may be a successful compare-and-swap on a link. If another thread changed the link
// since this one last saw it, it returns the event in which this one did. Otherwise it returns -1.
func (m *Machine) abaSince(swap int) int {
	e := m.story.events[swap]
	if e.kind != swapped || !e.changes() || !e.site.Link {
		return -1
	}
	read := m.story.last(swap, func(earlier event) bool {
		return earlier.at == e.at && earlier.thread == e.thread && earlier.kind >= loaded
	})
	change := m.story.last(swap, func(earlier event) bool { return earlier.at == e.at && earlier.changes() })
	if read < 0 || change <= read || m.story.events[read].value != e.old {
		return -1
	}
	return read
}

func (m *Machine) failure() int {
	return m.story.last(len(m.story.events), func(e event) bool { return e.kind == failed })
}

func (m *Machine) explainRace() []string {
	r, end := m.race, max(m.failure(), 0)
	later := m.story.last(end, func(e event) bool { return e.at == r.at && e.kind >= loaded })
	earlier := m.story.last(end, func(e event) bool {
		return e.at == r.at && e.thread == r.earlier && (e.kind == initialised || e.kind == wrotePlainly || r.laterIsPlain && e.kind >= loaded)
	})
	var sentences []string
	for _, i := range []int{earlier, later} {
		if i >= 0 {
			e := m.story.events[i]
			sentences = append(sentences, strings.TrimSuffix(fmt.Sprintf("At step %d, %s %s, at %v", e.step, check.ThreadName(e.thread), m.describe(i), e.site), ", at ")+".")
		}
	}
	return append(sentences, "A plain write is safe only while no other thread can use its word. Use an atomic store, or write before you publish.")
}

// explainVictim follows the node of a use after free.
func (m *Machine) explainVictim() (sentences []string) {
	end := m.failure()
	if end < 0 {
		return nil
	}
	n, user := m.nodeOf(heldNode{life: m.victim}), m.story.events[end].thread
	free := m.story.last(end, func(e event) bool { return e.kind == freed && e.at == m.victim })
	if free < 0 {
		return nil
	}
	name := m.memory.name(n)
	if got := m.story.last(end, func(e event) bool {
		return e.kind == loaded && e.thread == user && e.site.Link && !e.site.Bookkeeping && uint32(e.value) == uint32(n.id)
	}); got >= 0 && user != check.Main {
		e := m.story.events[got]
		sentences = append(sentences, fmt.Sprintf("%s got %s from %s at step %d.", check.ThreadName(user), name, m.nameOf(e.at), e.step))
	}
	if e := m.story.events[free]; e.thread != check.Main {
		sentences = append(sentences, fmt.Sprintf("%s freed %s at step %d.", check.ThreadName(e.thread), name, e.step))
	}
	return sentences
}
