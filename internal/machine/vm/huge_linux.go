package vm

import (
	"bytes"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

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

// AllowHugePages lets the first touch of any aligned 2 MiB in memory make all of it resident.
func AllowHugePages(memory []byte) { advise(memory, unix.MADV_HUGEPAGE) }

// AvoidHugePages makes memory resident only where it is touched. Huge pages that are there
// already stay.
func AvoidHugePages(memory []byte) { advise(memory, unix.MADV_NOHUGEPAGE) }

// MergeIntoHugePage replaces small pages now. The kernel would take minutes to come to them.
func MergeIntoHugePage(memory []byte) {
	if hugePagesEnabled() { // this advice alone would override the setting
		advise(memory, unix.MADV_COLLAPSE)
	}
}

var hugePagesEnabled = sync.OnceValue(func() bool {
	setting, err := os.ReadFile("/sys/kernel/mm/transparent_hugepage/enabled")
	return err == nil && !bytes.Contains(setting, []byte("[never]"))
})

// SplitHugePage breaks up the huge page, if any, that a small page is part of. Releasing part of
// one that is whole frees nothing until the machine runs short.
func SplitHugePage(page []byte) { advise(page, unix.MADV_COLD) }
