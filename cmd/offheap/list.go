package main

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

func init() { commands = append(commands, newList) }

func newList() *cobra.Command {
	var format choice
	cmd := &cobra.Command{
		Use:               "list",
		Short:             "List the structures, the schemes, which pairs are valid, and the platform",
		Example:           "  offheap list\n  offheap list --format json",
		Args:              cobra.NoArgs,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if format.isJSON() {
				return writeJSON(cmd.OutOrStdout(), newListing())
			}
			return newListing().print(cmd.OutOrStdout())
		},
	}
	format.bindTableOrJSON(cmd)
	return cmd
}

type listing struct {
	Format     int               `json:"format"`
	Structures []listedStructure `json:"structures"`
	Schemes    []listedScheme    `json:"schemes"`
	Platform   string            `json:"platform"`
}

type listedStructure struct {
	Name     string    `json:"name"`
	Summary  string    `json:"summary"`
	Kind     string    `json:"kind"`
	Progress string    `json:"progress"`
	Classic  bool      `json:"classic"`
	NoScheme bool      `json:"no_scheme"`
	Schemes  []string  `json:"schemes"`
	Refused  []refusal `json:"refused"`
}

type refusal struct {
	Scheme string `json:"scheme"`
	Reason string `json:"reason"`
}

type listedScheme struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
	Bounded bool   `json:"bounded"`
	Leaks   bool   `json:"leaks"`
	Broken  bool   `json:"broken"`
	Classic bool   `json:"classic"`
}

func newListing() listing {
	l := listing{Format: jsonFormat, Platform: offheap.Platform().String()}
	for _, s := range catalog.Structures() {
		listed := listedStructure{s.Name, s.Summary, s.Kind.String(), s.Progress.String(), s.Classic, s.NoScheme, []string{}, []refusal{}}
		for _, scheme := range catalog.AllSoundSchemes() {
			if s.NoScheme {
				break
			}
			if err := (catalog.Pair{Structure: s, Scheme: scheme}).Check(); err != nil {
				listed.Refused = append(listed.Refused, refusal{scheme.Name, strings.TrimPrefix(err.Error(), offheap.ErrScheme.Error()+": ")})
			} else {
				listed.Schemes = append(listed.Schemes, scheme.Name)
			}
		}
		l.Structures = append(l.Structures, listed)
	}
	for _, s := range catalog.Schemes() {
		l.Schemes = append(l.Schemes, listedScheme{s.Name, s.Summary, s.Bounded, s.Leaks, s.Broken, s.Classic})
	}
	return l
}

func (l listing) print(out io.Writer) error {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	var reasons []string
	refused := map[string][]string{} // the structures, by reason

	fmt.Fprintln(w, "STRUCTURE\tKIND\tPROGRESS\tSCHEMES\tWHAT IT IS")
	for _, s := range l.Structures {
		schemes := strings.Join(s.Schemes, ",")
		if s.NoScheme {
			schemes = "none needed"
		} else if len(s.Refused) == 0 {
			schemes = "any"
		}
		for _, r := range s.Refused {
			if !slices.Contains(reasons, r.Reason) {
				reasons = append(reasons, r.Reason)
			}
			refused[r.Reason] = append(refused[r.Reason], s.Name)
		}
		if s.Classic {
			s.Summary = "classic: " + s.Summary
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\n", s.Name, s.Kind, s.Progress, schemes, s.Summary)
	}

	fmt.Fprintln(w, "\nSCHEME\tA STALL PINS\tWHAT IT IS")
	for _, scheme := range l.Schemes {
		pins, summary := "any number", scheme.Summary
		if scheme.Bounded {
			pins = "a bounded number"
		}
		if scheme.Classic {
			summary = "classic: " + summary
		}
		if scheme.Broken {
			pins, summary = "-", "broken on purpose: "+summary
		}
		fmt.Fprintf(w, "%s\t%s\t%s\n", scheme.Name, pins, summary)
	}

	if len(reasons) > 0 {
		fmt.Fprintln(w, "\nREFUSED PAIRS")
	}
	for _, reason := range reasons {
		fmt.Fprintf(w, "%s:\n    %s\n", reason, strings.Join(refused[reason], ", "))
	}
	fmt.Fprintf(w, "\nPLATFORM\n%s\n", l.Platform)
	return w.Flush()
}
