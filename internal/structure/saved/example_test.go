package saved_test

import (
	"bytes"
	"fmt"
	"log"
	"maps"

	"github.com/offheap/offheap/internal/structure/hashtable"
	"github.com/offheap/offheap/internal/structure/saved"
)

func Example() {
	var m hashtable.Map[uint64, uint64]
	if err := m.Init(nil); err != nil {
		log.Fatal(err)
	}
	defer m.Close()
	var file bytes.Buffer
	_, err := saved.Write(&file, m.Domain(), m.Types(), maps.All(map[uint64]uint64{1: 2}))
	if err == nil {
		_, err = saved.Read(&file, m.Domain(), m.Types(), m.Store)
	}
	fmt.Println(maps.Collect(m.All()), err)
	// Output: map[1:2] <nil>
}
