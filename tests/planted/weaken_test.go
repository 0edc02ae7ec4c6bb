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
	weaken   = flag.String("weaken", "", "try the mechanical edits whose names match this `regexp`")
	all      = flag.Bool("all", false, "with -weaken, also try the edits that are listed as harmless")
	patience = flag.Duration("patience", 3*time.Minute, "with -weaken, how long to go on starting tests for an edit that none has caught")
	profiles = flag.String("profiles", "", "with -weaken, keep what each test covers in this `directory`, and use what is there")
)

// harmlessList has paragraphs. Each names some edits, and then gives the reason on lines that begin with a tab.
const harmlessList = "testdata/harmless.txt"

// TestWeakenedLibraryIsCaught measures the checks themselves. It takes long, and runs only when asked: see doc.go.
func TestWeakenedLibraryIsCaught(t *testing.T) {
	if *weaken == "" {
		t.Skip("needs -weaken")
	}
	mutants, err := findMutants()
	require.NoError(t, err)
	harmless, chosen := readHarmless(t, mutants), regexp.MustCompile(*weaken)
	t.Logf("there are %d edits, of which %d are listed as harmless", len(mutants), len(harmless))
	var table []bug
	for _, m := range mutants { // all of them, so that the next run finds the build in the cache
		table = append(table, m.bug)
	}
	o, err := newOverlay(t.TempDir(), table)
	require.NoError(t, err)
	probes := findProbes(t)
	for i, m := range mutants {
		if !chosen.MatchString(m.name) || harmless[m.name] && !*all {
			continue
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			t.Parallel()
			switch catcher := firstToCatch(t, o, m, probes); {
			case catcher != "" && harmless[m.name]:
				t.Errorf("%s\n\tis listed as harmless, but was caught by %s", m.name, catcher)
			case catcher != "":
				t.Logf("%s\n\twas caught by %s", m.name, catcher)
			case !harmless[m.name]:
				t.Errorf("%s\n\tat line %d was not caught; add a scene, or a reason to %s", m.name, m.line, harmlessList)
			}
		})
	}
}

func readHarmless(t *testing.T, mutants []mutant) map[string]bool {
	text, err := read(path.Join("tests/planted", harmlessList))
	require.NoError(t, err)
	harmless := map[string]bool{}
	for name := range strings.SplitSeq(text, "\n") {
		if name != "" && name[0] != '\t' {
			harmless[name] = true
			assert.True(t, slices.ContainsFunc(mutants, func(m mutant) bool { return m.name == name }), "there is no longer such an edit: %s", name)
		}
	}
	return harmless
}

var failureLine = regexp.MustCompile(`(?m)(found \w+ the bound: .*|^panic: .*|^fatal error: .*|--- FAIL: \S+(\n.*)?)`)

// soundProbes has the probes that have also run with no edit.
var soundProbes sync.Map

// firstToCatch returns the first probe that fails with an edit, and what it says, or else nothing.
func firstToCatch(t *testing.T, o *overlay, m mutant, probes []probe) string {
	var spent time.Duration
	for _, p := range likeliestFirst(probes, m) {
		if spent+p.cost > *patience {
			continue
		}
		binary, err := o.build(t.Context(), p.target)
		require.NoError(t, err)
		began := time.Now()
		if output, err := p.run(t.Context(), binary, m.name, fmt.Sprint("-test.timeout=", p.timeout())); err != nil {
			if _, known := soundProbes.LoadOrStore(p.String(), true); !known {
				output, err := p.run(t.Context(), binary, "")
				require.NoError(t, err, "%v fails with no edit, so it proves nothing:\n%s", p, output)
			}
			return fmt.Sprintf("%v: %.200s", p, failureLine.Find(output))
		}
		spent += time.Since(began)
	}
	return ""
}
