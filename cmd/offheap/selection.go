package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab/catalog"
)

// everything, as a structure or a scheme, stands for all that are not broken.
const everything = "all"

// A selection is the --structure and --scheme flags.
type selection struct {
	structures, schemes []string
	timed               bool // broken schemes are refused
}

// bind adds the flags to cmd, with their completions.
func (s *selection) bind(cmd *cobra.Command) {
	cmd.Flags().Var(namesFlag(&s.structures), "structure", "structures to run, `a,b` or all (see 'offheap list')")
	cmd.Flags().Var(namesFlag(&s.schemes), "scheme", "reclamation schemes, `a,b` or all (default: all but the classics and the broken ones)")
	var structures, schemes []string
	for _, structure := range catalog.Structures() {
		structures = append(structures, cobra.CompletionWithDesc(structure.Name, structure.Summary))
	}
	for _, scheme := range catalog.Schemes() {
		schemes = append(schemes, cobra.CompletionWithDesc(scheme.Name, scheme.Summary))
	}
	completeFlag(cmd, "structure", structures...)
	completeFlag(cmd, "scheme", schemes...)
}

// noArgs refuses arguments, and says which flag one belongs to if it is a name.
func noArgs(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	first, _, _ := strings.Cut(args[0], ",")
	if _, err := catalog.FindStructure(first); err == nil {
		return usagef("%s takes no arguments; did you mean --structure %s?", cmd.Name(), args[0])
	}
	if _, err := catalog.FindScheme(first); err == nil {
		return usagef("%s takes no arguments; did you mean --scheme %s?", cmd.Name(), args[0])
	}
	return usagef("%s takes no arguments, but got %q; write a list as one word, such as 1,2 or queue,set", cmd.Name(), args[0])
}

// pairs returns the valid pairs that the flags select, using defaults if they name
// no structure. An invalid pair that was asked for by name is skipped with a note;
// it is a usage error if that leaves a named structure, or the run, with nothing.
func (s *selection) pairs(cmd *cobra.Command, defaults []catalog.Structure) ([]catalog.Pair, error) {
	structures, structuresNamed, err := resolve(cmd, "structure", s.structures, defaults, catalog.Structures(), catalog.FindStructure)
	if err != nil {
		return nil, err
	}
	schemes, schemesNamed, err := resolve(cmd, "scheme", s.schemes, catalog.SoundSchemes(), catalog.AllSoundSchemes(), catalog.FindScheme)
	if err != nil {
		return nil, err
	}
	for _, scheme := range schemes {
		if s.timed && scheme.Broken {
			return nil, usagef("scheme %s is broken on purpose, so its times would mean nothing; 'offheap stress' and 'offheap explore' show how it fails", scheme.Name)
		}
	}

	var pairs []catalog.Pair
	for _, structure := range structures {
		if structure.NoScheme && schemesNamed && !structuresNamed {
			continue
		}
		valid := catalog.Pairs([]catalog.Structure{structure}, schemes)
		pairs = append(pairs, valid...)
		if !structuresNamed || !schemesNamed {
			continue
		}
		if structure.NoScheme {
			cmd.PrintErrf("offheap: %s takes no scheme, and runs as it is\n", structure.Name)
			continue
		}
		for _, scheme := range schemes {
			pair := catalog.Pair{Structure: structure, Scheme: scheme}
			if err := pair.Check(); err != nil && len(valid) == 0 {
				return nil, usagef("%s cannot run: %w", pair, err)
			} else if err != nil {
				cmd.PrintErrf("offheap: skipping %s: %v\n", pair, err)
			}
		}
	}
	if len(pairs) == 0 {
		return nil, usagef("no structure runs under these schemes; see 'offheap list'")
	}
	return pairs, nil
}

func (s *selection) namesStructures() bool {
	return len(s.structures) > 0 && !strings.EqualFold(strings.TrimSpace(s.structures[0]), everything)
}

// resolve looks up the names given to a flag, without repeats, and reports whether
// the user named the items one by one.
func resolve[T any](cmd *cobra.Command, flag string, names []string, defaults, all []T, find func(string) (T, error)) (items []T, named bool, err error) {
	if len(names) == 0 {
		if cmd.Flags().Changed(flag) {
			return nil, false, usagef("--%s needs a name; see 'offheap list'", flag)
		}
		return defaults, false, nil
	}
	var seen []string
	for _, name := range names {
		key := strings.ToLower(strings.TrimSpace(name))
		if key == everything {
			if len(names) > 1 {
				return nil, false, usagef("--%s %s cannot be combined with other names", flag, everything)
			}
			return all, false, nil
		}
		item, err := find(name)
		if err != nil {
			return nil, false, usageError{err}
		}
		if !slices.Contains(seen, key) {
			seen, items = append(seen, key), append(items, item)
		}
	}
	return items, true, nil
}

// completeFlag offers choices for a flag, also after a comma.
func completeFlag(cmd *cobra.Command, flag string, choices ...string) {
	err := cmd.RegisterFlagCompletionFunc(flag, func(_ *cobra.Command, _ []string, typed string) ([]string, cobra.ShellCompDirective) {
		cut := strings.LastIndexByte(typed, ',') + 1
		var offers []string
		for _, choice := range choices {
			if strings.HasPrefix(choice, strings.ToLower(typed[cut:])) {
				offers = append(offers, typed[:cut]+choice)
			}
		}
		return offers, cobra.ShellCompDirectiveNoFileComp
	})
	if err != nil {
		panic(fmt.Sprintf("completing --%s: %v", flag, err))
	}
}
