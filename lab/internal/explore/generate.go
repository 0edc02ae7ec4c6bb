package explore

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
)

// Scenarios that someone picks miss what that person did not think of. This file writes all the short ones.

// A Class is the scenarios of one size, to be exhausted up to some bound.
type Class struct {
	// Calls counts those of all the threads together. Keys is 1 or 2, or 0 for a queue or a stack.
	Calls, Keys, Preemptions int
}

// Classes returns the classes for a kind, the smallest first. Most bugs need only one preemption, and a scenario
// then costs some thirty times less. So each size comes with that bound too.
func Classes(kind catalog.Kind, preemptions int) (classes []Class) {
	const mostCalls, mostCallsOnTwoKeys = 5, 4
	for calls := 2; calls <= mostCalls; calls++ {
		keyCounts := []int{1, 2}
		if !isKeyed(kind) {
			keyCounts = []int{0}
		} else if calls > mostCallsOnTwoKeys {
			keyCounts = []int{1}
		}
		for _, keys := range keyCounts {
			if calls > 2 && preemptions > 1 {
				classes = append(classes, Class{calls, keys, 1})
			}
			classes = append(classes, Class{calls, keys, preemptions})
		}
	}
	return classes
}

func isKeyed(kind catalog.Kind) bool { return kind != catalog.QueueKind && kind != catalog.StackKind }

// A Generator lists the scenarios of one class. It leaves out those that differ only in the order of their threads,
// and those in which no thread inserts, replaces or removes.
type Generator struct {
	kind    catalog.Kind
	subject *check.Subject
	words   []word
	changes []bool // by word: it inserts, replaces or removes
	setups  []string
	// programs has the number of a setup, and then a word's number plus one for each call, with a zero before
	// each thread.
	programs []program
}

type program [9]uint8

// NewGenerator returns the scenarios of a class with up to so many threads, in an order that the seed chooses.
func NewGenerator(kind catalog.Kind, subject *check.Subject, class Class, threads int, seed uint64) *Generator {
	g := &Generator{kind: kind, subject: subject, setups: setupsFor(kind, class.Keys)}
	for _, method := range knownMethods() {
		for key := range uint64(class.Keys) + 1 {
			w := word{text: method, method: method, key: key}
			if key > 0 {
				w.text += strconv.FormatUint(key, 10)
			}
			if code, err := w.code("", kind, subject); err == nil && !g.has(code, key) {
				g.words = append(g.words, w)
				g.changes = append(g.changes, !slices.Contains([]string{"get", "remaining", "reclaim", "trim"}, method))
			}
		}
	}
	for setup := range g.setups {
		g.extend(class, append(make([]uint8, 0, len(program{})), uint8(setup)), nil, class.Calls, threads)
	}
	rand.New(rand.NewPCG(seed, 0)).Shuffle(len(g.programs), func(i, j int) { g.programs[i], g.programs[j] = g.programs[j], g.programs[i] })
	return g
}

// has reports whether an earlier word makes the same call, as put and store do on a cache.
func (g *Generator) has(code check.Code, key uint64) bool {
	return slices.ContainsFunc(g.words, func(w word) bool {
		other, _ := w.code("", g.kind, g.subject)
		return other == code && w.key == key
	})
}

func setupsFor(kind catalog.Kind, keys int) []string {
	setups := [][]string{{"", "put", "put put"}, {"", "put1"}, {"", "put1", "put2", "put1 put2"}}[keys]
	if kind == catalog.CacheKind { // so that the next store evicts
		setups = append(setups, "put1 put2 get1 put3 put4", "store-for1 put2 get1 put3 put4")
	}
	return setups
}

// extend adds each way to give the calls that are left to more threads. No thread is greater than the one before.
func (g *Generator) extend(class Class, prefix, previous []uint8, calls, threads int) {
	if calls == 0 {
		g.keep(class, prefix)
		return
	}
	longest := class.Calls - 1 // there must be two threads
	if previous != nil {
		longest = len(previous)
	}
	for length := (calls + threads - 1) / threads; length <= min(longest, calls); length++ {
		extended := append(prefix, 0)
		for range length {
			extended = append(extended, 1)
		}
		thread := extended[len(prefix)+1:]
		for more := true; more && (length != len(previous) || slices.Compare(thread, previous) <= 0); more = g.advance(thread) {
			g.extend(class, extended, thread, calls-length, threads-1)
		}
	}
}

// advance makes a thread the next of its length, and reports false after the last.
func (g *Generator) advance(thread []uint8) bool {
	for i := len(thread) - 1; i >= 0; i-- {
		if thread[i]++; int(thread[i]) <= len(g.words) {
			return true
		}
		thread[i] = 1
	}
	return false
}

func (g *Generator) keep(class Class, code []uint8) {
	changes, usesSecondKey := false, class.Keys < 2 || strings.Contains(g.setups[code[0]], "2")
	for _, number := range code[1:] {
		if number > 0 {
			changes = changes || g.changes[number-1]
			usesSecondKey = usesSecondKey || g.words[number-1].key == 2
		}
	}
	if changes && usesSecondKey {
		var p program
		copy(p[:], code)
		g.programs = append(g.programs, p)
	}
}

// Len returns the number of scenarios.
func (g *Generator) Len() int { return len(g.programs) }

// Text returns the nth scenario, as [Parse] takes it.
func (g *Generator) Text(n int) string {
	p := g.programs[n]
	text := g.setups[p[0]]
	for _, number := range bytes.TrimRight(p[1:], "\x00") {
		if number == 0 {
			text += " |"
		} else {
			text += " " + g.words[number-1].text
		}
	}
	return strings.TrimSpace(text)
}

// Scenario returns the nth scenario. Each has a seed of its own, and so other hashes and heights.
func (g *Generator) Scenario(n int) (Scenario, error) {
	return Written(g.Text(n), uint64(n), g.kind, g.subject)
}
