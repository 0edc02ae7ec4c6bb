package codec_test

import (
	"fmt"
	"log"
	"reflect"

	"github.com/offheap/offheap/internal/codec"
)

func Example() {
	type user struct {
		ID   int32
		Name string
	}
	plan, err := codec.NewPlan(reflect.TypeFor[user]())
	if err != nil {
		log.Fatal(err)
	}
	ada := user{1, "Ada"}
	draft, _ := codec.Measure(plan, ada) // only a marshaller can fail
	room := make([]byte, draft.Size)
	codec.Write(plan, room, ada, draft)
	fmt.Println(len(room), codec.View[user](plan, room))
	// Output: 8 {1 Ada}
}
