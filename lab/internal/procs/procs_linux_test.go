//go:build offheap_long

package procs

import (
	"os"
	"runtime"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestRuntimeFollowsTheAffinityAgain(t *testing.T) {
	var all, one unix.CPUSet
	require.NoError(t, unix.SchedGetaffinity(0, &all))
	if testing.Short() || runtime.GOMAXPROCS(0) < 2 || os.Getenv("GOMAXPROCS") != "" {
		t.Skip("needs the default number of processors, and two or more")
	}
	for cpu := 0; one.Count() == 0; cpu++ {
		if all.IsSet(cpu) {
			one.Set(cpu)
		}
	}
	confine := func(set *unix.CPUSet) {
		threads, err := os.ReadDir("/proc/self/task")
		require.NoError(t, err)
		for _, thread := range threads {
			id, _ := strconv.Atoi(thread.Name())
			_ = unix.SchedSetaffinity(id, set) // it may have ended
		}
	}
	Set(runtime.GOMAXPROCS(0) + 1)()
	defer runtime.SetDefaultGOMAXPROCS()
	defer confine(&all)
	require.Eventually(t, func() bool { confine(&one); return runtime.GOMAXPROCS(0) == 1 }, time.Minute, 10*time.Millisecond)
}
