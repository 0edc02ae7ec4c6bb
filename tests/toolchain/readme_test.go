package toolchain

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// The README's code must be the body of an Example, which is compiled and run.
func TestReadmeCodeIsAnExample(t *testing.T) {
	read := func(path string) string {
		text, err := os.ReadFile("../../" + path)
		require.NoError(t, err)
		return string(text)
	}
	squeeze := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	block := regexp.MustCompile("(?s)```go(.*?)```").FindStringSubmatch(read("README.md"))
	require.NotNil(t, block)
	require.Contains(t, squeeze(read("cache/example_test.go")), squeeze(block[1]))
}
