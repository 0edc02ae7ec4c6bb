package codec

import (
	"reflect"
	"sync"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
)

//go:noinline
func atDepth(frames int, f func()) {
	if frames == 0 {
		f()
		return
	}
	atDepth(frames-1, f)
}

// A value is decoded on the stack, which the runtime moves whenever a call finds it too small. Some depth makes each call that one.
func TestAPartIsWrittenWhereverTheStackMoves(t *testing.T) {
	want := time.Unix(1, 7).UTC()
	part := reflect.TypeFor[time.Time]()
	for frames := range 2000 {
		var group sync.WaitGroup
		group.Go(func() {
			atDepth(frames, func() {
				var got time.Time
				valueAt(part, unsafe.Pointer(&got)).Set(reflect.ValueOf(&want).Elem())
				assert.True(t, got.Equal(want), "at depth %d", frames)
			})
		})
		group.Wait()
	}
}
