package isolate

import (
	"io/fs"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

// DependOn is for a test whose child process reads a directory. The go command caches a result until something
// that the test itself looked at changes, so this looks at every file.
func DependOn(t *testing.T, directory string) {
	require.NoError(t, filepath.WalkDir(directory, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && entry.Name() == ".git" {
			return fs.SkipDir
		}
		return err
	}))
}
