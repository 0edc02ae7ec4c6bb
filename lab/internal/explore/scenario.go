// Package explore puts the catalogue's structures on a [sched.Machine]: it has the
// scenarios, and checks each run of one.
package explore

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
)

// A Scenario is a few calls for each of a few threads.
type Scenario struct {
	Name    string
	setup   []check.Op
	threads [][]check.Op
	seed    uint64
	// cold leaves each thread to make its own guard, as its first operation would.
	cold bool
	// shared puts every thread on one processor, so that guards are detached and removed.
	shared bool
	// lacksMembarrier runs it as on a system without a heavy fence.
	lacksMembarrier bool
	// dropped has a bit for each call that a random scenario was shrunk by.
	dropped uint64
}

// A script is a scenario as text, in the form that [Parse] takes.
type script struct {
	name, text string
	seed       uint64
	shared     bool
}

// An operation still protects the node that it retires, so most schemes cannot free
// it there and then. That is why a reclaim stands between some removals and the
// insert that should reuse the node.
var (
	sequenceScripts = []script{
		{name: "last-item", text: "put | take | take put | reclaim put"},
		{name: "from-empty", text: " | put | take reclaim put | put take"},
		{name: "overtake", text: "put put | take | take take | reclaim put"},
		{name: "free-list", text: "put put take take reclaim | put | put put take take reclaim | put"},
		{name: "batches", text: " | put-two | take-two reclaim put | take"},
		{name: "trim", text: "put put | take put | trim | take"},
		{name: "one-processor", text: "put put | take | take | put", shared: true},
	}
	keyedScripts = []script{
		{name: "same-key", text: "put1 | take1 | take1 put1 | get1", seed: 1},
		{name: "neighbours", text: "put1 put3 | take1 | take3 | put2", seed: 2},
		{name: "reuse", text: "put1 put2 | get2 | take1 reclaim put3 | get1", seed: 3},
		{name: "free-list", text: "put1 put2 take1 take2 reclaim | put3 | put1 put2 take1 reclaim | put1", seed: 4},
		{name: "walk-removed", text: "put1 put3 | get3 | put2 take1 take2 reclaim", seed: 14},
		{name: "trim", text: "put1 | take1 put2 | trim | get2", seed: 5},
		{name: "one-processor", text: "put1 put2 | take1 | get1 | take2", seed: 11, shared: true},
	}
	mapScripts = []script{
		{name: "replace", text: "put1 | swap1 store1 | take1 | get1", seed: 6},
		{name: "compute", text: "put1 | update1 | delete1 | update1", seed: 7},
		{name: "compare", text: "put1 | swap-if1 | delete-if1 | store1", seed: 12},
		{name: "crowded", text: "put1 put2 | store1 take1 | store2 reclaim store2", seed: 13},
		{name: "successor", text: "put2 put3 | update1 | take2 take3 | store1", seed: 10},
		{name: "grow", text: "put1 | put2 get1 | put3 | take1", seed: 8},
		{name: "pop-min", text: "put2 put3 | pop-min | pop-min | put1", seed: 9},
		{name: "shrink", text: "put1 put2 put3 take1 take3 | take2 | trim put1 put3 put4", seed: 2},
	}
	// Under test a cache has two segments of two entries. So a fifth store evicts, and copies what has been read.
	cacheScripts = []script{
		{name: "same-key", text: "put1 | put1 | take1 | get1", seed: 1},
		{name: "evict", text: "put1 put2 put3 put4 | put2 reclaim | get1", seed: 2},
		{name: "copy-and-delete", text: "put1 put2 get1 put3 put4 | put4 | take1 get1", seed: 3},
		{name: "copy-and-store", text: "put1 put2 get1 put3 put4 | put4 | put1 get1", seed: 4},
		{name: "reuse", text: "put1 put2 take2 | get1 | take1 reclaim put3", seed: 5},
		{name: "trim", text: "put1 put2 take2 | trim | put1 get1", seed: 6},
		{name: "copy-and-touch", text: "store-for1 put2 get1 put3 put4 | put4 | touch1 remaining1", seed: 7},
		{name: "copy-and-compute", text: "store-for1 put2 get1 put3 put4 | put4 | update1 get1", seed: 8},
		{name: "copy-and-take", text: "put1 put2 get1 put3 put4 | put4 | load-and-delete1 get1", seed: 9},
		{name: "touch", text: "store-for1 | touch1 | update1 remaining1", seed: 10},
		{name: "touch-anew", text: "put1 | touch1 | load-and-delete1 | delete1", seed: 11},
	}
)

// mostKeys is the highest key in a random scenario.
const mostKeys = 4

// valueStep keeps values apart from each other, and from keys in a story.
const valueStep = 10

// Scenarios returns the fixed scenarios that a subject of the kind has the methods
// for, each with two or three threads.
func Scenarios(kind catalog.Kind, subject *check.Subject) (scenarios []Scenario) {
	scripts := sequenceScripts
	switch kind {
	case catalog.SetKind:
		scripts = keyedScripts
	case catalog.MapKind:
		scripts = slices.Concat(keyedScripts, mapScripts)
	case catalog.CacheKind:
		scripts = cacheScripts
	}
	for _, script := range scripts {
		if s, err := Parse(script.text, kind, subject); err == nil {
			s.Name, s.seed, s.shared = script.name, script.seed, script.shared
			scenarios = append(scenarios, s)
		}
	}
	return scenarios
}

func (s Scenario) calls(match func(check.Code) bool) bool {
	return slices.ContainsFunc(slices.Concat(s.threads...), func(op check.Op) bool { return match(op.Code) })
}

// MayWait reports whether the scenario calls Trim, which is not lock-free.
func (s Scenario) MayWait() bool {
	return s.calls(func(code check.Code) bool { return code == check.Trim })
}

const pairedSuffix = "-2"

// Paired returns the scenario for two threads: the second also makes the calls of
// the third.
func (s Scenario) Paired() Scenario {
	s.Name += pairedSuffix
	s.threads = [][]check.Op{s.threads[0], slices.Concat(s.threads[1:]...)}
	return s
}

// NoMembarrier ends the name of a scenario or scene that runs as on a system without a heavy fence.
const NoMembarrier = "+no-membarrier"

// WithoutMembarrier returns the scenario for such a system.
func (s Scenario) WithoutMembarrier() Scenario {
	s.Name, s.lacksMembarrier = s.Name+NoMembarrier, true
	return s
}

// Find returns the scenario of that name.
func Find(kind catalog.Kind, subject *check.Subject, name string) (Scenario, error) {
	if usual, ok := strings.CutSuffix(name, NoMembarrier); ok {
		s, err := Find(kind, subject, usual)
		return s.WithoutMembarrier(), err
	}
	if s, ok := findRandom(subject, name); ok {
		return s, nil
	}
	if text, seed, isWritten := strings.Cut(name, seedMark); isWritten {
		number, err := strconv.ParseUint(seed, 10, 64)
		if err != nil {
			return Scenario{}, fmt.Errorf("scenario %q has no seed after its %s", name, seedMark)
		}
		return Written(strings.ReplaceAll(text, "/", "|"), number, kind, subject)
	}
	var names []string
	for _, s := range Scenarios(kind, subject) {
		switch names = append(names, s.Name); name {
		case s.Name:
			return s, nil
		case s.Name + pairedSuffix:
			return s.Paired(), nil
		}
	}
	return Scenario{}, fmt.Errorf("unknown scenario %q; valid names: %s, %sN", name, strings.Join(names, ", "), randomPrefix)
}

// String lists each thread's calls, one thread a line.
func (s Scenario) String() string {
	var text strings.Builder
	for i, ops := range slices.Concat([][]check.Op{s.setup}, s.threads) {
		label := "first"
		if i > 0 {
			label = check.ThreadName(i - 1)
		}
		calls := make([]string, len(ops))
		for n, op := range ops {
			calls[n] = op.String()
		}
		if len(ops) > 0 {
			fmt.Fprintf(&text, "  %-6s %s\n", label+":", strings.Join(calls, "; "))
		}
	}
	return text.String()
}
