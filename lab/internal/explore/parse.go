package explore

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/offheap/offheap/lab/catalog"
	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/sched"
)

// methods has the words other than put, take and get, whose methods depend on the kind.
var methods = map[string]check.Code{
	"put-two": check.EnqueueBatch, "take-two": check.DequeueBatch,
	"store": check.Store, "swap": check.Swap, "update": check.ComputeUpdate, "delete": check.ComputeDelete,
	"swap-if": check.CompareAndSwap, "delete-if": check.CompareAndDelete,
	"pop-min": check.PopMin, "reclaim": check.Reclaim, "trim": check.Trim,
}

// cacheMethods has the words that only a cache has, or that mean something else there.
var cacheMethods = map[string]check.Code{
	"store-for": check.StoreFor, "touch": check.Touch, "remaining": check.Remaining,
	"load-and-delete": check.CacheLoadAndDelete, "update": check.CacheComputeUpdate, "delete": check.CacheComputeDelete,
}

const (
	highestKey = 99
	mostWords  = 32
	seedMark   = "@"
)

// A word is a call, or a bar.
type word struct {
	text   string
	at     int // in the scenario
	method string
	key    uint64 // zero if it has none
}

var token = regexp.MustCompile(`\||[^\s|,]+`)

// mistake returns an error that points at w.
func (w word) mistake(scenario, format string, args ...any) error {
	plain := func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}
	marks := strings.Repeat(" ", utf8.RuneCountInString(scenario[:w.at])) + strings.Repeat("^", max(utf8.RuneCountInString(w.text), 1))
	return fmt.Errorf("scenario: %s\n  %s\n  %s", fmt.Sprintf(format, args...), strings.Map(plain, scenario), marks)
}

// split returns the calls of the setup, and then those of each thread.
func split(text string) ([][]word, error) {
	parts, calls := make([][]word, 1), 0
	for _, span := range token.FindAllStringIndex(text, -1) {
		w := word{text: text[span[0]:span[1]], at: span[0]}
		last := &parts[len(parts)-1]
		switch {
		case w.text != "|":
			calls++
			if calls > mostWords {
				return nil, w.mistake(text, "more than %d calls", mostWords)
			}
			if err := w.read(text); err != nil {
				return nil, err
			}
			*last = append(*last, w)
		case len(parts) > 1 && len(*last) == 0:
			return nil, w.mistake(text, "a thread with no calls")
		case len(parts) > sched.MaxThreads:
			return nil, w.mistake(text, "more than %d threads", sched.MaxThreads)
		default:
			parts = append(parts, nil)
		}
	}
	switch end := (word{at: len(text)}); {
	case len(parts) < 3:
		return nil, end.mistake(text, "want the first calls, which may be none, and then two or more threads, each after a bar")
	case len(parts[len(parts)-1]) == 0:
		return nil, end.mistake(text, "a thread with no calls")
	}
	return parts, nil
}

func knownMethods() []string {
	all := maps.Clone(methods)
	maps.Copy(all, cacheMethods)
	return append([]string{"put", "take", "get"}, slices.Sorted(maps.Keys(all))...)
}

func (w *word) read(scenario string) error {
	w.method = strings.ToLower(strings.TrimRight(w.text, "0123456789"))
	known := knownMethods()
	if !slices.Contains(known, w.method) {
		return w.mistake(scenario, "unknown call %q; valid names: %s", w.text, strings.Join(known, ", "))
	}
	if digits := w.text[len(strings.TrimRight(w.text, "0123456789")):]; digits != "" {
		if w.key, _ = strconv.ParseUint(digits, 10, 64); w.key < 1 || w.key > highestKey {
			return w.mistake(scenario, "the key of %q is out of range; want 1 to %d", w.text, highestKey)
		}
	}
	return nil
}

// CheckSyntax returns why text is a scenario for no structure at all, or nil.
func CheckSyntax(text string) error {
	_, err := split(text)
	return err
}

// Parse reads a scenario: the setup, then each thread, between bars. A word is a method, and ends in its key if it
// takes one.
func Parse(text string, kind catalog.Kind, subject *check.Subject) (s Scenario, err error) {
	parts, err := split(text)
	if err != nil {
		return s, err
	}
	var value uint64
	for _, part := range parts {
		var ops []check.Op
		for _, w := range part {
			code, err := w.code(text, kind, subject)
			if err != nil {
				return s, err
			}
			value += valueStep
			ops = append(ops, check.Op{Code: code, Key: w.key, Value: value})
		}
		s.threads = append(s.threads, ops)
	}
	s.setup, s.threads = s.threads[0], s.threads[1:]
	return s, nil
}

func (w word) code(scenario string, kind catalog.Kind, subject *check.Subject) (check.Code, error) {
	repertoire, _ := check.RepertoireOf(kind)
	keyed := isKeyed(kind)
	code, exists := methods[w.method]
	if forCache, ok := cacheMethods[w.method]; ok && kind == catalog.CacheKind {
		code, exists = forCache, true
	}
	switch w.method {
	case "put":
		code, exists = repertoire.Insert, true
	case "take":
		code, exists = repertoire.Remove, true
	case "get":
		code, exists = repertoire.Lookup, keyed
	}
	switch takesKey := keyed && code != check.PopMin && code != check.Reclaim && code != check.Trim; {
	case !exists || !check.Supports(subject.Container, code):
		return 0, w.mistake(scenario, "this %v has no %s", kind, w.method)
	case takesKey && w.key == 0:
		return 0, w.mistake(scenario, "on a %v, %s needs a key, as in %[2]s1", kind, w.method)
	case !takesKey && w.key != 0:
		return 0, w.mistake(scenario, "on a %v, %s takes no key", kind, w.method)
	}
	return code, nil
}

// Written is [Parse] for a user's scenario, which gets a name that [Find] can read it back from.
func Written(text string, seed uint64, kind catalog.Kind, subject *check.Subject) (Scenario, error) {
	s, err := Parse(text, kind, subject)
	name := strings.NewReplacer(",|,", "/", "|,", "/").Replace(strings.Join(token.FindAllString(text, -1), ","))
	s.Name, s.seed = fmt.Sprint(strings.ToLower(name), seedMark, seed), seed
	return s, err
}
