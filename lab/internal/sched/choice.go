package sched

// A choice is a decision inside a step: which buffered stores become visible, or whether a waiting thread goes
// on by itself. Zero is the default.
type choice struct {
	step, options, taken int
	// A store buffer is much like one more thread, and to interleave a long one with a scan in every way can take a
	// thousand times as long. So only one step of a schedule departs from the defaults for free.
	costly bool
}

// choose asks the policy for a number below options, and adds any but zero to the schedule.
func (m *Machine) choose(options int) int {
	taken := m.chooseAtCost(options, m.freeChoice >= 0 && m.freeChoice != len(m.steps)-1)
	if taken != 0 {
		m.freeChoice = len(m.steps) - 1
	}
	return taken
}

func (m *Machine) chooseAtCost(options int, costly bool) int {
	if m.defaultsOnly || m.running.spinsLeft > 0 {
		return 0
	}
	m.fix() // what it conflicts with depends on the choice
	now := len(m.steps) - 1
	taken := m.policy.choose(now, options)
	m.choices = append(m.choices, choice{now, options, taken, costly})
	if taken != 0 {
		if m.taken[len(m.taken)-1].At != now {
			m.taken = append(m.taken, Switch{At: now, Thread: m.running.id})
		}
		m.taken[len(m.taken)-1].Choices = digitsOf(m.choices)
	}
	return taken
}

// digitsOf returns what was taken in the last step of some choices, a digit for each.
func digitsOf(choices []choice) string {
	var digits []byte
	for _, c := range choices {
		if c.step == choices[len(choices)-1].step {
			digits = append(digits, '0'+byte(c.taken))
		}
	}
	return string(digits)
}

// withDefaults runs work that is part of no step, and so can have no choices.
func (m *Machine) withDefaults(work func()) {
	m.defaultsOnly = true
	work()
	m.defaultsOnly = false
}
