package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

func init() { commands = append(commands, newExplore) }

type exploreFlags struct {
	selection selection
	settings  lab.ExploreSettings
	page      historyPage
	format    choice
	scenarios []string
	replay    string
}

func newExplore() *cobra.Command {
	f := exploreFlags{settings: lab.ExploreDefaults()}
	cmd := &cobra.Command{
		Use:   "explore",
		Short: "Try every interleaving of small scenarios, and tell the story of one that fails",
		Long: `Run the structures, schemes and arena under a deterministic scheduler: every
schedule up to a bound on preemptions, then a progress check that freezes each
thread at each step, then generated scenarios within a budget, then random
schedules of larger scenarios. It uses every core.

It needs a build with -tags offheap_sim. See docs/checking.md.`,
		Example: "  " + inClone + " explore --structure queue --scheme refcount-1995\n" +
			"  " + inClone + " explore --structure set --scenario 'put1 put3 | get3 | put2 take1 take2 reclaim'",
		Args: noArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.selection.bind(cmd)
	f.page.bind(cmd)
	f.format.bindTableOrJSON(cmd)
	flags := cmd.Flags()
	flags.Var(countFlag(&f.settings.Preemptions), "preemptions", "exhaust the schedules with up to `N` preemptions")
	flags.Var(countFlag(&f.settings.Threads), "threads", "exhaust scenarios of `N` threads, 2 or 3")
	flags.Var(countFlag(&f.settings.Generated), "generated", "spend up to `N` schedules for each pair on generated scenarios")
	flags.Var(countFlag(&f.settings.Random), "random", "then run `N` random schedules for each pair")
	flags.Var(seedFlag(&f.settings.Seed), "seed", "seed `N` of the random schedules, and of the sample of generated scenarios")
	flags.StringArrayVar(&f.scenarios, "scenario", nil, "exhaust only this `TEXT`: the first calls, then each thread's after a bar")
	flags.StringVar(&f.replay, "replay", "", "run only the `SCHEDULE` that a violation printed")
	return cmd
}

// needSimBuild says how to get a build with the explorer, unless this is one.
func needSimBuild(cmd *cobra.Command) error {
	if step.Simulated {
		return nil
	}
	return usagef("%w. In a clone of the repository, run\n\n  %s\n\nor install one with\n\n  go install -tags offheap_sim %s\n",
		lab.ErrNoExplorer, shellLine(inClone, argsOf(cmd)...), installPath())
}

func (f *exploreFlags) run(cmd *cobra.Command) error {
	if err := needSimBuild(cmd); err != nil {
		return err
	}
	if err := checkWritable(f.page.path); err != nil {
		return err
	}
	if cmd.Flags().Changed("replay") {
		return f.runReplay(cmd)
	}
	pairs, err := f.choosePairs(cmd)
	if err != nil {
		return err
	}

	table, progress := newExploreTable(cmd.OutOrStdout(), f.settings, pairs), newProgress(cmd.ErrOrStderr())
	if !f.format.isJSON() {
		table.printHeader()
	}
	var outcomes []outcome
	var violations []*lab.Violation
	progress.update(0, len(pairs), pairs[0].String())
	for o := range exploreAll(cmd.Context(), pairs, f.settings) {
		progress.clear()
		if !f.format.isJSON() {
			table.print(o)
		}
		outcomes, err = append(outcomes, o), o.err
		if o.violation != nil {
			violations = append(violations, o.violation)
		}
		if err != nil {
			break
		}
		progress.update(len(outcomes), len(pairs), pairs[min(len(outcomes), len(pairs)-1)].String())
	}
	progress.clear()
	err = errors.Join(f.page.conclude(violations), err)
	if f.format.isJSON() {
		return errors.Join(err, writeJSON(cmd.OutOrStdout(), f.document(cmd, outcomes)))
	}
	if err == nil {
		table.printLimits()
	}
	printViolations(cmd.OutOrStdout(), violations)
	return err
}

// installPath returns what to pass to go install for this version of the command.
func installPath() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Sum != "" {
		return info.Path + "@" + info.Main.Version
	}
	return "./cmd/offheap"
}

// choosePairs completes the settings, and returns the pairs. Unless structures are named, a scenario runs on those
// that have its methods.
func (f *exploreFlags) choosePairs(cmd *cobra.Command) (pairs []catalog.Pair, err error) {
	if f.scenarios != nil {
		f.settings.Scenario = cmp.Or(strings.Join(f.scenarios, ";"), " ")
		if !cmd.Flags().Changed("random") {
			f.settings.Random = 0
		}
		if f.settings.Generated = 0; cmd.Flags().Changed("generated") {
			return nil, usagef("--generated cannot be combined with --scenario, which takes the place of all others")
		}
		if cmd.Flags().Changed("threads") {
			return nil, usagef("--threads cannot be combined with --scenario, which has its own")
		}
	}
	if err := f.settings.Check(); err != nil {
		return nil, usageError{err}
	}
	selected, err := f.selection.pairs(cmd, catalog.Structures())
	if err != nil || f.scenarios == nil {
		return selected, err
	}
	named := len(f.selection.structures) > 0 && !strings.EqualFold(f.selection.structures[0], everything)
	for _, pair := range selected {
		switch misfit := f.settings.CheckFor(pair); {
		case misfit == nil:
			pairs = append(pairs, pair)
		case named:
			return nil, usageError{misfit}
		default:
			err = cmp.Or(err, misfit)
		}
	}
	if pairs == nil {
		return nil, usagef("no structure has all these methods; for one, %w", err)
	}
	return pairs, nil
}

func (f *exploreFlags) runReplay(cmd *cobra.Command) error {
	pair, err := pairOf(f.replay)
	if err != nil {
		return usageError{err}
	}
	if f.scenarios != nil {
		return usagef("--scenario cannot be combined with --replay, whose schedule names its own")
	}
	for _, flag := range []struct {
		names []string
		want  string
	}{{f.selection.structures, pair.Structure.Name}, {f.selection.schemes, pair.Scheme.Name}} {
		if given := strings.Join(flag.names, ","); given != "" && !strings.EqualFold(given, flag.want) {
			return usagef("the schedule is for %v, not for %s", pair, given)
		}
	}
	_, rest, _ := strings.Cut(f.replay, ":")
	story, err := lab.Replay(pair, pair.String()+":"+rest)
	o := outcomeOf(pair, lab.Exploration{Schedules: 1}, err)
	if o.err != nil {
		return usageError{o.err}
	}
	var violations []*lab.Violation
	if o.violation != nil {
		violations = append(violations, o.violation)
	}
	switch err = f.page.conclude(violations); {
	case f.format.isJSON():
		return errors.Join(err, writeJSON(cmd.OutOrStdout(), f.document(cmd, []outcome{o})))
	case o.violation == nil:
		fmt.Fprintf(cmd.OutOrStdout(), "%s\n%v passes under this schedule.\n", story, pair)
	}
	printViolations(cmd.OutOrStdout(), violations)
	return err
}

// pairOf returns the pair that a schedule begins with.
func pairOf(schedule string) (pair catalog.Pair, err error) {
	name, _, _ := strings.Cut(schedule, ":")
	structure, scheme, ok := strings.Cut(name, "/")
	if !ok {
		return pair, fmt.Errorf("schedule %q: want STRUCTURE/SCHEME:SCENARIO:SWITCHES", schedule)
	}
	if pair.Structure, err = catalog.FindStructure(structure); err != nil {
		return pair, err
	}
	if pair.Scheme = catalog.None(); !pair.Structure.NoScheme || !strings.EqualFold(scheme, pair.Scheme.Name) {
		pair.Scheme, err = catalog.FindScheme(scheme)
	}
	return pair, err
}
