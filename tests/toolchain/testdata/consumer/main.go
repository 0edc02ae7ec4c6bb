// Consumer uses every container under every scheme, and nothing else of the module.
// The toolchain tests inspect it, and .ci/install builds it outside the checkout.
package main

import (
	"errors"
	"fmt"
	"log"
	"slices"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/btree"
	"github.com/offheap/offheap/cache"
	"github.com/offheap/offheap/epoch"
	"github.com/offheap/offheap/hashmap"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/list"
	"github.com/offheap/offheap/queue"
	"github.com/offheap/offheap/refcount"
	"github.com/offheap/offheap/skiplist"
	"github.com/offheap/offheap/stack"
)

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func first[T any](v T, _ bool) T { return v }

func main() {
	linked := must(queue.New[string](offheap.WithScheme(refcount.Scheme())))
	counted := must(queue.NewCounted[int]())
	segmented := must(queue.NewSegmented[string](offheap.WithScheme(epoch.Scheme())))
	pile := must(stack.New[string](offheap.WithScheme(hazard.Fenced())))
	set := must(list.NewSet[string]())
	sequence := must(list.New[string]())
	hashed := must(hashmap.New[string, []byte]())
	ordered := must(skiplist.New[int, string]())
	tree := must(btree.New[int, string]())
	cached := must(cache.New[string, string](1 << 20))

	must(set.Add("set"))
	must(0, errors.Join(linked.Enqueue("queue"), counted.Enqueue(128), segmented.Enqueue("segmented"),
		pile.Push("stack"), sequence.PushFront("list"), hashed.Store("key", []byte("hashmap")), ordered.Store(1, "skiplist"), tree.Store(1, "btree"), cached.Store("key", "cache")))
	fmt.Println(first(linked.Dequeue()), first(counted.Dequeue()), first(segmented.Dequeue()), first(pile.Pop()),
		slices.Collect(set.All()), slices.Collect(sequence.All()), string(first(hashed.Load("key"))), first(ordered.Load(1)), first(tree.Load(1)), first(cached.Load("key")))
}
