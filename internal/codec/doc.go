// Package codec turns a Go value that holds pointers into bytes that hold none, and back.
//
// A [Form] says how each piece of a type is stored. A [Coder] flattens that into a plan, which lists the parts of the
// type. An encoding has the parts in that order:
//
//	struct { ID, Age int32; Name string; Scores []int32; Tags []string }
//
//	| ID, Age | 3 "Ada" | 2+1 ·· 7, 9 | 2+1 1 "a" 1 "b" |
//
// A length is a uvarint. For anything that can be nil it is one too high, and zero means nil. The elements of a
// pointer-free slice are aligned, so a decoded value can point into its encoding. Encodings never leave the process, and
// the format is free to change. Package snapshot has the format that does leave it.
//
// The package is unsafe throughout, since reflection cannot set an unexported field, and would take
// several times as long.
package codec
