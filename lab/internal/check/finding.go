package check

import (
	"fmt"

	"github.com/offheap/offheap/arena"
	"github.com/offheap/offheap/internal/contract"
)

// A Finding is something that a container must never do.
type Finding struct {
	Problem, Detail string
}

// The problems, besides those of an [arena.Misuse].
const (
	NotLinearizable = "not linearizable"
	LostItem        = "lost item"
	DuplicatedItem  = "duplicated item"
	InventedItem    = "invented item"
	WrongLength     = "wrong length"
	Leak            = "leak"
	Unbounded       = "unbounded garbage"
	UseAfterFree    = "use after free"
	DataRace        = "data race"
	BrokenRule      = "broken rule"
	LostMemory      = "lost memory"
	UnexpectedError = "unexpected error"
	Panic           = "panic"
	Deadlock        = "deadlock"
	Livelock        = "livelock"
	NotLockFree     = "not lock-free"
	Hang            = "hang"
)

// Findingf returns a finding with a formatted detail.
func Findingf(problem, format string, args ...any) *Finding {
	return &Finding{problem, fmt.Sprintf(format, args...)}
}

// Recovered returns the finding for the value of a panic. name says what to call a
// node.
func Recovered(value any, name func(id uint64) string) *Finding {
	switch value := value.(type) {
	case *Finding:
		return value
	case *contract.Breach:
		return Findingf(BrokenRule, "%s", value.Describe(name))
	case *arena.Misuse:
		return Findingf(value.Problem, "the arena caught it at %s", name(value.ID))
	}
	return Findingf(Panic, "%v", value)
}
