package measure

import (
	"runtime"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/catalog"
)

// A Workload is what the workers do. On a queue or a stack each one inserts and
// removes in turn. On a set or a map each draws keys from twice Size, and splits
// what is not a read evenly between inserts and removals.
type Workload struct {
	Goroutines int
	Size       int  // items at the start
	Reads      int  // percent
	Zipf       bool // keys are skewed, not uniform
	Stall      bool // one more goroutine is parked in mid-operation
	Threads    bool // each worker has an OS thread, for the kernel to preempt
	OtherWork  int  // steps of private arithmetic after each operation on a queue
	MaxNodes   int  // memory is capped at what this many items take
	Bag        int  // the nodes that a guard retires for each collection; zero leaves that to the library
	Payload    int  // values are byte slices of this length, unless it is zero
	Scanners   int  // more goroutines, which only read the whole structure
	// Settles adds a longer lap if the rounds were too short for the garbage to reach a steady state.
	Settles bool
	Part    string // of an experiment that has several

	Script Script // replaces the random operations on a set
	Ops    int    // the length of the script, at most Size
	// Sliced runs a script on one processor, where the workers take turns of
	// MeanSlice links on average. It is for counting work, not for timing it.
	Sliced bool
}

// A Script is a fixed list of updates, each of which succeeds.
type Script uint8

// The scripts.
const (
	NoScript Script = iota
	Inserts
	Deletes
	InsertsAndDeletes
)

// MeanSlice is the mean length of a turn in a sliced workload.
const MeanSlice = 100

func (w Workload) processors() int {
	switch {
	case w.Sliced:
		return 1
	case w.Threads: // or Go's scheduler would share the cores out, not the kernel
		return max(w.Goroutines, runtime.GOMAXPROCS(0))
	}
	return runtime.GOMAXPROCS(0)
}

func (w Workload) warmUp(duration time.Duration) time.Duration {
	if w.Script != NoScript {
		return 0
	}
	return min(duration/5, 50*time.Millisecond)
}

// spareItems returns the room that is mapped and touched beforehand for what a lap
// of that length will leak. Page faults would otherwise take up to a third of
// the time of a leaking queue or stack, which would flatter every other
// scheme. A set or a map gets none: it would build its index to match. Nor does a
// payload, for which a capacity makes no room.
func (c Case) spareItems(length time.Duration) int {
	if !c.Pair.Scheme.Leaks || c.HasLookups() || c.Payload > 0 {
		return 0
	}
	const fastestInsert, most = 12 * time.Nanosecond, 8 << 20 // with its removal
	return int(min(length/fastestInsert, most))
}

// maxBytes turns MaxNodes into a cap, by asking the pair what that many take.
func (c Case) maxBytes() (int64, error) {
	if c.MaxNodes == 0 {
		return 0, nil
	}
	instance, err := c.Pair.New(offheap.WithCapacity(c.MaxNodes))
	if err != nil {
		return 0, err
	}
	defer instance.Close()
	return instance.Stats().MappedBytes, nil
}

// HasLookups reports whether the share of reads means anything to the case's structure.
func (c Case) HasLookups() bool {
	return c.Pair.Structure.Kind != catalog.QueueKind && c.Pair.Structure.Kind != catalog.StackKind
}

// Estimate returns roughly how long the case takes over all its rounds, on a processor of today.
func (c Case) Estimate(schedule Schedule) (seconds float64) {
	const perLap, perByte, perAppend, perInsert, perVisit = 2e-3, 0.5e-9, 50e-9, 500e-9, 5e-9
	perItem := perAppend
	if c.Pair.Structure.Linear {
		perItem = perVisit * float64(c.Size) / 4
	} else if c.HasLookups() {
		perItem = perInsert
	}
	filling := perLap + float64(c.Size)*(perItem+perByte*float64(c.Payload))
	const largestUsualBag = 2048
	if c.Settles && (c.Pair.Structure.Linear || c.Bag > largestUsualBag || c.Size > 100*largestUsualBag) {
		seconds = filling + settlingLimit(schedule.Duration).Seconds()/2
	}
	return seconds + float64(schedule.Rounds)*(filling+(c.warmUp(schedule.Duration)+schedule.Duration).Seconds())
}
