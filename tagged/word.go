// Package tagged packs a node's index, a tag and a mark into one word. So a single compare-and-swap checks and changes all three.
//
// A [Word] has 64 bits, and is shared through a [Cell]. A structure may use its 30-bit tag freely, for example as a version or
// for a part of a hash.
//
// A [Wide] has 128 bits, and is shared through a [WideCell]. Its 64-bit tag never wraps in practice. So that tag prevents ABA with no
// help from a reclamation scheme.
//
// A [Counter] is a shared number.
//
// The explorer of package lab can switch threads at every method of a Cell, a WideCell or a Counter. So keep the shared state of
// your own scheme or structure in those, and the explorer can check it.
package tagged

import "fmt"

// An Index names a node in an arena.
type Index uint32

// Nil is the index of no node.
const Nil Index = 0

// A Word is an index with a mark, a flag and a tag:
//
//	63              34   33     32    31               0
//	|       tag       | flag | mark |       index       |
//
// The zero Word is an unmarked Nil.
type Word uint64

const (
	markBit  Word = 1 << 32
	flagBit  Word = 1 << 33
	tagShift      = 34

	// TagBits is the width of a Word's tag.
	TagBits = 64 - tagShift
	// MaxTag is the tag after which a Word's tag wraps to zero.
	MaxTag = 1<<TagBits - 1
)

// To returns the word that names i, with no mark, flag or tag.
func To(i Index) Word { return Word(i) }

// Index returns the node that w names.
func (w Word) Index() Index { return Index(w) }

// IsNil reports whether w names no node, whatever its mark, flag and tag.
func (w Word) IsNil() bool { return Index(w) == Nil }

// Marked reports the mark, which by convention says that the node holding this
// word has been removed.
func (w Word) Marked() bool { return w&markBit != 0 }

// WithMark returns w with its mark set.
func (w Word) WithMark() Word { return w | markBit }

// WithoutMark returns w with its mark clear.
func (w Word) WithoutMark() Word { return w &^ markBit }

// Flagged reports the flag, a second bit that means what the structure wants.
func (w Word) Flagged() bool { return w&flagBit != 0 }

// WithFlag returns w with its flag set.
func (w Word) WithFlag() Word { return w | flagBit }

// WithoutFlag returns w with its flag clear.
func (w Word) WithoutFlag() Word { return w &^ flagBit }

// Tag returns the tag.
func (w Word) Tag() uint32 { return uint32(w >> tagShift) }

// WithTag returns w with the low [TagBits] bits of tag as its tag.
func (w Word) WithTag(tag uint32) Word { return w&(1<<tagShift-1) | Word(tag)<<tagShift }

// Next returns the word that should replace w to name i: no mark or flag, and
// the tag one higher.
func (w Word) Next(i Index) Word { return To(i).WithTag(w.Tag() + 1) }

// String formats w like "#7 marked tag=3".
func (w Word) String() string {
	text := "nil"
	if !w.IsNil() {
		text = fmt.Sprintf("#%d", w.Index())
	}
	if w.Marked() {
		text += " marked"
	}
	if w.Flagged() {
		text += " flagged"
	}
	if w.Tag() != 0 {
		text += fmt.Sprintf(" tag=%d", w.Tag())
	}
	return text
}
