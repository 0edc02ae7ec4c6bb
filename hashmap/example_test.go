package hashmap_test

import (
	"fmt"
	"log"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/hashmap"
)

func Example() {
	m, err := hashmap.New[string, []byte](offheap.WithMaxBytes(1 << 30))
	if err != nil {
		log.Fatal(err)
	}
	defer m.Close()

	if err := m.Store("greeting", []byte("hello")); err != nil {
		log.Fatal(err) // offheap.ErrFull at the cap
	}
	m.View("greeting", func(v []byte) { fmt.Printf("%s\n", v) }) // no copy
	// Output: hello
}

func ExampleMap_Compute() {
	counts, err := hashmap.New[rune, int]()
	if err != nil {
		log.Fatal(err)
	}
	defer counts.Close()

	increment := func(old int, _ bool) (int, offheap.Op) { return old + 1, offheap.Update }
	for _, letter := range "banana" {
		if _, _, err := counts.Compute(letter, increment); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(counts.Load('a'))
	// Output: 3 true
}

func Example_structs() {
	type session struct {
		User    string
		Roles   []uint16
		Expires time.Time
	}
	sessions, err := hashmap.New[string, session]()
	if err != nil {
		log.Fatal(err)
	}
	defer sessions.Close()

	now := time.Now()
	for token, s := range map[string]session{"a1": {"ada", []uint16{1, 7}, now.Add(time.Hour)}, "b2": {"bob", nil, now}} {
		if err := sessions.Store(token, s); err != nil {
			log.Fatal(err)
		}
	}
	expired := sessions.DeleteFunc(func(_ string, s session) bool { return !s.Expires.After(now) })
	s, _ := sessions.Load("a1")
	fmt.Println(expired, s.User, s.Roles)
	// Output: 1 ada [1 7]
}
