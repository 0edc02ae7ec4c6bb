package sched

// SetProcessor chooses the processor that Setup or Finish runs on. Each thread
// runs on the one with its own number, unless it shares one.
func (m *Machine) SetProcessor(id int) { m.self = id }

// ShareProcessor makes the first n threads of this run pin themselves to processor 0.
// They still interleave at every other step, as goroutines that are preempted or that
// migrate do. It is for Setup to call.
func (m *Machine) ShareProcessor(n int) { m.shared = only(n) - 1 }

// Pin implements [step.Scheduler]. On a shared processor, all up to Unpin is one step.
func (m *Machine) Pin() int {
	m.soloSteps = 0 // an operation begins
	if !m.shared.has(m.self) {
		return m.self
	}
	if m.running != nil {
		m.begin()
		m.pinned = true
	}
	return 0
}

// Unpin implements [step.Scheduler].
func (m *Machine) Unpin() { m.pinned = false }
