package list_test

import (
	"fmt"
	"log"
	"slices"

	"github.com/offheap/offheap/list"
)

func ExampleList() {
	l, err := list.New[string]()
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()

	for _, word := range []string{"one", "two", "three", "four"} {
		if err := l.PushBack(word); err != nil {
			log.Fatal(err)
		}
	}
	l.DeleteFunc(func(word string) bool { return len(word) > 4 })
	fmt.Println(slices.Collect(l.All()))
	// Output: [one two four]
}

// Delete each odd item, and follow each even one with its tenfold.
func ExampleCursor() {
	l, err := list.New[int]()
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()
	for n := 1; n <= 5; n++ {
		if err := l.PushBack(n); err != nil {
			log.Fatal(err)
		}
	}

	c := l.First()
	defer c.Close()
	for n, ok := c.Value(); ok; n, ok = c.Value() {
		switch {
		case n%2 == 1:
			c.Delete()
		case n < 10: // the walk also meets the items that it inserts
			if _, err := c.InsertAfter(10 * n); err != nil {
				log.Fatal(err)
			}
		}
		c.Next()
	}
	fmt.Println(slices.Collect(l.All()))
	// Output: [2 20 4 40]
}

// Keep a list sorted. TryInsert fails if another goroutine has changed the place, and the search then goes on from there.
func ExampleCursor_TryInsert() {
	l, err := list.New[int]()
	if err != nil {
		log.Fatal(err)
	}
	defer l.Close()

	add := func(n int) error {
		c := l.First()
		defer c.Close()
		for {
			if v, ok := c.Value(); ok && v < n {
				c.Next()
			} else if inserted, err := c.TryInsert(n); inserted || err != nil {
				return err
			} else {
				c.Update()
			}
		}
	}
	for _, n := range []int{2, 3, 1} {
		if err := add(n); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(slices.Collect(l.All()))
	// Output: [1 2 3]
}
