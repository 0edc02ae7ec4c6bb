package cache_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/offheap/offheap/cache"
)

func Example() {
	type session struct {
		User  string
		Roles []uint16
	}
	sessions, err := cache.New[string, session](1 << 30) // a budget in bytes
	if err != nil {
		log.Fatal(err)
	}
	defer sessions.Close()

	if err := sessions.StoreFor("a1", session{"ada", []uint16{1, 7}}, time.Hour); err != nil {
		log.Fatal(err)
	}
	sessions.View("a1", func(s session) { fmt.Println(s.User, s.Roles) }) // no copy
	// Output: ada [1 7]
}

func ExampleCache_LoadOrCompute() {
	pages, err := cache.New[string, string](64 << 20)
	if err != nil {
		log.Fatal(err)
	}
	defer pages.Close()

	render := func(context.Context) (string, time.Duration, error) {
		fmt.Println("rendering")
		return "<h1>Home</h1>", time.Minute, nil
	}
	for range 2 {
		fmt.Println(pages.LoadOrCompute(context.Background(), "/", render))
	}
	// Output:
	// rendering
	// <h1>Home</h1> <nil>
	// <h1>Home</h1> <nil>
}
