package offheap

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

// SaveFile writes a snapshot of a map or a cache to a file, which only its owner may read. The file is replaced whole or not
// at all, even across a crash or a power cut.
//
// The snapshot first goes to a hidden file in the same directory, so the disk needs room for both. If a crash leaves such a
// file behind, the next save removes it. If path is a symbolic link, the file that it names is replaced.
func SaveFile(path string, c io.WriterTo) error {
	path, err := fileToReplace(path)
	if err != nil {
		return err
	}
	const longestName = 200 // of the 255 bytes that most file systems allow
	dir, name := filepath.Dir(path), filepath.Base(path)
	prefix := "." + strings.ToValidUTF8(name[:min(len(name), longestName)], "") + ".saving-"
	removeAbandoned(dir, prefix)

	draft, err := os.CreateTemp(dir, prefix+"*")
	if err != nil {
		return fmt.Errorf("offheap: saving %s: %w", path, err)
	}
	defer os.Remove(draft.Name()) // which finds nothing after the rename
	defer draft.Close()
	markInUse(draft)
	if _, err = c.WriteTo(draft); err == nil {
		err = draft.Sync()
	}
	if err == nil {
		err = replace(path, draft)
	}
	if err != nil {
		return fmt.Errorf("offheap: saving %s: %w", path, err)
	}
	return nil
}

// fileToReplace follows symbolic links, even to a file that is not there yet.
func fileToReplace(path string) (string, error) {
	const mostLinks = 40
	for range mostLinks {
		switch info, err := os.Lstat(path); {
		case errors.Is(err, fs.ErrNotExist) && path != "", err == nil && info.Mode().IsRegular():
			return path, nil
		case err != nil:
			return "", err
		case info.Mode()&fs.ModeSymlink == 0:
			return "", fmt.Errorf("offheap: saving %s: it is not a regular file", path)
		}
		target, err := os.Readlink(path)
		if err != nil {
			return "", err
		}
		if !filepath.IsAbs(target) {
			dir, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				return "", err
			}
			target = filepath.Join(dir, target)
		}
		path = target
	}
	return "", fmt.Errorf("offheap: saving %s: too many symbolic links", path)
}

// removeAbandoned removes the drafts of saves that are no longer running. It is only tidiness, so it ignores errors.
func removeAbandoned(dir, prefix string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		number, isDraft := strings.CutPrefix(entry.Name(), prefix)
		if !isDraft || strings.Trim(number, "0123456789") != "" {
			continue
		}
		// An empty draft may belong to a save that has yet to mark it.
		if info, err := entry.Info(); err == nil && info.Mode().IsRegular() && info.Size() > 0 {
			removeUnlessInUse(filepath.Join(dir, entry.Name()))
		}
	}
}

// LoadFile reads a file that [SaveFile] wrote into a map or a cache. If there is no such file, the error is
// [fs.ErrNotExist]. A file that is damaged, or is of other types, gets [ErrSnapshot].
func LoadFile(path string, c io.ReaderFrom) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err = c.ReadFrom(file); err == nil {
		if n, _ := file.Read(make([]byte, 1)); n > 0 {
			err = fmt.Errorf("%w: it is damaged: there is more after its end mark", ErrSnapshot)
		}
	}
	if err != nil {
		return fmt.Errorf("offheap: loading %s: %w", path, err)
	}
	return nil
}
