package valoislist_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap/internal/structure/valoislist"
)

func Example() {
	domain, value, err := valoislist.Open[valoislist.Cell, string](valoislist.ListPlan, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer domain.Close()
	var l valoislist.List
	if err := l.Init(domain); err != nil {
		log.Fatal(err)
	}

	g := domain.Enter()
	defer g.Leave()
	for _, word := range []string{"one", "two"} {
		pair, err := valoislist.AllocPair(g, value, word)
		if err != nil {
			log.Fatal(err)
		}
		l.PushBack(g, pair)
	}
	var at valoislist.Editor
	at.First(g, &l)
	at.Delete()
	at.Next()
	fmt.Println(value.Load(g, g.Node(at.Target())))
	// Output: two
}
