package vm

import "golang.org/x/sys/unix"

func mapPages(size int) ([]byte, error) { return mapAnonymous(nil, size, 0) }

// releasePages gives the advice that the Go runtime gives here, in mem_darwin.go. The pages come back as they
// were or as fresh pages, so it zeroes them first.
func releasePages(memory []byte) error {
	zero(memory)
	return unix.Madvise(memory, unix.MADV_FREE_REUSABLE)
}

// reusePages only corrects the kernel's accounts, so a failure does no harm.
func reusePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_FREE_REUSE) }
