package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
)

// A historyPage is the --html flag of the commands that find violations.
type historyPage struct {
	path string
}

func (p *historyPage) bind(cmd *cobra.Command) {
	cmd.Flags().Var(pathFlag(&p.path), "html", "after a violation, draw its history in `FILE`")
}

// A violationJSON is the JSON form of a violation.
type violationJSON struct {
	Problem  string `json:"problem"`
	Detail   string `json:"detail"`
	Story    string `json:"story,omitempty"`
	Schedule string `json:"schedule,omitempty"`
}

func jsonOf(v *lab.Violation) *violationJSON {
	if v == nil {
		return nil
	}
	return &violationJSON{v.Problem, v.Detail, v.Story, v.Schedule}
}

func printViolations(out io.Writer, violations []*lab.Violation) {
	for _, v := range violations {
		fmt.Fprintf(out, "\n%s\n", strings.TrimSuffix(v.Error(), "\n"))
		if v.Schedule != "" {
			fmt.Fprintf(out, "Replay:   %s\n", shellLine(explorerCommand(), "explore", "--replay", v.Schedule))
		}
	}
}

// conclude draws the first violation that has a history, and returns the command's error: nil if there are none.
func (p *historyPage) conclude(violations []*lab.Violation) error {
	if len(violations) == 0 {
		return nil
	}
	found := fmt.Errorf("%s: %s", violations[0].Pair, violations[0].Problem)
	if len(violations) > 1 {
		found = fmt.Errorf("%d pairs have violations", len(violations))
	}
	if p.path == "" {
		return found
	}
	i := slices.IndexFunc(violations, (*lab.Violation).HasHistory)
	if i < 0 {
		return fmt.Errorf("%w; no timed history goes with it, so %s was not written", found, p.path)
	}
	var page bytes.Buffer
	err := violations[i].WriteHTML(&page)
	if err == nil {
		err = os.WriteFile(p.path, page.Bytes(), 0o666)
	}
	if err != nil {
		return fmt.Errorf("%w; writing its history: %w", found, err)
	}
	return fmt.Errorf("%w; the history of %s is in %s", found, violations[i].Pair, p.path)
}

// inClone runs offheap with the explorer built in.
const inClone = "go run -tags offheap_sim ./cmd/offheap"

// explorerCommand returns how to run this program again. The go command builds one that it runs in a directory of
// its own.
func explorerCommand() string {
	if strings.Contains(os.Args[0], "go-build") {
		return inClone
	}
	return strings.TrimSpace(shellLine("", os.Args[0]))
}
