package patience_test

import (
	"fmt"

	"github.com/offheap/offheap/internal/machine/patience"
)

func ExampleDeadline() {
	var deadline patience.Deadline
	fmt.Println(deadline.Await(func() bool { return true }), deadline.HasYielded())
	fmt.Println(deadline.Await(func() bool { return false }), deadline.HasPassed())
	// Output:
	// true false
	// false true
}
