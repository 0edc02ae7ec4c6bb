package snapshots

import (
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap"
)

// A limit on the size of files makes the kernel refuse a write partway, as a full disk does.
func TestAWriteThatFailsLeavesTheOldFile(t *testing.T) {
	if path := os.Getenv(pathVariable); path != "" {
		require.NoError(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 200_000, Max: 200_000}))
		require.ErrorIs(t, offheap.SaveFile(path, filled(t, containers["cache"](t), 5000)), syscall.EFBIG)
		return
	}
	path := savedFile(t, 7)
	output, err := child(t, path).CombinedOutput()
	require.NoError(t, err, "%s", output)
	requireFileHas(t, path, 7)
	require.Zero(t, filesBeside(t, path))
}
