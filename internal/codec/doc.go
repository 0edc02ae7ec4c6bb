// Package codec turns a Go value that holds pointers into bytes that hold none, and back.
//
// A [Coder] has a plan that lists the parts of its type, and an encoding has them in that order:
//
//	struct { ID, Age int32; Name string; Scores []int32; Seen time.Time }
//
//	| ID, Age | 3 "Ada" | 2 ·· 7, 9 | 15 marshalled |
//
// A length is a uvarint. A slice's elements are aligned, so a decoded value can point into its
// encoding. Encodings never leave the process, and the format is free to change.
//
// The package is unsafe throughout, since reflection cannot set an unexported field, and would take
// several times as long.
package codec
