package lab

import (
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/offheap/offheap/lab/internal/check"
)

// A Violation is something that a structure or a scheme must never do. [Stress],
// [Explore] and [Replay] return one as their error.
type Violation struct {
	// Pair is "structure/scheme", or "scene" from [Interleave].
	Pair string
	// Problem names the kind, such as "use after free", "double free", "not
	// linearizable", "lost item", "duplicated item", "leak" or "not lock-free".
	Problem string
	// Detail says in one line what was seen.
	Detail string
	// Story tells what led to it, in many lines. It may be empty.
	Story string
	// Schedule makes [Replay] run it again. It is empty if [Stress] found it.
	Schedule string

	history check.History
}

// Error returns the whole report, story and schedule included.
func (v *Violation) Error() string {
	text := fmt.Sprintf("%s: %s: %s", v.Pair, v.Problem, v.Detail)
	if v.Story != "" {
		text += "\n\n" + v.Story
	}
	if v.Schedule != "" {
		text += "\nSchedule: " + v.Schedule + "\n"
	}
	return text
}

// HasHistory reports whether [Violation.WriteHTML] has anything to show.
func (v *Violation) HasHistory() bool { return len(v.history) > 0 }

// WriteHTML writes a page that draws the operations on a time line, with the
// longest legal orders of them, and then tells the story.
func (v *Violation) WriteHTML(w io.Writer) error {
	if !v.HasHistory() {
		return errors.New("lab: the violation has no history")
	}
	return v.history.WriteHTML(w, v.Error())
}

// checking lets one checker run at a time. The explorer's scheduler acts on the
// whole process.
var checking sync.Mutex
