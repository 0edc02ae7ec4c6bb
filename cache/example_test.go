package cache_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/cache"
)

func Example() {
	type session struct {
		User  string
		Roles []string
	}
	sessions, err := cache.New[string, session](1 << 30) // a budget in bytes
	if err != nil {
		log.Fatal(err)
	}
	defer sessions.Close()

	if err := sessions.StoreFor("a1", session{"ada", []string{"admin"}}, time.Hour); err != nil {
		log.Fatal(err)
	}
	// View lends the value without copying it, so do not keep it or change it.
	sessions.View("a1", func(s session) { fmt.Println(s.User, s.Roles) })
	// Output: ada [admin]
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

// A session lasts for half an hour after its last use.
func ExampleCache_Touch() {
	sessions, err := cache.New[string, string](64 << 20)
	if err != nil {
		log.Fatal(err)
	}
	defer sessions.Close()

	if err := sessions.StoreFor("a1", "ada", time.Minute); err != nil {
		log.Fatal(err)
	}
	sessions.Touch("a1", 30*time.Minute)
	left, _ := sessions.Remaining("a1")
	fmt.Println(left.Round(time.Minute))

	user, _ := sessions.LoadAndDelete("a1") // a logout
	fmt.Println(user, sessions.Touch("a1", 30*time.Minute))
	// Output:
	// 30m0s
	// ada false
}

// A client may make two requests an hour.
func ExampleCache_Compute() {
	requests, err := cache.New[string, int](64 << 20)
	if err != nil {
		log.Fatal(err)
	}
	defer requests.Close()

	for range 3 {
		count, _, err := requests.Compute("client", func(count int, left time.Duration, loaded bool) (int, time.Duration, offheap.Op) {
			if !loaded {
				left = time.Hour
			}
			return count + 1, left, offheap.Update
		})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println("allowed:", count <= 2)
	}
	// Output:
	// allowed: true
	// allowed: true
	// allowed: false
}
