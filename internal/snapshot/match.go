package snapshot

import (
	"fmt"
	"slices"

	"github.com/offheap/offheap/internal/codec"
)

// A reading says how the values of a stored type become values of the program's type.
type reading struct {
	stored    *storedType
	form      *codec.Form
	fields    []fieldReading // in the file's order
	key, elem *reading
}

type fieldReading struct {
	offset uintptr
	*reading
}

// A matcher pairs the types of a file with those of the program. It matches fields by name.
type matcher struct {
	known map[pairing]*reading
	path  []string
	err   error
}

type pairing struct {
	stored *storedType
	form   *codec.Form
	isKey  bool
}

func matchTypes(contents []byte, types codec.Types) (key, value *reading, err error) {
	storedKey, storedValue, err := parseTypes(contents)
	if err != nil {
		return nil, nil, err
	}
	m := matcher{known: map[pairing]*reading{}}
	key, value = m.match("key", storedKey, types.Key, true), m.match("value", storedValue, types.Value, false)
	m.refuseIfForeign("keys", key)
	m.refuseIfForeign("values", value)
	return key, value, m.err
}

// refuseIfForeign looks at the outermost struct. If no field of that is left, every entry would load as zeros.
func (m *matcher) refuseIfForeign(what string, r *reading) {
	for depth := 0; m.err == nil && r.elem != nil && depth < mostNesting; depth++ {
		r = r.elem
	}
	if m.err == nil && len(r.form.Fields) > 0 && !slices.ContainsFunc(r.fields, func(f fieldReading) bool { return f.form != nil }) {
		m.err = fmt.Errorf("%w: it is of other types: its %s have no field in common with %v", ErrSnapshot, what, r.form.Type)
	}
}

// counterpart returns the number of the program's field for a stored one, or -1. An embedded struct whose type has been renamed
// is known by its own fields.
func (r *reading) counterpart(stored storedField) int {
	i := slices.IndexFunc(r.form.Fields, func(field codec.Field) bool { return field.Name == stored.name })
	if i >= 0 || !stored.embedded {
		return i
	}
	return slices.IndexFunc(r.form.Fields, func(field codec.Field) bool {
		was, is := stored.storedType, field.Form
		if was.code == pointerCode && is.Kind == codec.Pointer {
			was, is = was.elem, is.Elem
		}
		return field.Embedded && !r.stored.hasField(field) && slices.ContainsFunc(is.Fields, was.hasField)
	})
}

func (t *storedType) hasField(f codec.Field) bool {
	return slices.ContainsFunc(t.fields, func(stored storedField) bool { return stored.name == f.Name })
}

func (m *matcher) refuse(format string, args ...any) {
	if m.err == nil {
		path := ""
		for _, step := range m.path[:min(len(m.path), mostNesting)] {
			path += step
		}
		m.err = fmt.Errorf("%w: it is of other types: %s %s", ErrSnapshot, path, fmt.Sprintf(format, args...))
	}
}

// match takes the step that leads from the enclosing type to this one. A key may not lose a field, or two keys could become one.
func (m *matcher) match(step string, stored *storedType, f *codec.Form, isKey bool) *reading {
	if r := m.known[pairing{stored, f, isKey}]; r != nil || m.err != nil {
		return r
	}
	m.path = append(m.path, step)
	defer func() { m.path = m.path[:len(m.path)-1] }()
	r := &reading{stored: stored, form: f}
	switch m.known[pairing{stored, f, isKey}] = r; {
	case len(m.known) > 4*mostTypes:
		m.refuse("has too many parts")
	case stored.code != codeOf(f):
		m.refuse("was saved as %v, and is now %v", stored.code, f.Type)
	case stored.code == arrayCode && stored.length != f.Type.Len():
		m.refuse("was saved as an array of %d, and is now %v", stored.length, f.Type)
	case stored.code == structCode:
		m.matchFields(r, isKey)
	case stored.code == mapCode:
		r.key, r.elem = m.match("[key]", stored.key, f.Key, true), m.match("[i]", stored.elem, f.Elem, isKey)
	case stored.code == pointerCode:
		r.elem = m.match("", stored.elem, f.Elem, isKey)
	case stored.elem != nil:
		r.elem = m.match("[i]", stored.elem, f.Elem, isKey)
	}
	return r
}

func (m *matcher) matchFields(r *reading, isKey bool) {
	taken := make([]bool, len(r.form.Fields))
	for _, stored := range r.stored.fields {
		if i := r.counterpart(stored); i >= 0 && !taken[i] {
			field := r.form.Fields[i]
			taken[i] = true
			r.fields = append(r.fields, fieldReading{field.Offset, m.match("."+field.Name, stored.storedType, field.Form, isKey)})
		} else if isKey {
			m.refuse("has lost the field %.40q, which told keys apart", stored.name)
		} else {
			r.fields = append(r.fields, fieldReading{reading: &reading{stored: stored.storedType}})
		}
	}
}
