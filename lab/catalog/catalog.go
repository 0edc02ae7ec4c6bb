// Package catalog lists every structure and scheme that the lab can run. Tests,
// checkers and the offheap command all draw on it, so whatever is listed here is
// measured and checked with no further work.
//
// A [Structure] or [Scheme] of your own is a plain value: fill one in and pass it
// to the functions of package lab beside these.
package catalog

import (
	"fmt"
	"slices"
	"strings"

	"github.com/offheap/offheap"
)

// Structures returns every structure: the containers, then the classics.
func Structures() []Structure {
	all := slices.Clone(structures)
	slices.SortStableFunc(all, func(a, b Structure) int { return a.rank() - b.rank() })
	return all
}

// structures is filled by the init function of each family's file.
var structures []Structure

func (s Structure) rank() int {
	const classics = 100
	if s.Classic {
		return classics + int(s.Kind)
	}
	return int(s.Kind)
}

// FindStructure returns the structure of that name, in any letter case. The error
// for an unknown name lists the valid ones.
func FindStructure(name string) (Structure, error) {
	return find("structure", name, Structures(), func(s Structure) string { return s.Name })
}

// FindScheme is [FindStructure] for schemes.
func FindScheme(name string) (Scheme, error) {
	return find("scheme", name, Schemes(), func(s Scheme) string { return s.Name })
}

func find[T any](what, name string, all []T, nameOf func(T) string) (none T, err error) {
	var names []string
	for _, item := range all {
		if strings.EqualFold(nameOf(item), strings.TrimSpace(name)) {
			return item, nil
		}
		names = append(names, nameOf(item))
	}
	return none, fmt.Errorf("unknown %s %q; valid names: %s", what, name, strings.Join(names, ", "))
}

// A Pair is a structure under a scheme.
type Pair struct {
	Structure Structure
	Scheme    Scheme
}

// String returns "structure/scheme".
func (p Pair) String() string { return p.Structure.Name + "/" + p.Scheme.Name }

// New returns an empty instance.
func (p Pair) New(opts ...offheap.Option) (Container, error) {
	if p.Scheme.Scheme != nil {
		opts = append(slices.Clip(opts), offheap.WithScheme(p.Scheme.Scheme))
	}
	return p.Structure.New(opts...)
}

// Check returns nil if the pair is valid, and otherwise the reason why not. It
// asks the structure's own constructor, so it cannot go out of date.
func (p Pair) Check() error {
	instance, err := p.New()
	if err != nil {
		return err
	}
	return instance.Close()
}

// Pairs returns the valid pairs of the given structures and schemes, structure by
// structure. A structure that takes no scheme appears once, under [None].
func Pairs(structures []Structure, schemes []Scheme) []Pair {
	var pairs []Pair
	for _, structure := range structures {
		if structure.NoScheme {
			pairs = append(pairs, Pair{structure, None()})
			continue
		}
		for _, scheme := range schemes {
			if pair := (Pair{structure, scheme}); pair.Check() == nil {
				pairs = append(pairs, pair)
			}
		}
	}
	return pairs
}

// ValidPairs returns every valid pair of the catalogue's structures and its [SoundSchemes].
func ValidPairs() []Pair { return Pairs(Structures(), SoundSchemes()) }
