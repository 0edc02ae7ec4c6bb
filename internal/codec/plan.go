package codec

import "reflect"

// A plan lists the parts of one type, with its structs and arrays flattened.
type plan struct {
	parts []part

	// These are set for the type of a whole value.
	align    uintptr // of the widest element of any pointer-free slice
	marshals bool
	borrows  bool // a decoded value may point into its encoding
}

// A part is a piece of a value, at some offset in it.
type part struct {
	coding coding
	offset uintptr
	size   uintptr // of a plain part, or of one element of a text or a slice
	align  uintptr // at which the elements of a slice, or the encoding of a tree, begin

	form      *Form // unless it is plain
	key, elem *plan // of a tree
}

// A coding says how a part is encoded. The size of the first three is known without encoding them. The others are drafted.
type coding uint8

const (
	plain coding = iota // bytes that hold no pointer
	text
	slice // of plain elements
	leaf  // a time, an address or a marshalled part
	tree  // a map, a pointer or any other slice
)

func newPlan(f *Form) *plan {
	p := &plan{align: 1}
	f.has(func(f *Form) bool {
		if f.Kind == Slice && f.Elem.Plain {
			p.align = max(p.align, uintptr(f.Elem.Type.Align()))
		}
		p.marshals = p.marshals || f.Kind == Marshalled
		p.borrows = p.borrows || f.Kind == String || f.Kind == Marshalled || f.Kind == Slice && f.Elem.Plain
		return false
	})
	p.add(f, 0, map[*Form]*plan{})
	for i := range p.parts {
		if p.parts[i].coding == tree { // its draft is padded as if it began on this boundary
			p.parts[i].align = p.align
		}
	}
	return p
}

func (p *plan) add(f *Form, offset uintptr, known map[*Form]*plan) {
	each := part{coding: leaf, offset: offset, size: 1, align: 1, form: f}
	switch {
	case f.Plain:
		p.addPlain(offset, f.Size)
		return
	case f.Kind == Struct:
		for _, field := range f.Fields {
			p.add(field.Form, offset+field.Offset, known)
		}
		return
	case f.Kind == Array:
		for i := range uintptr(f.Type.Len()) {
			p.add(f.Elem, offset+i*f.Elem.Size, known)
		}
		return
	case f.Kind == String:
		each.coding = text
	case f.Kind == Slice && f.Elem.Plain:
		each.coding, each.size, each.align = slice, f.Elem.Size, uintptr(f.Elem.Type.Align())
	case f.Elem != nil:
		each.coding, each.key, each.elem = tree, innerPlan(f.Key, known), innerPlan(f.Elem, known)
	}
	p.parts = append(p.parts, each)
}

func innerPlan(f *Form, known map[*Form]*plan) *plan {
	if f != nil && known[f] == nil {
		known[f] = new(plan)
		known[f].add(f, 0, known)
	}
	return known[f]
}

// addPlain joins neighbours, with any padding between them, so that they are one copy.
func (p *plan) addPlain(offset, size uintptr) {
	const pointerSize = 8 // a wider gap is a blank field, which could hold a pointer
	switch last := len(p.parts) - 1; {
	case size == 0:
	case last >= 0 && p.parts[last].coding == plain && offset-p.parts[last].offset-p.parts[last].size < pointerSize:
		p.parts[last].size = offset + size - p.parts[last].offset
	default:
		p.parts = append(p.parts, part{coding: plain, offset: offset, size: size})
	}
}

// isBytes reports whether a type is a string or a []byte, which are their own encoding.
func isBytes(f *Form) bool {
	return f.Kind == String || f.Kind == Slice && f.Elem.Plain && f.Elem.Type.Kind() == reflect.Uint8
}
