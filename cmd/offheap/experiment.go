package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
)

func init() { commands = append(commands, newExperiment) }

func newExperiment() *cobra.Command {
	var (
		e                  lab.Experiment
		out                output
		names, completions []string
		menu               strings.Builder
	)
	for _, known := range lab.Experiments() {
		names = append(names, known.Name)
		completions = append(completions, cobra.CompletionWithDesc(known.Name, known.Summary))
		fmt.Fprintf(&menu, "\n  %-16s%s", known.Name, known.Summary)
	}
	cmd := &cobra.Command{
		Use:   "experiment NAME",
		Short: "Rerun an experiment from the papers",
		Long:  "Rerun an experiment from the papers. The survey takes some minutes, and any other less than one.\n" + menu.String(),
		Example: `  offheap experiment exhaustion
  offheap experiment queues --html queues.html
  offheap experiment contains-ratio --duration 10ms --rounds 3 --format csv`,
		ValidArgs: completions,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usagef("name one experiment: %s", strings.Join(names, ", "))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := refuseZero(cmd, "duration", "rounds"); err != nil {
				return err
			}
			return out.deliver(cmd, func(progress func(done, total int, now string)) (*lab.Report, error) {
				e.Name, e.Progress = args[0], progress
				return lab.RunExperiment(cmd.Context(), e)
			})
		},
	}
	cmd.Flags().SortFlags = false
	cmd.Flags().Var(durationFlag(&e.Duration), "duration", "`time` for each case in each round (default: the experiment's own)")
	cmd.Flags().Var(countFlag(&e.Rounds), "rounds", "`N` interleaved rounds (default: the experiment's own)")
	out.bind(cmd)
	return cmd
}
