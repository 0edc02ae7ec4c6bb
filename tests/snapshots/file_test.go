package snapshots

import (
	"bufio"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

func requireFileHas(t *testing.T, path string, users int) {
	t.Helper()
	c := containers["hashmap"](t)
	require.NoError(t, offheap.LoadFile(path, c))
	require.Equal(t, users, requireSound(t, c))
}

func filesBeside(t *testing.T, path string) int {
	entries, err := os.ReadDir(filepath.Dir(path))
	require.NoError(t, err)
	return len(entries) - 1
}

func savedFile(t *testing.T, users int) (path string) {
	path = filepath.Join(tempDir(t), "sessions")
	require.NoError(t, offheap.SaveFile(path, filled(t, containers["hashmap"](t), users)))
	return path
}

func TestFilesThatAreNotSnapshots(t *testing.T) {
	path, c := savedFile(t, 3), containers["cache"](t)
	require.ErrorIs(t, offheap.LoadFile(path+".none", c), fs.ErrNotExist)
	sound, err := os.ReadFile(path)
	require.NoError(t, err)
	for want, contents := range map[string]string{
		"cut short": "", "another kind of file": `{"user": 1, "roles": []}`, "more after its end mark": string(sound) + "\n",
		"later format 2": strings.Replace(string(sound), "\x01", "\x02", 1),
	} {
		require.NoError(t, os.WriteFile(path, []byte(contents), 0o600))
		err := offheap.LoadFile(path, c)
		require.ErrorIs(t, err, offheap.ErrSnapshot)
		require.ErrorContains(t, err, want)
		require.ErrorContains(t, err, path)
	}
}

func TestOddPaths(t *testing.T) {
	dir, c := tempDir(t), filled(t, containers["hashmap"](t), 2)
	require.ErrorContains(t, offheap.SaveFile(dir, c), "not a regular file")
	require.ErrorIs(t, offheap.SaveFile(filepath.Join(dir, "none", "file"), c), fs.ErrNotExist)
	require.Error(t, offheap.SaveFile("", c))
	if runtime.GOOS == "windows" {
		return
	}
	for _, name := range []string{strings.Repeat("é", 127), "a*b c"} {
		require.NoError(t, offheap.SaveFile(filepath.Join(dir, name), c))
	}
	link, target := filepath.Join(dir, "link"), filepath.Join(dir, "target")
	require.NoError(t, os.Symlink("target", link))
	require.NoError(t, offheap.SaveFile(link, c))
	requireFileHas(t, target, 2)
	info, err := os.Stat(target)
	require.NoError(t, err)
	require.Equal(t, fs.FileMode(0o600), info.Mode())
}

// interrupted calls a function after the first few blocks of a save.
type interrupted struct {
	container
	by func()
}

func (i interrupted) WriteTo(w io.Writer) (int64, error) {
	writes := 0
	return i.container.WriteTo(writerFunc(func(data []byte) (int, error) {
		if writes++; writes == 4 {
			i.by()
		}
		return w.Write(data)
	}))
}

func TestASaveLeavesAnotherThatIsRunningAlone(t *testing.T) {
	path, open := savedFile(t, 1), containers["hashmap"]
	require.NoError(t, offheap.SaveFile(path, interrupted{filled(t, open(t), 5000), func() {
		require.NoError(t, offheap.SaveFile(path, filled(t, open(t), 2)))
		requireFileHas(t, path, 2)
	}}))
	requireFileHas(t, path, 5000)
	require.Zero(t, filesBeside(t, path))
}

// pathVariable tells a copy of the test binary where to save.
const pathVariable = "OFFHEAP_TEST_SNAPSHOT"

func child(t *testing.T, path string) *exec.Cmd {
	if testing.Short() {
		t.Skip("needs a child process")
	}
	command := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	command.Env = append(os.Environ(), pathVariable+"="+path)
	return command
}

func TestAProcessThatIsKilledInMidSaveLeavesTheOldFile(t *testing.T) {
	if path := os.Getenv(pathVariable); path != "" {
		t.Fatal(offheap.SaveFile(path, interrupted{filled(t, containers["cache"](t), 5000), func() {
			fmt.Println("halfway")
			_, _ = io.ReadAll(os.Stdin)
		}}))
	}
	path := savedFile(t, 7)
	saver := child(t, path)
	output, err := saver.StdoutPipe()
	require.NoError(t, err)
	_, err = saver.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, saver.Start())
	line, _ := bufio.NewReader(output).ReadString('\n')
	require.NoError(t, saver.Process.Kill())
	require.Error(t, saver.Wait())
	require.Equal(t, "halfway\n", line)

	requireFileHas(t, path, 7)
	require.Equal(t, 1, filesBeside(t, path))
	require.NoError(t, offheap.SaveFile(path, containers["hashmap"](t)))
	require.Zero(t, filesBeside(t, path), "the next save removes the draft")
}

// tempDir is t.TempDir, but removes each file by itself first. The system call that os.RemoveAll uses is missing from wine 8.
func tempDir(t *testing.T) string {
	dir := t.TempDir()
	t.Cleanup(func() {
		var paths []string
		require.NoError(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
			paths = append(paths, path)
			return err
		}))
		for _, path := range slices.Backward(paths) {
			require.NoError(t, os.Remove(path))
		}
	})
	return dir
}
