package bound_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/bound"
)

func Example() {
	b, _, err := bound.Take([]offheap.Option{offheap.WithMaxItems(3)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.Admit(2), b.Admit(2), b.Admit(2))
	b.Release(1)
	fmt.Println(b.Admit(2))
	// Output:
	// 2 1 0
	// 1
}
