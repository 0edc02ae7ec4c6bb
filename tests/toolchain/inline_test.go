//go:build offheap_long

package toolchain

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// fastPaths lists operations, each with what it may call beside the slowPaths.
var fastPaths = map[string][]string{
	"queue.(*Queue).enqueue":                         {"internal/structure/full.AllocAgain", "queue.(*Queue).enqueueBatch", "reclaim.(*Guard).Discard", "queue.(*shared).refusal"},
	"queue.(*Queue).Dequeue":                         {"queue.(*Queue).dequeueAndLeave"},
	"queue.(*Counted).link":                          {"asm.cas128", "asm.loadVector"},
	"queue.(*Segmented).enqueue":                     {"queue.(*Segmented).enqueueBytes", "queue.(*Segmented).addAndLeave", "queue.(*shared).takePlaces", "queue.(*segment).decide", "queue.(*shared).refusal"},
	"queue.(*Segmented).Dequeue":                     {"queue.(*Segmented).dequeueBytesAndLeave", "queue.(*Segmented).front", "queue.(*segment).isOnProducersHeels", "queue.(*segment).awaitOrAbandon"},
	"stack.(*Stack).Push":                            {"internal/structure/full.AllocAgain", "stack.(*Stack).pushSlowly"},
	"stack.(*Stack).Pop":                             {"stack.(*Stack).takeAndLeave"},
	"list.(*Set).Contains":                           {"list.(*Set).search"},
	"list.(*Set).search":                             nil,
	"internal/structure/hashtable.(*packed).tryLoad": {"internal/machine/prefetch.Span"},
	"internal/structure/hashtable.(*packed).store":   {"internal/structure/hashtable.(*packed).storeSlowly", "hash/maphash.comparableHash", "asm.cas128", "internal/machine/prefetch.Span", "internal/structure/hashtable.(*header).commit", "internal/structure/hashtable.(*header).cancel", "internal/structure/hashtable.(*buckets).grow"},
	"internal/structure/hashtable.(*linked).load":    {"internal/structure/hashtable.(*linked).lookupSlowly", "internal/structure/hashtable.(*linked).loadAndLeave", "hash/maphash.comparableHash"},
	"internal/structure/hashtable.(*linked).walk":    nil,
	"skiplist.(*Map).search":                         {"skiplist.unlink"},
	"refcount.(*agent).Protect":                      {"refcount.(*agent).free"},
	"refcount.(*agent).Allocated":                    {"refcount.(*agent).free"},
	"refcount.(*agent).CompareAndSwap":               {"refcount.(*agent).free"},
	"refcount.(*agent).Leave":                        {"refcount.(*agent).free"},
	"refcount.(*agent).free":                         {"internal/memory.(*Cache).Free", "reclaim.(*Guard).classOfRecord", "reclaim.(*Guard).freeBlocksOf"},
}

var slowPaths = []string{
	"internal/percpu.(*Pool).acquireSlow", "internal/percpu.(*Pool).acquireFlagged",
	"internal/percpu.(*Local).releaseSlow", "internal/percpu.(*Local).finishIfClosed",
	"reclaim.(*Guard).protectSlow", "reclaim.(*Guard).allocSlow", "reclaim.(*Guard).collectOrPassOn", "reclaim.(*Guard).uncount",
	"asm.Spin", "queue.(*shared).wakeConsumers", "queue.(*gate).wake", "queue.(*line).wake", "queue.(*typed).serveWaiter", "queue.(*typed).giveDirectly", "internal/structure/bound.(*Bound).admit",
	// Only for a type of whole words that turns out to hold a pointer.
	"reclaim.allocField", "reclaim.allocFields", "reclaim.storeBytes", "reclaim.takeBytes", "reclaim.loadBytes", "reclaim.decode",
}

var decoration = regexp.MustCompile(regexp.QuoteMeta(module+"/") + `|\[.*\]|(\.abi0)?\(SB\).*`)

// unwantedCalls builds a user's program, and returns each call by a fast path that should have
// been inlined.
func unwantedCalls(t *testing.T, flags ...string) []string {
	binary := filepath.Join(t.TempDir(), "fastpaths")
	goCommand(t, "linux/amd64", slices.Concat([]string{"build", "-o", binary}, flags, []string{"./testdata/fastpaths"})...)
	var caller string
	unwanted, missing := map[string]bool{}, maps.Clone(fastPaths)
	for _, line := range goCommand(t, "/", "tool", "objdump", "-s", `offheap/`, binary) {
		if name, isHeading := strings.CutPrefix(line, "TEXT "); isHeading {
			caller = decoration.ReplaceAllString(name, "")
			delete(missing, caller)
		} else if _, target, isCall := strings.Cut(line, "\tCALL "); isCall && strings.Contains(target, "(SB)") {
			callee := decoration.ReplaceAllString(target, "")
			allowed, isFast := fastPaths[caller]
			expected := callee == caller || strings.HasPrefix(callee, "runtime.") || slices.Contains(allowed, callee) || slices.Contains(slowPaths, callee)
			if isFast && !expected {
				unwanted[caller+" calls "+callee] = true
			}
		}
	}
	require.Empty(t, missing, "operations that are not in the program")
	return slices.Sorted(maps.Keys(unwanted))
}

func TestFastPathsInline(t *testing.T) {
	assert.Empty(t, unwantedCalls(t))
}

// Generic code is compiled in the package that instantiates it, which is the one that -l reaches.
func TestAFastPathThatDoesNotInlineIsNoticed(t *testing.T) {
	assert.Contains(t, unwantedCalls(t, "-gcflags=-l"), "stack.(*Stack).Pop calls reclaim.(*Guard).Leave")
}
