package check

import (
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
)

// A Site is a place in the code under check.
type Site struct {
	// inner is the line itself. If that is in a scheme or the arena, outer is the
	// structure's line that led to it.
	inner, outer string
	// Bookkeeping says that it only takes or leaves a guard, or is inside the allocator.
	Bookkeeping bool
	// Link says that it uses a cell which holds a tagged word, and Scanning that it is inside an agent's Collect.
	Link, Scanning bool
}

// String returns "hazard/scan.go:52 from queue/queue.go:175", or less, or nothing
// for a site outside any operation.
func (s Site) String() string {
	if s.outer == "" || s.outer == s.inner {
		return s.inner
	}
	return s.inner + " from " + s.outer
}

// Here returns the site that the goroutine is at or, in a deferred call, where it
// panicked.
func Here() (s Site) {
	var callers [64]uintptr
	frames := runtime.CallersFrames(callers[:runtime.Callers(1, callers[:])])
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		// An inlined closure is named after its caller, so only the file can be trusted.
		file := strings.TrimPrefix(frame.File, root)
		directory := path.Dir(file)
		inLab := strings.HasPrefix(directory, "lab/internal/")
		if inLab && s.inner != "" || directory == "lab/internal/explore" || file == "lab/interleave.go" && s.inner != "" {
			break
		}
		s.Link = s.Link || strings.Contains(frame.Function, "tagged.(*Cell)") || strings.Contains(frame.Function, "tagged.(*WideCell)")
		s.Scanning = s.Scanning || strings.HasSuffix(frame.Function, ".Collect") && !strings.HasPrefix(frame.Function, "slices.")
		if inLab || file == "lab/interleave.go" || isPlumbing(file, frame.Function) {
			continue
		}
		line := fmt.Sprintf("%s/%s:%d", path.Base(directory), path.Base(file), frame.Line)
		if s.inner == "" {
			s.inner, s.Bookkeeping = line, directory == "internal/percpu" || directory == "internal/memory"
		}
		if slices.Contains([]string{"reclaim", "arena", "internal/memory", "internal/percpu"}, directory) {
			s.outer = ""
		} else if s.outer == "" {
			s.outer = line
		}
	}
	return s
}

// root is the module's directory, as stack traces spell it.
var root = func() string {
	_, file, _, _ := runtime.Caller(0)
	return strings.TrimSuffix(file, "lab/internal/check/site.go")
}()

// isPlumbing reports whether a frame only carries an access out or checks it.
func isPlumbing(file, function string) bool {
	hasPrefix := func(s string, prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(s, prefix) })
	}
	return hasPrefix(function, "runtime.", "sync/atomic.", "internal/") || strings.HasSuffix(function, "reclaim.(*Link).Load") ||
		hasPrefix(file, "tagged/", "asm/", "internal/machine/", "internal/memory/debug.go", "internal/memory/cache.go", "internal/memory/slab.go", "internal/memory/bitmap.go", "reclaim/structure_node.go", "reclaim/rules", "internal/contract/")
}
