package procs_test

import (
	"fmt"
	"runtime"

	"github.com/offheap/offheap/lab/internal/procs"
)

func Example() {
	defer runtime.SetDefaultGOMAXPROCS()
	runtime.GOMAXPROCS(37)
	restore := procs.Set(5)
	fmt.Println(runtime.GOMAXPROCS(0))
	restore()
	fmt.Println(runtime.GOMAXPROCS(0))
	// Output:
	// 5
	// 37
}
