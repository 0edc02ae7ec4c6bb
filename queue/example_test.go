package queue_test

import (
	"context"
	"fmt"
	"log"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/queue"
)

func Example() {
	q, err := queue.NewSegmented[string]()
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()

	go func() {
		if _, err := q.EnqueueBatch([]string{"first", "second"}); err != nil {
			log.Fatal(err)
		}
	}()
	for range 2 {
		fmt.Println(q.DequeueWait(context.Background()))
	}
	// Output:
	// first <nil>
	// second <nil>
}

func Example_channel() {
	q, err := queue.NewSegmented[string](offheap.WithMaxItems(2))
	if err != nil {
		log.Fatal(err)
	}
	defer q.Close()
	ctx := context.Background()
	go func() {
		defer q.CloseSend()
		for _, word := range []string{"one", "two", "three"} {
			if err := q.EnqueueWait(ctx, word); err != nil {
				log.Fatal(err)
			}
		}
	}()
	for word := range q.Items(ctx) {
		fmt.Println(word)
	}
	// Output:
	// one
	// two
	// three
}
