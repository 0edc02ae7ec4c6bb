package memory

import "sync/atomic"

// A runCensus knows about how long the longest of a heap's runs is. A nil one counts nothing. It only guides choices, so
// it takes no steps for the explorer.
type runCensus struct {
	limit  int // in frames; longer runs are left out
	total  atomic.Int64
	groups []atomic.Int32 // by the class of their frames
}

// runGroups has four steps for each doubling.
var runGroups = Sizes{stepBits: 2}

// CountRuns makes [Heap.LongestRun] work, for runs of up to so many bytes.
func (h *Heap) CountRuns(limit int) {
	frames := framesFor(min(limit, MaxBlockSize+wordSize))
	h.runs = &runCensus{limit: frames, groups: make([]atomic.Int32, runGroups.Class(frames)+1)}
}

func (c *runCensus) count(r run, change int32) {
	if c != nil && int(r.frames) <= c.limit {
		c.total.Add(int64(change))
		c.groups[runGroups.Class(int(r.frames))].Add(change)
	}
}

// LongestRun returns at least the bytes in the longest run that is counted, and at most a quarter more. It counts one of so
// many bytes too, which is yet to be allocated.
func (h *Heap) LongestRun(bytes int) int {
	c, longest := h.runs, -1
	if c == nil {
		return 0
	}
	if bytes > 0 && framesFor(bytes) <= c.limit {
		longest = runGroups.Class(framesFor(bytes))
	}
	for group := len(c.groups) - 1; group > longest && c.total.Load() > 0; group-- {
		if c.groups[group].Load() > 0 {
			longest = group
		}
	}
	if longest < 0 {
		return 0
	}
	return run{frames: int32(min(runGroups.Size(longest), c.limit))}.bytes()
}
