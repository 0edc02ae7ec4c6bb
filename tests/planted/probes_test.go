package planted

import (
	"cmp"
	"context"
	"fmt"
	"go/build"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/lab/catalog"
)

// To run every test for every edit would take days. This file finds the tests that reach an edit, from their coverage.

// A probe is one test, in one build.
type probe struct {
	target
	test, pair string
	inFull     bool // without -short
	cost       time.Duration
	blocks     map[string][]coveredBlock // by file, in the short form
}

type coveredBlock struct {
	from, to, count int
}

// costInFull is about how many times longer an exploration takes with one more preemption.
const costInFull = 12

// normalTags are those of a build without the debug checks. The tests that weigh memory run only in that.
const normalTags = "offheap_long"

func (p probe) isNormal() bool { return p.tags == normalTags }

func (p probe) String() string {
	name := strings.Join(strings.Fields(p.dir+" "+p.test+" "+p.pair), " ")
	switch {
	case p.isNormal():
		return name + " in a normal build"
	case p.inFull:
		return name + " in full"
	}
	return name
}

func (p probe) explores() bool { return p.dir == scenesDir || p.pair != "" }

// timeout is how long the probe may run before it counts as hanging.
func (p probe) timeout() time.Duration {
	switch {
	case p.inFull:
		return 10 * time.Minute
	case p.cost == 0: // it has not been measured
		return 5 * time.Minute
	}
	return 10*time.Second + 5*p.cost
}

// executions returns how often the probe ran the busiest of some lines.
func (p probe) executions(file string, from, to int) (count int) {
	for _, b := range p.blocks[file] {
		if b.from <= to && from <= b.to {
			count = max(count, b.count)
		}
	}
	return count
}

// run returns the output of the probe, and an error if it fails.
func (p probe) run(ctx context.Context, binary, bugName string, flags ...string) (output []byte, err error) {
	const needsInlining = "-test.skip=Allocates?Nothing|GoAllocations|OneAllocation|GoHeap|Kilobytes|WhatIsResident" // see quickBuild
	flags = append(flags, needsInlining, "-test.failfast", fmt.Sprint("-test.short=", !p.inFull && !p.isNormal()), "-test.run=^"+p.test+"$")
	command := exec.CommandContext(ctx, binary, flags...)
	command.Dir = filepath.Join(root, p.dir)
	command.Env = append(os.Environ(), bugVariable+"="+bugName, "OFFHEAP_EXPLORE_PAIR="+p.pair, "OFFHEAP_TEST_DEEP=1", "RAPID_NOFAILFILE=true", "RAPID_SHRINKTIME=1ms")
	return command.CombinedOutput()
}

// likeliestFirst returns the probes that reach an edit's function. The cheap ones come first, and those that spend much
// of their time at the edit.
func likeliestFirst(probes []probe, m mutant) []probe {
	density := func(p probe) float64 {
		return (float64(p.executions(m.file, m.line, m.line)) + 0.01*float64(p.executions(m.file, m.firstLine, m.lastLine))) / p.cost.Seconds()
	}
	var reaching []probe
	highest := 0.0
	for _, p := range probes {
		if density(p) > 0 {
			reaching, highest = append(reaching, p), max(highest, density(p))
		}
	}
	price := func(p probe) float64 {
		const explorersEdge = 5 // it finds a wrong order on purpose, and other tests only by luck
		price := p.cost.Seconds() / (math.Sqrt(density(p)/highest) + 0.1)
		if p.explores() {
			return price / explorersEdge
		}
		return price
	}
	slices.SortFunc(reaching, func(a, b probe) int { return cmp.Compare(price(a), price(b)) })
	return reaching
}

// listProbes builds nothing. It has only the short form of the explorer's probes.
func listProbes(t *testing.T) (probes []probe) {
	targets := []target{{memoryDir, normalTags}, {"tests/embedding", normalTags}, {"cache", normalTags}, {"reclaim", normalTags}}
	for _, dir := range slices.Concat([]string{scenesDir, "tests/embedding", "tests/snapshots", memoryDir, "arena"}, weakenedPackages) {
		targets = append(targets, simulated(dir))
	}
	for _, of := range targets {
		probes = append(probes, testsIn(t, of)...)
	}
	return append(probes, pairProbes()...)
}

// withFullForms adds a probe in full for each of the explorer's.
func withFullForms(probes []probe) []probe {
	probes = slices.Clone(probes)
	for _, p := range probes {
		if p.explores() {
			p.inFull, p.cost = true, costInFull*p.cost
			probes = append(probes, p)
		}
	}
	return probes
}

var testDeclaration = regexp.MustCompile(`(?m)^func (Test\w+)\(\w+ \*testing\.T\)`)

func testsIn(t *testing.T, of target) (probes []probe) {
	tagged := build.Default
	tagged.BuildTags = strings.Split(of.tags, ",")
	p, err := tagged.ImportDir(filepath.Join(root, of.dir), 0)
	require.NoError(t, err)
	for _, file := range slices.Concat(p.TestGoFiles, p.XTestGoFiles) {
		text, err := read(filepath.Join(of.dir, file))
		require.NoError(t, err)
		for _, match := range testDeclaration.FindAllStringSubmatch(text, -1) {
			probes = append(probes, probe{target: of, test: match[1]})
		}
	}
	return probes
}

func pairProbes() (probes []probe) {
	for _, pair := range catalog.ValidPairs() {
		if !pair.Structure.Classic && !pair.Scheme.Leaks {
			probes = append(probes, probe{target: simulated("tests"), test: strings.TrimSuffix(pairTest, "/"), pair: pair.String()})
		}
	}
	return probes
}

// measureAll runs each probe on the sound source, unless its profile was kept.
func measureAll(t *testing.T, probes []probe) {
	scratch, builds := t.TempDir(), map[target]func() (string, error){}
	for i, p := range probes {
		if builds[p.target] == nil {
			binary := filepath.Join(scratch, fmt.Sprint(i, ".exe"))
			builds[p.target] = sync.OnceValues(func() (string, error) {
				return binary, p.compile(t.Context(), binary, "-covermode=count", "-coverpkg=./"+strings.Join(weakenedPackages, ",./"))
			})
		}
	}
	require.True(t, t.Run("coverage", func(t *testing.T) {
		for i, p := range probes {
			t.Run(p.String(), func(t *testing.T) {
				t.Parallel()
				probes[i].measure(t, builds[p.target], cmp.Or(*profiles, scratch))
			})
		}
	}))
}

var profileLine = regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(module) + `/(.*):(\d+)\.\d+,(\d+)\.\d+ \d+ ([1-9]\d*)$`)

// measure keeps the profile in a directory, below a line with the time that the probe took.
func (p *probe) measure(t *testing.T, compile func() (binary string, err error), directory string) {
	file := filepath.Join(directory, strings.NewReplacer("/", "-", " ", "-").Replace(p.String()))
	text, err := os.ReadFile(file)
	if err != nil {
		binary, err := compile()
		require.NoError(t, err)
		profile, began := filepath.Join(t.TempDir(), "profile"), time.Now()
		output, err := p.run(t.Context(), binary, "", "-test.coverprofile="+profile)
		require.NoError(t, err, "%s", output)
		cost := time.Since(began)
		text, err = os.ReadFile(profile)
		require.NoError(t, err)
		text = fmt.Appendf(nil, "%d\n%s", cost, text)
		require.NoError(t, os.WriteFile(file, text, 0o666))
	}
	_, err = fmt.Sscan(string(text), &p.cost)
	require.NoError(t, err)
	p.blocks = map[string][]coveredBlock{}
	for _, match := range profileLine.FindAllStringSubmatch(string(text), -1) {
		var b coveredBlock
		_, err := fmt.Sscan(strings.Join(match[2:], " "), &b.from, &b.to, &b.count)
		require.NoError(t, err)
		p.blocks[match[1]] = append(p.blocks[match[1]], b)
	}
}
