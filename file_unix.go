//go:build unix

package offheap

import (
	"errors"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// markInUse takes a lock, which the kernel drops when the process ends. Where a file system has no locks, no draft is
// ever taken for abandoned.
func markInUse(draft *os.File) { _ = unix.Flock(int(draft.Fd()), unix.LOCK_EX|unix.LOCK_NB) }

func removeUnlessInUse(path string) {
	if draft, err := os.Open(path); err == nil {
		defer draft.Close()
		if unix.Flock(int(draft.Fd()), unix.LOCK_SH|unix.LOCK_NB) == nil {
			_ = os.Remove(path)
		}
	}
}

// replace renames a draft that is on the disk, and then makes the new name last.
func replace(path string, draft *os.File) error {
	if err := os.Rename(draft.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	if err = dir.Sync(); errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) { // some file systems cannot
		return nil
	}
	return err
}
