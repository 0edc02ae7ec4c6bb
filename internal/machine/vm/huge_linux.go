package vm

import (
	"bytes"
	"os"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/offheap/offheap/internal/machine/settings"
)

// With the kernel's usual settings, a fault in memory that has asked for huge pages waits until the kernel has
// compacted enough memory for one. MADV_COLLAPSE waits under any settings. So this file never uses that advice, and lets
// a fault take a huge page only while the kernel has plenty that are free.

// Advised lets a test on the Go heap see whether huge pages would have been allowed or avoided.
var Advised func(huge bool)

// advise ignores failure: these are hints, which older kernels refuse.
func advise(memory []byte, advice int) {
	if !OnGoHeap {
		_ = unix.Madvise(memory, advice)
	} else if Advised != nil && (advice == unix.MADV_HUGEPAGE || advice == unix.MADV_NOHUGEPAGE) {
		Advised(advice == unix.MADV_HUGEPAGE)
	}
}

// AllowHugePages lets any aligned 2 MiB in memory become one huge page, which makes all of it resident. That happens at
// the first touch, or else later, in the kernel's own thread.
func AllowHugePages(memory []byte) {
	if len(memory) < HugePageSize || !settings.HugePages.IsOn() {
		return
	}
	if !OnGoHeap && faultsMayCompact() && !freeHugePages.take(len(memory)) {
		// Once 2 MiB have one small page, further faults there take small pages too. Others may be using the word.
		for at := gap(memory, HugePageSize); at < len(memory); at += HugePageSize {
			atomic.AddUint32((*uint32)(start(memory[at:])), 0)
		}
	}
	advise(memory, unix.MADV_HUGEPAGE)
}

// AvoidHugePages makes memory resident only where it is touched. Huge pages that are there
// already stay.
func AvoidHugePages(memory []byte) { advise(memory, unix.MADV_NOHUGEPAGE) }

// SplitHugePage breaks up the huge page, if any, that a small page is part of. Releasing part of
// one that is whole frees nothing until the machine runs short.
func SplitHugePage(page []byte) { advise(page, unix.MADV_COLD) }

// faultsMayCompact takes a setting that it cannot read to be the kernel's default.
var faultsMayCompact = sync.OnceValue(func() bool {
	enabled, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	defrag, _ := os.ReadFile("/sys/kernel/mm/transparent_hugepage/defrag")
	return !bytes.Contains(enabled, []byte("[never]")) && !bytes.Contains(defrag, []byte("[never]")) && !bytes.Contains(defrag, []byte("[defer]"))
})

// A hugeSupply is a recent count of the kernel's free huge pages.
type hugeSupply struct {
	left    atomic.Int64 // the bytes that may be taken before the next count
	counted atomic.Int64 // when, in Unix nanoseconds
}

var freeHugePages hugeSupply

// take leaves three quarters of the free huge pages to other processes, which may be taking them too.
func (s *hugeSupply) take(bytes int) bool {
	const lifetime, share = 100 * time.Millisecond, 4
	if now := time.Now(); now.Sub(time.Unix(0, s.counted.Load())).Abs() > lifetime {
		s.counted.Store(now.UnixNano())
		table, _ := os.ReadFile("/proc/buddyinfo") // without it, none count as free
		s.left.Store(freeInHugePages(string(table)) / share)
	}
	return s.left.Add(-int64(bytes)) >= 0
}

// freeInHugePages returns the bytes that lie in free huge pages, on the NUMA node that has the fewest. Each line of
// /proc/buddyinfo is one zone of a node. It counts the free blocks of one page, two pages, four and so on:
//
//	Node 0, zone   Normal   9625  21180   9913   3980   3978   1045    916    222     74     34    340
func freeInHugePages(buddyinfo string) (least int64) {
	const firstCount = 4
	byNode := map[string]int64{}
	for line := range strings.Lines(buddyinfo) {
		fields := strings.Fields(line)
		for i, size := firstCount, int64(os.Getpagesize()); i < len(fields); i, size = i+1, 2*size {
			if blocks, err := strconv.ParseInt(fields[i], 10, 64); err == nil && size >= HugePageSize {
				byNode[fields[1]] += blocks * size
				least = max(least, byNode[fields[1]])
			}
		}
	}
	for _, free := range byNode {
		least = min(least, free)
	}
	return least
}
