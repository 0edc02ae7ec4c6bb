//go:build unix && !linux && !darwin

package vm

import "golang.org/x/sys/unix"

func mapPages(size int) ([]byte, error) { return mapAnonymous(nil, size, 0) }

// releasePages maps fresh pages over the old ones in one step, because outside
// Linux MADV_DONTNEED neither frees nor zeroes them for certain.
func releasePages(memory []byte) error {
	_, err := mapAnonymous(start(memory), len(memory), unix.MAP_FIXED)
	return err
}
