package laps_test

import (
	"cmp"
	"fmt"

	"github.com/offheap/offheap/internal/structure/laps"
)

func Example() {
	var counter laps.Counter[int]
	for key := 0; !counter.HasLapped(key, cmp.Compare); key = (key + 1) % 3 {
		fmt.Print(key, " ")
	}
	// Output: 0 1 2 0 1 2
}
