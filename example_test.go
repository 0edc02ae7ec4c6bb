package offheap_test

import (
	"errors"
	"fmt"
	"log"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/refcount"
)

func Example() {
	q, err := queue.New[[64]byte](offheap.WithScheme(refcount.Scheme()), offheap.WithMaxBytes(1<<20))
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()

	for err == nil {
		err = q.Enqueue([64]byte{})
	}
	fmt.Println(errors.Is(err, offheap.ErrFull), q.Stats().MaxBytes)
	// Output: true 1048576
}

func Example_pointerType() {
	type event struct {
		ID   int
		Done chan bool
	}
	_, err := queue.New[event]()
	fmt.Println(err)
	// Output: offheap: type holds a Go pointer: offheap_test.event has a chan bool at .Done; offheap.WithCodec can store it
}
