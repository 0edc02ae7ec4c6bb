package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
)

func init() { commands = append(commands, newCosts) }

func newCosts() *cobra.Command {
	var (
		selected = selection{timed: true}
		settings = lab.CostSettings{Size: 1000, Reads: new(90)}
		format   choice
	)
	cmd := &cobra.Command{
		Use:   "costs",
		Short: "Count the loads, atomic writes, light stores, fences and frees of an operation",
		Long: `Count what an operation does to shared memory, under the workload of compare and on one
goroutine. The counts are the same in every run, however busy the machine is.

It needs a build with -tags offheap_sim. See docs/schemes.md.`,
		Example: "  " + inClone + " costs --structure set\n" +
			"  " + inClone + " costs --structure queue --scheme all --format csv",
		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if err := errors.Join(needSimBuild(cmd), refuseZero(cmd, "size")); err != nil {
				return err
			}
			if settings.Pairs, err = selected.pairs(cmd, containers()); err != nil {
				return err
			}
			bar := newProgress(cmd.ErrOrStderr())
			settings.Progress = bar.update
			report, err := lab.CountCosts(cmd.Context(), settings)
			if bar.clear(); report == nil {
				return usageError{err}
			}
			return errors.Join(err, report.Write(cmd.OutOrStdout(), lab.Format(format)))
		},
	}
	cmd.Flags().SortFlags = false
	selected.bind(cmd)
	cmd.Flags().Var(countFlag(&settings.Size), "size", "`N` items in each structure, at most 10000")
	cmd.Flags().Var(typed[int]{settings.Reads, "int", parsePercent}, "reads", "`percent` of lookups on sets and maps")
	format.bind(cmd, outputFormats[:3]...)
	return cmd
}
