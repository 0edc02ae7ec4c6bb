package scratch_test

import (
	"fmt"

	"github.com/offheap/offheap/internal/machine/scratch"
)

func ExampleFit() {
	fmt.Println(cap(scratch.Fit(make([]int, 0, 100), 100)), cap(scratch.Fit(make([]int, 0, 1000), 100)))
	// Output: 100 0
}
