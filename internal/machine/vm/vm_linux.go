package vm

import "golang.org/x/sys/unix"

func mapShared(size int) ([]byte, error) {
	if isPiece(size) {
		return mapPiece(size)
	}
	return mapPages(size)
}

func unmapShared(memory []byte) {
	if isPiece(len(memory)) {
		unmapPiece(memory)
	} else {
		unmapPages(memory)
	}
}

func mapPages(size int) ([]byte, error) {
	if size < HugePageSize {
		return mapAnonymous(nil, size, 0)
	}
	// A huge page needs a 2 MiB boundary: map more and cut off both ends.
	room, err := mapAnonymous(nil, size+HugePageSize, 0)
	if err != nil {
		return nil, err
	}
	skip := gap(room, HugePageSize)
	memory := room[skip : skip+size : skip+size]
	unmapPages(room[:skip])
	unmapPages(room[skip+size:])
	return memory, nil
}

// releasePages relies on MADV_DONTNEED, after which private anonymous pages
// read as zeros. It fails on locked memory.
func releasePages(memory []byte) error { return unix.Madvise(memory, unix.MADV_DONTNEED) }

// FreeAddresses returns how many more bytes the process may map under RLIMIT_AS, or Unlimited.
func FreeAddresses() int64 {
	var limit unix.Rlimit
	if OnGoHeap || unix.Getrlimit(unix.RLIMIT_AS, &limit) != nil || limit.Cur >= Unlimited {
		return Unlimited
	}
	virtual, _, _ := ProcessSize() // without /proc, all of the limit counts as free
	return int64(limit.Cur) - virtual
}
