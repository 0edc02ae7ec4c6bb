package arena

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/machine/vm"
)

func pages(n int) int { return n * vm.PageSize }

// newSpace returns a space that must be empty again when the test ends.
func newSpace(t testing.TB, maxBytes int) *Space {
	space, err := NewSpace(int64(maxBytes))
	require.NoError(t, err)
	t.Cleanup(func() { require.Zero(t, space.MappedBytes(), "bytes left mapped") })
	return space
}

func requireMisuse(t *testing.T, problem string, f func()) {
	t.Helper()
	defer func() {
		t.Helper()
		misuse, _ := recover().(*Misuse)
		require.NotNil(t, misuse, "no panic for %s", problem)
		require.Equal(t, problem, misuse.Problem)
		require.ErrorContains(t, misuse, problem)
	}()
	f()
}

func needDebugBuild(t *testing.T) {
	if !step.Debug {
		t.Skip("needs -tags offheap_debug")
	}
}

// refuseMapping makes the nth mapping from now fail, and all later ones.
func refuseMapping(nth int) (restore func()) {
	return vm.Refuse(func() bool { nth--; return nth <= 0 })
}
