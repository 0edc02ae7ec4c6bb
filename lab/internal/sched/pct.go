package sched

import (
	"math/rand/v2"
	"slices"
)

// pct is probabilistic concurrency testing (Burckhardt, Kothari, Musuvathi and
// Nagarakatte, 2010): the ready thread of highest priority runs, and at a few
// random steps the running thread drops below all others.
type pct struct {
	random *rand.Rand
	order  []int // threads, the most urgent first
	drops  []int // steps, in order
}

// NewPCT returns a random policy for a program of about so many steps.
func NewPCT(random *rand.Rand, threads, steps, drops int) Policy {
	p := &pct{random: random, order: random.Perm(threads)}
	for range drops {
		p.drops = append(p.drops, 1+random.IntN(max(steps, 1)))
	}
	slices.Sort(p.drops)
	p.drops = append(slices.Compact(p.drops), never)
	return p
}

func (p *pct) choose(_, options int) int { return p.random.IntN(options) }

func (p *pct) pick(now, last int, ready threadSet) (next Switch, until int) {
	if now == p.drops[0] {
		p.drops = p.drops[1:]
		p.order = append(slices.DeleteFunc(p.order, func(id int) bool { return id == last }), last)
	}
	return Switch{At: now, Thread: p.order[slices.IndexFunc(p.order, ready.has)]}, p.drops[0]
}
