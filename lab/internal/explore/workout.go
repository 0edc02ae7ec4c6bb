package explore

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
	"github.com/offheap/offheap/reclaim"
	"github.com/offheap/offheap/tagged"
)

// Under a structure, to pause an operation between two calls of its guard takes a preemption, and some bugs in a
// scheme need many such pauses. Here one goroutine holds several guards and takes turns with them, so a pause is free.

// A Workout is a random sequence of calls on a scheme's guards, with no structure. One call in the middle runs beside
// the next few. After each call, every node that a guard protects must still be allocated.
type Workout struct {
	*Scene
	Name string

	scheme        reclaim.Scheme
	seed, dropped uint64
	// The parts run first, in thread A, in thread B, and last.
	parts [4][]guardCall
}

type guardCall struct {
	verb              verb
	guard, slot, root int
}

type verb uint8

const (
	protect verb = iota // reads a root
	replace             // swaps a new node for the one in a slot, and retires that
	renew               // replace, after protect
	leave
	collect
)

const (
	workoutPrefix = "workout-"

	workoutGuards, workoutSlots, workoutRoots = 3, 2, 2
	// MostWorkoutCalls is the length of the longest workout.
	MostWorkoutCalls = 8 + 1 + 5 + 12
)

// NewWorkout returns the workout for a seed, less the calls that have a bit in dropped.
func NewWorkout(machine *sched.Machine, scheme reclaim.Scheme, seed, dropped uint64) *Workout {
	w := &Workout{Name: fmt.Sprint(workoutPrefix, seed), scheme: scheme, seed: seed, dropped: dropped}
	if dropped != 0 {
		w.Name += fmt.Sprintf("-%x", dropped)
	}
	random, calls := rand.New(rand.NewPCG(seed, 1)), 0
	slots, roots := 1+random.IntN(workoutSlots), 1+random.IntN(workoutRoots)
	verbs := []verb{protect, protect, protect, replace, renew, renew, leave, collect, collect}
	for part, length := range []int{random.IntN(9), 1, 1 + random.IntN(5), 4 + random.IntN(9)} {
		for range length {
			call := guardCall{verbs[random.IntN(len(verbs))], random.IntN(workoutGuards), random.IntN(slots), random.IntN(roots)}
			switch part { // the threads have guards of their own
			case 1:
				call.guard = 0
			case 2:
				call.guard = 1 + random.IntN(workoutGuards-1)
			}
			if calls++; dropped>>(calls-1)&1 == 0 {
				w.parts[part] = append(w.parts[part], call)
			}
		}
	}
	w.Scene = &Scene{Machine: machine, Build: w.build, LacksMembarrier: seed%8 == 7}
	return w
}

// FindWorkout returns the workout of that name, if it is the name of one.
func FindWorkout(machine *sched.Machine, scheme reclaim.Scheme, name string) (*Workout, bool) {
	seed, dropped := seedsIn(name, workoutPrefix)
	w := NewWorkout(machine, scheme, seed, dropped)
	return w, w.Name == name
}

// seedsIn reads "SEED" or "SEED-DROPPED" after a prefix. What does not parse gives the numbers of another name.
func seedsIn(name, prefix string) (seed, dropped uint64) {
	seedText, droppedText, _ := strings.Cut(strings.TrimPrefix(name, prefix), "-")
	seed, _ = strconv.ParseUint(seedText, 10, 64)
	dropped, _ = strconv.ParseUint(droppedText, 16, 64)
	return seed, dropped
}

// Without returns the workout less one more call.
func (w *Workout) Without(call int) *Workout {
	return NewWorkout(w.Machine, w.scheme, w.seed, w.dropped|1<<call)
}

// Len returns the number of calls.
func (w *Workout) Len() int { return len(slices.Concat(w.parts[:]...)) }

// String lists the calls of each part.
func (w *Workout) String() string {
	var text strings.Builder
	for part, label := range []string{"first:", "A:", "B:", "last:"} {
		for i, call := range w.parts[part] {
			if i > 0 {
				label = ""
			}
			fmt.Fprintf(&text, "  %-6s %v\n", label, call)
		}
	}
	return text.String()
}

func (c guardCall) String() string {
	switch c.verb {
	case protect:
		return fmt.Sprintf("guard %d protects the node of root %d in slot %d", c.guard, c.root, c.slot)
	case replace:
		return fmt.Sprintf("guard %d replaces and retires the node in its slot %d", c.guard, c.slot)
	case renew:
		return fmt.Sprintf("guard %d protects the node of root %d in slot %d, and replaces and retires it", c.guard, c.root, c.slot)
	case leave:
		return fmt.Sprintf("guard %d leaves", c.guard)
	}
	return fmt.Sprintf("guard %d leaves, and Reclaim runs", c.guard)
}

// A gym is one run of a workout.
type gym struct {
	*check.Chain
	roots   [workoutRoots]reclaim.Link
	holders [workoutGuards]holder
}

type holder struct {
	guard *reclaim.Guard // nil between operations
	nodes [workoutSlots]tagged.Word
	roots [workoutSlots]int
}

func (w *Workout) build() {
	g := &gym{Chain: check.NewChain(w.scheme, reclaim.Layout{})}
	w.Cleanup(g.Close)
	for root := range g.roots {
		g.Do(func(guard *reclaim.Guard) { g.Insert(guard, &g.roots[root]) })
	}
	g.Reclaim() // see Trial.Setup
	w.run(g, w.parts[0], 0, workoutGuards)
	w.Machine.NameFields(g)
	w.Go(func() { w.run(g, w.parts[1], 0, 1) })
	w.Go(func() { w.run(g, w.parts[2], 1, workoutGuards) })
	w.After(func() { w.run(g, w.parts[3], 0, workoutGuards) })
}

// run makes some calls with the guards from one up to another, and touches their nodes before and after each.
func (w *Workout) run(g *gym, calls []guardCall, from, to int) {
	for _, call := range calls {
		w.touch(g, from, to)
		if to-from == workoutGuards { // no thread is running
			w.Machine.SetProcessor(call.guard)
		}
		if w.Machine.Narrating() {
			w.Machine.Remark(call.String())
		}
		g.do(call, &g.holders[call.guard])
	}
	w.touch(g, from, to)
}

func (w *Workout) touch(g *gym, from, to int) {
	guard, slot := from, 0
	defer func() {
		if guard < to {
			w.Machine.Remark(fmt.Sprintf("guard %d reads the node in its slot %d", guard, slot))
		}
	}()
	for ; guard < to; guard++ {
		for slot = range workoutSlots {
			if h := &g.holders[guard]; !h.nodes[slot].IsNil() {
				g.Next(h.guard, h.nodes[slot])
			}
		}
	}
}

func (g *gym) do(c guardCall, h *holder) {
	if c.verb == leave || c.verb == collect {
		if h.guard != nil {
			h.guard.Leave()
		}
		if *h = (holder{}); c.verb == collect {
			g.Reclaim()
		}
		return
	}
	if h.guard == nil {
		h.guard = g.Enter()
	}
	if c.verb != replace {
		h.nodes[c.slot], h.roots[c.slot] = h.guard.Protect(c.slot, &g.roots[c.root]), c.root
	}
	if old := h.nodes[c.slot]; c.verb != protect && !old.IsNil() {
		g.Replace(h.guard, &g.roots[h.roots[c.slot]], old)
	}
}
