package lesson_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/examples/lesson"
	"github.com/offheap/offheap/hazard"
	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/refcount"
)

type stack interface {
	Push(uint64) error
	Pop() (uint64, bool)
	Close() error
}

var mended = map[string]func() (stack, error){
	"tag":    func() (stack, error) { return lesson.NewTagged() },
	"counts": func() (stack, error) { return lesson.NewGuarded(refcount.Scheme()) },
	"hazard": func() (stack, error) { return lesson.NewGuarded(hazard.Scheme()) },
}

func Example() {
	s, err := lesson.NewTagged()
	if err != nil {
		log.Fatal(err)
	}
	defer s.Close()
	if err := s.Push(7); err != nil {
		log.Fatal(err)
	}
	fmt.Println(s.Pop())
	// Output: 7 true
}

// explore runs three threads in every order with up to two preemptions.
func explore(t *testing.T, open func() (stack, error)) error {
	_, err := lab.Interleave(t.Context(), 2, func(scene *lab.Scene) {
		s, err := open()
		if err != nil {
			panic(err)
		}
		scene.Cleanup(func() { s.Close() })
		scene.Name(s)
		push := func(item uint64) {
			if err := s.Push(item); err != nil {
				panic(err)
			}
		}
		var popped []uint64
		pop := func() bool {
			item, ok := s.Pop()
			if ok {
				popped = append(popped, item)
			}
			return ok
		}
		push(1)
		push(2)
		scene.Go(func() { pop() })
		scene.Go(func() { pop(); push(3) })
		scene.Go(func() { pop() })
		scene.After(func() {
			for len(popped) < 4 && pop() {
			}
			if slices.Sort(popped); !slices.Equal(popped, []uint64{1, 2, 3}) {
				scene.Failf("1, 2 and 3 went in, but %v came out", popped)
			}
		})
	})
	if errors.Is(err, lab.ErrNoExplorer) {
		t.Skip(err)
	}
	return err
}

func TestBroken(t *testing.T) {
	err := explore(t, func() (stack, error) { return lesson.NewBroken() })
	require.ErrorAs(t, err, new(*lab.Violation))
	t.Log(err)
}

func TestMended(t *testing.T) {
	for name, open := range mended {
		t.Run(name, func(t *testing.T) { require.NoError(t, explore(t, open)) })
	}
}

func TestThePageQuotesThisCode(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		return strings.Join(strings.Fields(string(text)), " ")
	}
	code := read("bare.go") + read("guarded.go") + read("lesson_test.go")
	blocks := regexp.MustCompile("```go (.*?) ```").FindAllStringSubmatch(read("../../docs/lesson.md"), -1)
	require.NotEmpty(t, blocks)
	for _, block := range blocks {
		require.Contains(t, code, block[1])
	}
}
