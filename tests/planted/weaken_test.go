package planted

import (
	"flag"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var (
	weaken     = flag.String("weaken", "", "try the mechanical edits whose names match this `regexp`")
	all        = flag.Bool("all", false, "with -weaken, also try the edits that are listed as harmless")
	onlyProbes = flag.String("probes", "", "with -weaken, build and run just the tests whose names match this `regexp`, whatever they cover")
	patience   = flag.Duration("patience", 3*time.Minute, "with -weaken, how long to go on starting tests for an edit that none has caught")
	profiles   = flag.String("profiles", "", "with -weaken, keep what each test covers in this `directory`, and use what is there")
)

// The lists have paragraphs. Each names some edits, and then says something about them on lines that begin with a tab.
const (
	harmlessList = "testdata/harmless.txt" // says why no test can catch them
	caughtList   = "testdata/caught.txt"   // names a probe that does
)

// TestWeakenedLibraryIsCaught measures the checks themselves. It takes long, and runs only when asked: see doc.go.
func TestWeakenedLibraryIsCaught(t *testing.T) {
	if *weaken == "" {
		t.Skip("needs -weaken")
	}
	mutants, err := findMutants()
	require.NoError(t, err)
	var table []bug
	for _, m := range mutants { // all of them, so that the next run finds the build in the cache
		table = append(table, m.bug)
	}
	o, err := newOverlay(t.TempDir(), table)
	require.NoError(t, err)
	w := &weakening{overlay: o, reasons: readList(t, harmlessList, mutants)}
	catchers, chosen, probes := readList(t, caughtList, mutants), regexp.MustCompile(*weaken), listProbes(t)
	t.Logf("there are %d edits, of which %d are listed as caught and %d as harmless", len(mutants), len(catchers), len(w.reasons))
	left := slices.DeleteFunc(mutants, func(m mutant) bool { return !chosen.MatchString(m.name) || w.isHarmless(m) && !*all })

	if *onlyProbes != "" {
		only := matching(t, probes, *onlyProbes)
		left = w.survivors(t, "chosen", left, func(mutant) []probe { return only })
	} else {
		known := map[string][]probe{"": nil}
		for _, name := range catchers {
			known[name] = matching(t, probes, "^"+regexp.QuoteMeta(name)+"$")
		}
		if left = w.survivors(t, "known", left, func(m mutant) []probe { return known[catchers[m.name]] }); len(left) > 0 {
			measureAll(t, probes)
			probes = withFullForms(probes)
			left = w.survivors(t, "search", left, func(m mutant) []probe { return likeliestFirst(probes, m) })
		}
	}
	for _, m := range left {
		if !w.isHarmless(m) {
			t.Errorf("%s\n\tat line %d was not caught; add a scene, or a reason to %s", m.name, m.line, harmlessList)
		}
	}
}

// readList returns what a list says about each edit that it names.
func readList(t *testing.T, list string, mutants []mutant) map[string]string {
	text, err := read(path.Join("tests/planted", list))
	require.NoError(t, err)
	notes := map[string]string{}
	for paragraph := range strings.SplitSeq(strings.TrimSpace(text), "\n\n") {
		names, note, found := strings.Cut(paragraph, "\n\t")
		assert.True(t, found, "%s says nothing about %s", list, names)
		for name := range strings.SplitSeq(names, "\n") {
			notes[name] = note
			assert.True(t, slices.ContainsFunc(mutants, func(m mutant) bool { return m.name == name }), "%s: there is no longer such an edit: %s", list, name)
		}
	}
	return notes
}

// matching returns the probes whose names match a regular expression, with those in full last.
func matching(t *testing.T, probes []probe, pattern string) []probe {
	wanted := regexp.MustCompile(pattern)
	probes = slices.DeleteFunc(withFullForms(probes), func(p probe) bool { return !wanted.MatchString(p.String()) })
	require.NotEmpty(t, probes, "no test matches %s", pattern)
	return probes
}

// A weakening tries edits against probes.
type weakening struct {
	*overlay
	reasons map[string]string // by the name of a harmless edit
	sound   sync.Map          // has the names of the probes that have passed with no edit
}

func (w *weakening) isHarmless(m mutant) bool { return w.reasons[m.name] != "" }

// survivors tries each edit against its probes, and returns those that none has caught.
func (w *weakening) survivors(t *testing.T, round string, mutants []mutant, probesFor func(mutant) []probe) (left []mutant) {
	survived := make([]bool, len(mutants))
	t.Run(round, func(t *testing.T) {
		for i, m := range mutants {
			t.Run(fmt.Sprint(i), func(t *testing.T) {
				t.Parallel()
				switch catcher := w.firstToCatch(t, m, probesFor(m)); {
				case catcher == "":
					survived[i] = true
				case w.isHarmless(m):
					t.Errorf("%s\n\tis listed as harmless, but was caught by %s", m.name, catcher)
				default:
					t.Logf("%s\n\twas caught by %s", m.name, catcher)
				}
			})
		}
	})
	for i, m := range mutants {
		if survived[i] {
			left = append(left, m)
		}
	}
	return left
}

var failureLine = regexp.MustCompile(`(?m)(found \w+ the bound: .*|^panic: .*|^fatal error: .*|--- FAIL: \S+(\n.*)?)`)

// firstToCatch returns the first probe that fails with an edit, and what it says, or else nothing.
func (w *weakening) firstToCatch(t *testing.T, m mutant, probes []probe) string {
	var spent time.Duration
	for _, p := range probes {
		if spent+p.cost > *patience {
			continue
		}
		binary, err := w.build(t.Context(), p.target)
		require.NoError(t, err)
		began := time.Now()
		if output, err := p.run(t.Context(), binary, m.name, fmt.Sprint("-test.timeout=", p.timeout())); err != nil {
			if _, passed := w.sound.Load(p.String()); !passed {
				output, err := p.run(t.Context(), binary, "")
				require.NoError(t, err, "%v fails with no edit, so it proves nothing:\n%s", p, output)
				w.sound.Store(p.String(), true)
			}
			return fmt.Sprintf("%v: %.200s", p, failureLine.Find(output))
		}
		spent += time.Since(began)
	}
	return ""
}
