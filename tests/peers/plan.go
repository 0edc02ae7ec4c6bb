package main

import (
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/perf/benchfmt"
)

// A plan is what the command line asks to have measured.
type plan struct {
	all              bool
	workloads, impls *regexp.Regexp // nil matches anything
	rounds           int
	duration         time.Duration
	profiles, traces string
}

func (p plan) choose() (chosen []workload) {
	needed := published()
	for _, w := range workloads(1) {
		w.sides = slices.DeleteFunc(w.sides, func(s side) bool {
			return !(p.all || slices.Contains(needed, subject{w.name, s.impl})) || !matches(p.impls, s.impl)
		})
		if len(w.sides) > 0 && matches(p.workloads, w.name) && (p.traces != "" || !w.needsTraces) {
			chosen = append(chosen, w)
		}
	}
	return chosen
}

func matches(pattern *regexp.Regexp, name string) bool {
	return pattern == nil || pattern.MatchString(name)
}

// execute writes each result as it arrives. A workload's sides run back to back, so
// that drift in the machine's speed cancels from their ratios, and in an order that
// rotates, so that none is always first.
func (p plan) execute(chosen []workload, out io.Writer) (*results, error) {
	if p.profiles != "" {
		if err := os.MkdirAll(p.profiles, 0o777); err != nil {
			return nil, err
		}
	}
	measured, writer, config := newResults(), benchfmt.NewWriter(out), machine()
	for round := range p.rounds {
		for _, w := range chosen {
			if round >= w.rounds(p.rounds) {
				continue
			}
			for i := range w.sides {
				s := subject{w.name, w.sides[(i+round)%len(w.sides)].impl}
				o, err := w.run(p.job(s, round, w.rounds(p.rounds)))
				if err != nil {
					return nil, err
				}
				result := &benchfmt.Result{Config: config, Name: benchfmt.Name(s.String()), Iters: o.Ops, Values: o.Values}
				if err := writer.Write(result); err != nil {
					return nil, err
				}
				measured.add(result)
			}
		}
	}
	return measured, nil
}

func (w workload) run(j job) (outcome, error) {
	if w.hasControl {
		return underControl(j.inChild, watchForStalls)
	}
	return j.inChild()
}

func (p plan) job(s subject, round, rounds int) job {
	j := job{Workload: s.workload, Impl: s.impl, Round: round, Rounds: rounds, Duration: p.duration, Traces: p.traces}
	if p.profiles != "" {
		name := strings.NewReplacer("/", "_", "=", "-").Replace(s.String())
		j.Profile = filepath.Join(p.profiles, name+"."+strconv.Itoa(round)+".prof")
	}
	return j
}
