package codec_test

import (
	"fmt"
	"log"

	"github.com/offheap/offheap/internal/codec"
)

func Example() {
	type user struct {
		ID   int32
		Name string
	}
	coder, err := codec.NewCoder[user](codec.Codecs{})
	if err != nil {
		log.Fatal(err)
	}
	ada := user{1, "Ada"}
	draft, _ := codec.Measure(coder, ada) // only a marshaller can fail
	room := make([]byte, draft.Size)
	codec.Write(coder, room, ada, draft)
	fmt.Println(len(room), codec.View(coder, room))
	// Output: 8 {1 Ada}
}
