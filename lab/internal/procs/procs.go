// Package procs changes GOMAXPROCS for a while.
package procs

import (
	"os"
	"runtime"
)

// Set sets GOMAXPROCS, and returns the function that undoes it. Setting any number turns off the runtime's
// updates from the cgroup and the affinity, so that goes back to the default if the default is what it was.
func Set(n int) (restore func()) {
	before := runtime.GOMAXPROCS(0)
	if n == before {
		return func() {}
	}
	runtime.GOMAXPROCS(n)
	return func() {
		runtime.SetDefaultGOMAXPROCS()
		if runtime.GOMAXPROCS(0) != before || os.Getenv("GOMAXPROCS") != "" {
			runtime.GOMAXPROCS(before)
		}
	}
}
