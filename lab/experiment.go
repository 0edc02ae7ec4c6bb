package lab

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/measure"
	"github.com/offheap/offheap/lab/internal/render"
)

// An Experiment says what [RunExperiment] runs. Only the name is required.
type Experiment struct {
	// Name is one of those that [Experiments] returns, in any letter case.
	Name string
	// Summary says in one line what it shows.
	Summary string
	// Duration, Rounds and Progress are as in [Comparison]. Each experiment has
	// defaults of its own, with which the survey takes some minutes, and any other less than one.
	Duration time.Duration
	Rounds   int
	Progress func(done, total int, now string)
}

// A definition is an experiment's cases, and the way to show their results.
type definition struct {
	Experiment
	cases func(*roster) [][]measure.Case
	show  func([]Result) render.Page
}

// Experiments returns every experiment, with its defaults.
func Experiments() (all []Experiment) {
	for _, d := range definitions() {
		all = append(all, d.Experiment)
	}
	return all
}

func findDefinition(name string) (definition, error) {
	var names []string
	for _, d := range definitions() {
		if strings.EqualFold(d.Name, strings.TrimSpace(name)) {
			return d, nil
		}
		names = append(names, d.Name)
	}
	return definition{}, fmt.Errorf("%w: unknown experiment %q; valid names: %s", ErrSettings, name, strings.Join(names, ", "))
}

// RunExperiment reruns an experiment from the literature, as docs/papers.md
// describes. Its results and errors are as those of [Compare].
func RunExperiment(ctx context.Context, e Experiment) (*Report, error) {
	d, err := findDefinition(e.Name)
	if err != nil {
		return nil, err
	}
	var names roster
	groups := d.cases(&names)
	if names.err != nil {
		return nil, fmt.Errorf("experiment %s: %w", d.Name, names.err)
	}
	return measureCases(ctx, d.Name, groups, measure.Schedule{
		Duration: cmp.Or(e.Duration, d.Duration),
		Rounds:   cmp.Or(e.Rounds, d.Rounds),
		Progress: e.Progress,
	})
}

// A roster looks pairs up by name, and keeps the first error for the end.
type roster struct{ err error }

// pairs takes names of the form "structure/scheme", or "structure" for one that
// takes no scheme.
func (r *roster) pairs(names ...string) (pairs []catalog.Pair) {
	for _, name := range names {
		structureName, schemeName, hasScheme := strings.Cut(name, "/")
		structure, err := catalog.FindStructure(structureName)
		scheme := catalog.None()
		if err == nil && hasScheme {
			scheme, err = catalog.FindScheme(schemeName)
		}
		r.err = cmp.Or(r.err, err)
		pairs = append(pairs, catalog.Pair{Structure: structure, Scheme: scheme})
	}
	return pairs
}
