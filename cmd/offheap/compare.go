package main

import (
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

func init() { commands = append(commands, newCompare) }

func newCompare() *cobra.Command {
	var (
		selected = selection{timed: true}
		c        = lab.Comparison{Goroutines: slices.Compact([]int{1, min(runtime.GOMAXPROCS(0), 8)}), Size: 1000, Reads: new(90), Duration: 15 * time.Millisecond, Rounds: 9}
		keys     string
		out      output
	)
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Measure structures under reclamation schemes, side by side",
		Long: `Measure structures under reclamation schemes, side by side: throughput with its
range, time relative to hazard pointers and to the scheme that never frees, sampled
latency, and the peak of unreclaimed nodes.

With no flags it covers every container under every sound scheme in under 30 seconds.
Each structure, scheme and number of goroutines takes --rounds times --duration.`,
		Example: `  offheap compare
  offheap compare --structure queue,set --scheme refcount,hazard --goroutines 1,2,8
  offheap compare --structure hashmap --size 1M --reads 50 --keys zipf
  offheap compare --structure queue --stall --html stall.html
  offheap compare --format bench > new.txt && benchstat old.txt new.txt`,
		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if c.Zipf = strings.EqualFold(keys, "zipf"); !c.Zipf && !strings.EqualFold(keys, "uniform") {
				return usagef("unknown --keys %q; valid names: uniform, zipf", keys)
			}
			if err := refuseZero(cmd, "size", "duration", "rounds"); err != nil {
				return err
			}
			if len(c.Goroutines) == 0 {
				return usagef("--goroutines needs a number")
			}
			containers := slices.DeleteFunc(catalog.Structures(), func(s catalog.Structure) bool { return s.Classic })
			if c.Pairs, err = selected.pairs(cmd, containers); err != nil {
				return err
			}
			return out.deliver(cmd, func(progress func(done, total int, now string)) (*lab.Report, error) {
				c.Progress = progress
				return lab.Compare(cmd.Context(), c)
			})
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	selected.bind(cmd)
	flags.Var(countsFlag(&c.Goroutines), "goroutines", "numbers of workers, `1,2,8`, each at most 1024")
	flags.Var(countFlag(&c.Size), "size", "`N` items in each structure; linked lists get at most 10000")
	flags.Var(percentFlag(c.Reads), "reads", "`percent` of lookups on sets and maps")
	flags.StringVar(&keys, "keys", "uniform", "`distribution` of keys: uniform or zipf")
	flags.BoolVar(&c.Stall, "stall", false, "park one reader in mid-operation, holding a node")
	flags.Var(durationFlag(&c.Duration), "duration", "`time` for each case in each round, 1ms to 10m")
	flags.Var(countFlag(&c.Rounds), "rounds", "`N` interleaved rounds, at most 1000")
	out.bind(cmd)
	completeFlag(cmd, "keys", "uniform", "zipf")
	return cmd
}

// refuseZero catches the zeros that package lab would take to mean its defaults.
func refuseZero(cmd *cobra.Command, names ...string) error {
	for _, name := range names {
		if flag := cmd.Flags().Lookup(name); flag.Changed && strings.TrimSuffix(flag.Value.String(), "s") == "0" {
			return usagef("--%s must be more than zero", name)
		}
	}
	return nil
}
