package main

// The flags here read numbers and lists as people type them.

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A typed is a flag's value, with the way to read it.
type typed[T any] struct {
	value *T
	kind  string
	parse func(string) (T, error)
}

func (f typed[T]) Type() string   { return f.kind }
func (f typed[T]) String() string { return fmt.Sprint(*f.value) }

func (f typed[T]) Set(text string) error {
	value, err := f.parse(text)
	if err == nil {
		*f.value = value
	}
	return err
}

func countFlag(n *int) typed[int] { return typed[int]{n, "int", parseCount} }

func parsePercent(text string) (int, error) {
	percent, err := parseCount(strings.TrimRight(text, "% "))
	if err != nil {
		return 0, errors.New("want a whole percentage, such as 50 or 50%")
	}
	return percent, nil
}

func seedFlag(seed *uint64) typed[uint64] {
	return typed[uint64]{seed, "uint64", func(text string) (uint64, error) {
		if seed, err := strconv.ParseUint(withoutLeadingZeros(text), 0, 64); err == nil {
			return seed, nil
		}
		if n, err := parseCount(text); err == nil && n >= 0 {
			return uint64(n), nil
		}
		return 0, fmt.Errorf("want a whole number from 0 to %d", uint64(math.MaxUint64))
	}}
}

func durationFlag(d *time.Duration) typed[time.Duration] {
	units := strings.NewReplacer(" ", "", "seconds", "s", "second", "s", "sec", "s", "minutes", "m", "minute", "m", "min", "m", "hours", "h", "hour", "h")
	return typed[time.Duration]{d, "duration", func(text string) (time.Duration, error) {
		duration, err := time.ParseDuration(units.Replace(strings.ToLower(text)))
		if err != nil {
			return 0, errors.New("want a time with its unit, such as 50ms, 10s or 2m")
		}
		return duration, nil
	}}
}

// pathFlag keeps the next flag from being taken for a file's name.
func pathFlag(path *string) typed[string] {
	return typed[string]{path, "string", func(text string) (string, error) {
		switch {
		case text == "":
			return "", errors.New("want a file's name")
		case strings.HasPrefix(text, "-"):
			return "", fmt.Errorf("want a file's name; for one that starts with a dash, write ./%s", text)
		}
		return text, nil
	}}
}

var (
	grouped = regexp.MustCompile(`^\d{1,3}([,_ ]\d{3})+$`)
	scaled  = regexp.MustCompile(`^(?i)(-?[\d.]+(?:e\+?\d+)?) ?([kmg]?)$`)
	padded  = regexp.MustCompile(`^([+-]?)0[0_]*(\d)`)
	// In a list, 1,128 is two numbers. But nobody writes a number of a list as 024 or 000.
	groupedInList = regexp.MustCompile(`\b\d{1,3}(,\d{3})*[, ]0\d\d\b`)
)

// withoutLeadingZeros keeps package strconv from reading 010 as octal.
func withoutLeadingZeros(text string) string { return padded.ReplaceAllString(text, "$1$2") }

func parseCount(text string) (int, error) {
	if text = strings.TrimSpace(text); grouped.MatchString(text) {
		text = strings.NewReplacer(",", "", "_", "", " ", "").Replace(text)
	}
	if n, err := strconv.ParseInt(withoutLeadingZeros(text), 0, 64); err == nil {
		return int(n), nil
	}
	if parts := scaled.FindStringSubmatch(strings.ToLower(text)); parts != nil {
		x, err := strconv.ParseFloat(parts[1], 64)
		x *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[parts[2]]
		if math.Abs(x) > 1e15 {
			return 0, errors.New("the number is too large")
		}
		if err == nil && math.Abs(x-math.Round(x)) < 1e-6 {
			return int(math.Round(x)), nil
		}
	}
	return 0, errors.New("want a whole number, such as 1000, 1,000, 1k or 1e3")
}

// A listFlag takes items between commas or spaces, and may be repeated.
type listFlag[T any] struct {
	items *[]T
	parse func(string) (T, error)
	given bool
	// ambiguous, if set, matches a part that could be one item or several.
	ambiguous *regexp.Regexp
}

func namesFlag(names *[]string) *listFlag[string] {
	return &listFlag[string]{items: names, parse: func(name string) (string, error) { return strings.Trim(name, `"`), nil }}
}

func countsFlag(counts *[]int) *listFlag[int] {
	return &listFlag[int]{items: counts, parse: parseCount, ambiguous: groupedInList}
}

func (f *listFlag[T]) Type() string { return "list" }

func (f *listFlag[T]) String() string { return joinWithCommas(*f.items) }

func (f *listFlag[T]) Set(text string) error {
	if f.ambiguous != nil && f.ambiguous.MatchString(text) {
		part := f.ambiguous.FindString(text)
		return fmt.Errorf("%s could be one number or a list, since a comma or a space separates numbers here; for one number, write %s",
			part, strings.NewReplacer(",", "", " ", "").Replace(part))
	}
	if !f.given {
		*f.items, f.given = nil, true
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == ',' || unicode.IsSpace(r) }) {
		item, err := f.parse(word)
		if err != nil {
			return err
		}
		*f.items = append(*f.items, item)
	}
	return nil
}
