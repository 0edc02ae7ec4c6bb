package classic_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap/classic/queues"
)

// A classic has the methods of the container that does its job.
func Example() {
	q, err := queues.NewTwoLock[string]()
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()

	if err := q.Enqueue("1996"); err != nil {
		log.Fatal(err)
	}
	fmt.Println(q.Dequeue())
	// Output: 1996 true
}
