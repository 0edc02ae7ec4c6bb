package main

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/spf13/cobra"
)

// A sweepFlag takes one number in any form, or a list of them. If it is repeated, the last counts.
type sweepFlag struct {
	numbers *[]int
	parse   func(string) (int, error)
	// hasThousands makes a comma before exactly three digits part of a number, as in 1,000.
	hasThousands bool
	doubtful     string // a number of the list that may have been meant as several
}

var (
	// A space may come before a number's unit.
	plainNumber = regexp.MustCompile(`\S+( %| [kKmMgG]\b)?`)
	// Nobody writes a number of a list as 024 or 000.
	plainlyThousands = regexp.MustCompile(`^\d+(,0\d\d)+$`)
)

func (f *sweepFlag) Type() string   { return "list" }
func (f *sweepFlag) String() string { return joinWithCommas(*f.numbers) }

func (f *sweepFlag) Set(text string) error {
	words := f.split(text)
	if len(words) == 0 {
		return errors.New("want a whole number, or a list such as 100,10k")
	}
	numbers := make([]int, len(words))
	f.doubtful = ""
	for i, word := range words {
		var err error
		if numbers[i], err = f.parse(word); err != nil {
			return err
		}
		if strings.Contains(word, ",") && !plainlyThousands.MatchString(word) {
			f.doubtful = word
		}
	}
	*f.numbers = numbers
	return nil
}

func (f *sweepFlag) split(text string) (words []string) {
	if text = strings.TrimSpace(text); f.hasThousands && grouped.MatchString(text) { // such as 1 000 000
		return []string{text}
	}
	parts := strings.Split(text, ",")
	for i, part := range parts {
		if last := len(words) - 1; i > 0 && last >= 0 && f.hasThousands && strings.HasSuffix(strings.Join(parts[:i], ","), words[last]) {
			if first, rest, _ := strings.Cut(part, " "); grouped.MatchString(words[last] + "," + first) {
				words[last], part = words[last]+","+first, rest
			}
		}
		words = append(words, plainNumber.FindAllString(part, -1)...)
	}
	return words
}

// warn says how a doubtful number was read.
func (f *sweepFlag) warn(cmd *cobra.Command, name string) {
	if f.doubtful != "" {
		cmd.PrintErrf("offheap: --%s %s is one number; for several, write '%s'\n", name, f.doubtful, strings.ReplaceAll(f.doubtful, ",", ", "))
	}
}

func joinWithCommas[T any](items []T) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(items), "[]"), " ", ",")
}
