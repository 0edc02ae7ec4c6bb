package refcount_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/stack"
)

// A node is free as soon as its last reference goes, with no call to Reclaim.
func Example() {
	s, err := stack.New[int](offheap.WithScheme(refcount.Scheme()))
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()

	_ = s.Push(1)
	fmt.Println(s.Stats().InUse)
	s.Pop()
	fmt.Println(s.Stats().InUse)
	// Output:
	// 1
	// 0
}

// A node is freed by a later scan.
func ExampleDeferred() {
	s, err := stack.New[int](offheap.WithScheme(refcount.Deferred()))
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	_ = s.Push(1)
	s.Pop()
	fmt.Println(s.Stats().InUse)
	s.Reclaim()
	fmt.Println(s.Stats().InUse)
	// Output:
	// 1
	// 0
}
