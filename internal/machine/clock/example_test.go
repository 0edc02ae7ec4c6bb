package clock_test

import (
	"fmt"
	"time"

	"github.com/offheap/offheap/internal/machine/clock"
)

func ExampleNow() {
	before := clock.Now()
	time.Sleep(40 * time.Millisecond)
	fmt.Println(clock.Now()-before > 20*time.Millisecond)
	// Output: true
}
