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
		c        = lab.Comparison{Goroutines: slices.Compact([]int{1, min(runtime.GOMAXPROCS(0), 8)}), Sizes: []int{1000}, ReadShares: []int{90}, Duration: 15 * time.Millisecond, Rounds: 9}
		sizes    = sweepFlag{numbers: &c.Sizes, parse: parseCount, hasThousands: true}
		bags     = sweepFlag{numbers: &c.Bags, parse: parseCount, hasThousands: true}
		keys     string
		out      output
	)
	cmd := &cobra.Command{
		Use:   "compare",
		Short: "Measure structures under reclamation schemes, side by side",
		Long: `Measure structures under reclamation schemes, side by side: the time of an operation,
and the peak of garbage. --format table adds ranges, ratios and latencies.

With no flags it covers every container under the usual schemes in under 30 seconds.
--goroutines, --size, --reads and --bag take lists, and every combination is measured.
Each takes --rounds times --duration for each structure and scheme.`,
		Example: `  offheap compare
  offheap compare --structure queue,set --scheme refcount,hazard --goroutines 1,2,8
  offheap compare --structure hashmap --size 1M --reads 50 --keys zipf
  offheap compare --structure skiplist --scheme all --size 100,10k,1M --html sizes.html
  offheap compare --structure queue --stall --html stall.html
  offheap compare --format bench > new.txt && benchstat old.txt new.txt`,
		Args:              noArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if c.Zipf = strings.EqualFold(keys, "zipf"); !c.Zipf && !strings.EqualFold(keys, "uniform") {
				return usagef("unknown --keys %q; valid names: uniform, zipf", keys)
			}
			if err := refuseZero(cmd, "size", "bag", "duration", "rounds", "max-time"); err != nil {
				return err
			}
			if len(c.Goroutines) == 0 {
				return usagef("--goroutines needs a number")
			}
			if c.Pairs, err = selected.pairs(cmd, containers()); err != nil {
				return err
			}
			if c.Payload > 0 && !selected.namesStructures() {
				c.Pairs = slices.DeleteFunc(c.Pairs, func(p catalog.Pair) bool { return p.Structure.NewBytes == nil })
			}
			sizes.warn(cmd, "size")
			bags.warn(cmd, "bag")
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
	flags.Var(&sizes, "size", "items in each structure, `100,10k`; linked lists get at most 10000")
	flags.Var(&sweepFlag{numbers: &c.ReadShares, parse: parsePercent}, "reads", "percentages of lookups on sets and maps, `50,90`")
	flags.Var(&bags, "bag", "nodes retired for each collection, `64,1k` (default: the library's choice)")
	flags.Var(countFlag(&c.Payload), "payload", "store values of `N` bytes, in the structures that have values")
	flags.Var(countFlag(&c.Scanners), "scanners", "add `N` goroutines that only read the whole structure")
	flags.StringVar(&keys, "keys", "uniform", "`distribution` of keys: uniform or zipf")
	flags.BoolVar(&c.Stall, "stall", false, "park one reader in mid-operation, holding a node")
	flags.Var(durationFlag(&c.Duration), "duration", "`time` for each case in each round, 1ms to 10m")
	flags.Var(countFlag(&c.Rounds), "rounds", "`N` interleaved rounds, at most 1000")
	flags.Var(durationFlag(&c.MaxTime), "max-time", "refuse a run that would take longer than `time` (default for a sweep: 1h)")
	out.bind(cmd, string(lab.FormatSummary))
	completeFlag(cmd, "keys", "uniform", "zipf")
	return cmd
}

func containers() []catalog.Structure {
	return slices.DeleteFunc(catalog.Structures(), func(s catalog.Structure) bool { return s.Classic })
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
