package hashtable_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap/internal/structure/hashtable"
)

func Example() {
	var m hashtable.Map[string, int]
	if err := m.Init(nil); err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	fmt.Println(m.LoadOrStore("answer", 42))
	// Output: 42 false <nil>
}
