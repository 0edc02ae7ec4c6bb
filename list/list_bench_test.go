package list

import (
	"fmt"
	"testing"

	"github.com/offheap/offheap"
)

func benchEachScheme(b *testing.B, name string, bench func(b *testing.B, scheme offheap.Option)) {
	for _, scheme := range countingSchemes {
		b.Run(scheme.Traits().Name+"/"+name, func(b *testing.B) { bench(b, offheap.WithScheme(scheme)) })
	}
}

// These two take their number of items from -benchtime, such as 1000000x.

func BenchmarkListPush(b *testing.B) {
	for name, push := range map[string]func(*List[int], int) error{"front": (*List[int]).PushFront, "back": (*List[int]).PushBack} {
		benchEachScheme(b, name, func(b *testing.B, scheme offheap.Option) {
			for l := listOf[int](b, nil, scheme); b.Loop(); {
				_ = push(l, 1)
			}
		})
	}
}

func BenchmarkListDeleteNeighbours(b *testing.B) {
	for name, move := range map[string]func(*Cursor[int]){"Next": func(c *Cursor[int]) { c.Next() }, "Update": (*Cursor[int]).Update} {
		benchEachScheme(b, name, func(b *testing.B, scheme offheap.Option) {
			c := listOf(b, make([]int, b.N), scheme).First()
			defer c.Close()
			for b.ResetTimer(); c.TryDelete(); {
				move(c)
			}
		})
	}
}

func BenchmarkListWriteBesideIdleCursors(b *testing.B) {
	for _, idle := range []int{0, 32_000} {
		benchEachScheme(b, fmt.Sprint(idle), func(b *testing.B, scheme offheap.Option) {
			l := listOf(b, []int{0}, scheme)
			for range idle {
				c := l.First()
				defer c.Close()
				c.Next()
			}
			c := l.First()
			defer c.Close()
			for b.Loop() {
				_ = l.PushFront(1)
				c.Update()
				c.TryDelete()
			}
		})
	}
}

func BenchmarkListAll1000(b *testing.B) {
	benchEachScheme(b, "All", func(b *testing.B, scheme offheap.Option) {
		for l := listOf(b, make([]int, 1000), scheme); b.Loop(); {
			for range l.All() {
			}
		}
	})
}

func BenchmarkListWalk1000(b *testing.B) {
	benchEachScheme(b, "cursor", func(b *testing.B, scheme offheap.Option) {
		for l := listOf(b, make([]int, 1000), scheme); b.Loop(); {
			c := l.First()
			for _, ok := c.Value(); ok; _, ok = c.Value() {
				c.Next()
			}
			c.Close()
		}
	})
}
