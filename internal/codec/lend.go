package codec

import (
	"bytes"
	"unsafe"

	"github.com/offheap/offheap/internal/machine/inline"
	"github.com/offheap/offheap/internal/machine/step"
)

// Lend calls a user's function with the View of some room.
//
// Race and debug builds lend a copy of the room, and spoil that when f returns. A string or a slice that f has kept is then
// wrong at once, and not only when its memory happens to be reused. They also panic if f has written to the copy.
func Lend[T any](c Coder[T], room []byte, f func(T)) {
	inline.Outer(func() {
		if MayCheckLoans && ChecksLoans() && !c.plain {
			lendCopy(room, func(copied []byte) { f(View(c, copied)) })
		} else {
			f(View(c, room))
		}
	})
}

// ChecksLoans is false under the explorer, which must see what becomes of the room itself.
func ChecksLoans() bool { return !(step.Simulated && step.Current != nil) }

// MayCheckLoans is a constant, so that a normal build has no trace of the checks, and no callback escapes for their sake.
const MayCheckLoans = step.Race || step.Debug

const keptText = "<offheap: a lent value was kept after its callback>"

func lendCopy(room []byte, use func(copied []byte)) {
	skew := int(uintptr(unsafe.Pointer(unsafe.SliceData(room))) % 8) // an encoding is aligned by its address
	copied := alignedBytes(skew + len(room) + 1)[skew:][:len(room)]
	copy(copied, room)
	defer spoil(copied)
	if use(copied); !bytes.Equal(copied, room) {
		panic("offheap: a callback has written to a slice that was only lent to it; change a copy, and store that")
	}
}

// spoil changes every byte.
func spoil(data []byte) {
	for i, old := range data {
		if data[i] = keptText[i%len(keptText)]; data[i] == old {
			data[i] = '?'
		}
	}
}
