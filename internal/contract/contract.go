// Package contract names the rules of package reclaim, for the debug build that enforces them and for the checkers
// that report them.
package contract

import (
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/tagged"
)

// A Rule is one of those in the documentation of package reclaim.
type Rule string

// The rules.
const (
	Enter       Rule = "rule 1 (begin with Enter and end with Leave)"
	Protect     Rule = "rule 2 (touch a node only while a slot protects it)"
	WriteLinks  Rule = "rule 3 (write links only through the guard)"
	RetireOnce  Rule = "rule 4 (discard or retire each node, once)"
	RetiredLink Rule = "rule 5 (a link of a retired node may turn into a marked nil)"
	Hold        Rule = "the rule of Hold (hold only a node that cannot have been retired)"
	Shape       Rule = "the rule of shapes (use a node only as its shape describes it)"
)

// A Breach is the value with which a debug build panics when a rule is broken.
type Breach struct {
	rule Rule
	what string // with %s for the node, if there is one
	node tagged.Index
	line string
}

// Broken returns a breach at the line of the structure or scheme that is running. If a node is given, what has %s for it.
func (r Rule) Broken(node tagged.Index, what string) *Breach {
	return &Breach{r, what, node, callersLine()}
}

// Breach panics with what Broken returns. In a deferred call of an earlier panic it does nothing, since it would
// hide the cause.
func (r Rule) Breach(node tagged.Index, what string) {
	for frame := range stack {
		if frame.Function == "runtime.gopanic" {
			return
		}
	}
	panic(r.Broken(node, what))
}

// Suspect is Breach for what a scheme's bug could also cause. The explorer lets the run go on, and reports the
// breach only if nothing else goes wrong.
func (r Rule) Suspect(node tagged.Index, what string) {
	if !step.Simulated || step.Current == nil {
		r.Breach(node, what)
	} else {
		step.Current.Suspect(r.Broken(node, what))
	}
}

// Error names the rule, what was done, and the caller's line.
func (b *Breach) Error() string {
	return "reclaim: " + b.Describe(func(id uint64) string { return fmt.Sprint("node #", id) })
}

// Describe is Error with other names for nodes.
func (b *Breach) Describe(name func(id uint64) string) string {
	return fmt.Sprintf("%s is broken at %s: %s", b.rule, b.line, strings.ReplaceAll(b.what, "%s", name(uint64(b.node))))
}

// stack yields the running goroutine's innermost frames, beginning with one in this file.
func stack(yield func(runtime.Frame) bool) {
	var callers [64]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(1, callers[:])])
	for more := true; more; {
		var frame runtime.Frame
		if frame, more = frames.Next(); !yield(frame) {
			return
		}
	}
}

// callersLine returns the innermost line that lies outside the contract and the shipped schemes.
func callersLine() (line string) {
	root, rootKnown := "", false
	for frame := range stack {
		if !rootKnown {
			root, rootKnown = strings.TrimSuffix(frame.File, "internal/contract/contract.go"), true
		}
		line = fmt.Sprintf("%s/%s:%d", path.Base(path.Dir(frame.File)), path.Base(frame.File), frame.Line)
		file, inModule := strings.CutPrefix(frame.File, root)
		if !inModule && !strings.HasPrefix(frame.Function, "runtime.") || inModule && !isBelowStructures(file) {
			break
		}
	}
	return line
}

func isBelowStructures(file string) bool {
	return !strings.HasSuffix(file, "_test.go") && slices.ContainsFunc(
		[]string{"internal/contract/", "internal/machine/", "internal/percpu/", "internal/hazards/", "reclaim/", "refcount/", "hazard/", "epoch/"},
		func(directory string) bool { return strings.HasPrefix(file, directory) })
}
