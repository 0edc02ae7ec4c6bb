// Command peers measures the containers beside other Go queues, maps and caches.
// README.md gives the method.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"regexp"
	"time"
)

func main() {
	serveJob()
	if err := run(os.Args[1:], os.Stdout, os.Stderr); err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "peers:", err)
		os.Exit(1)
	}
}

func run(args []string, stdout, stderr io.Writer) error {
	var p plan
	flags := flag.NewFlagSet("peers", flag.ContinueOnError)
	flags.SetOutput(stderr)
	flags.BoolVar(&p.all, "all", false, "choose from the full matrix, not only from the published figures")
	flags.Func("run", "only the workloads that match this `regexp`", compileInto(&p.workloads))
	flags.Func("impl", "only the implementations that match this `regexp`", compileInto(&p.impls))
	flags.IntVar(&p.rounds, "rounds", 5, "number of rounds")
	flags.DurationVar(&p.duration, "duration", 300*time.Millisecond, "timed part of one measurement")
	flags.StringVar(&p.profiles, "cpuprofile", "", "write a CPU profile of each measurement into this `directory`")
	flags.StringVar(&p.traces, "traces", "", "also replay oltp.gz and p3.gz from this `directory`")
	list := flags.Bool("list", false, "print what would run")
	from := flags.String("from", "", "run nothing, and report on the results saved in this `file`")
	markdown := flags.Bool("markdown", false, "with -from, print every result as Markdown tables")
	chart := flags.String("chart", "", "with -from, draw the service and the main ratios into this .svg or .png `file`")
	if err := flags.Parse(args); err != nil {
		return err
	}
	switch {
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q; choose workloads with -run", flags.Arg(0))
	case *from != "":
		return report(stdout, *from, *markdown, *chart)
	case *markdown || *chart != "":
		return errors.New("-markdown and -chart need saved results; name them with -from")
	case p.rounds < 1:
		return errors.New("-rounds must be at least 1")
	case p.duration <= 0 || p.duration > time.Minute:
		return errors.New("-duration must be above 0 and at most 1m")
	}
	chosen := p.choose()
	if len(chosen) == 0 {
		return errors.New("nothing matches; -all widens the choice, and -all -list prints the names")
	}
	if *list {
		for _, w := range chosen {
			fmt.Fprintln(stdout, w.name, w.implNames())
		}
		return nil
	}
	measured, err := p.execute(chosen, stdout)
	if err != nil {
		return err
	}
	fmt.Fprintln(stderr)
	return writeSummary(stderr, measured)
}

func compileInto(pattern **regexp.Regexp) func(string) error {
	return func(text string) (err error) {
		*pattern, err = regexp.Compile(text)
		return err
	}
}

func report(out io.Writer, path string, markdown bool, chart string) error {
	saved, err := readResults(path)
	if err != nil {
		return err
	}
	if chart != "" {
		if err := drawChart(saved, chart); err != nil {
			return err
		}
	}
	if markdown {
		return writeMarkdown(out, saved)
	}
	return writeSummary(out, saved)
}
