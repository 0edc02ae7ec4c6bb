package snapshot_test

import (
	"bytes"
	"fmt"
	"log"
	"reflect"
	"time"

	"github.com/offheap/offheap/internal/codec"
	"github.com/offheap/offheap/internal/snapshot"
)

func Example() {
	text, _ := codec.FormOf(reflect.TypeFor[string](), codec.Codecs{})
	types := codec.Types{Key: text, Value: text}
	var file bytes.Buffer
	_, err := snapshot.Write(&file, types, func(add func(string, string, time.Time) bool) error {
		add("greeting", "hello", time.Time{})
		return nil
	})
	if err == nil {
		_, err = snapshot.Read(&file, types, func(key, value string, _ time.Time) error {
			fmt.Println(key, value)
			return nil
		})
	}
	if err != nil {
		log.Fatal(err)
	}
	// Output: greeting hello
}
