// Package toolchain tests what the Go toolchain makes of the module: which package
// imports which, what a consumer links, and the instructions compiled for arm64. The tests
// that run the go command need -tags offheap_long.
package toolchain
