//go:build !darwin

package vm

func reusePages([]byte) {}
