package full_test

import (
	"errors"
	"fmt"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/internal/structure/full"
)

func ExampleIs() {
	fmt.Println(full.Is(offheap.ErrFull), full.Is(errors.Join(offheap.ErrFull, offheap.ErrTooLarge)))
	// Output: true false
}
