// Package isolate runs tests in processes of their own, for changes that cannot be
// undone and for measurements that other tests would disturb.
package isolate

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const marker = "OFFHEAP_TEST_CHILD"

// IsChild reports whether [Rerun] started this process.
func IsChild() bool { return os.Getenv(marker) != "" }

// Rerun runs the calling test again in a new copy of this program. It skips the test
// in short mode, which serves emulators that cannot start such a copy.
func Rerun(t *testing.T, env ...string) (output string, err error) {
	if testing.Short() {
		t.Skip("needs a child process")
	}
	child := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	child.Env = append(append(os.Environ(), marker+"=1"), env...)
	raw, err := child.CombinedOutput()
	return string(raw), err
}

// Run runs test, as the whole of t, in a new process that has some more environment variables.
func Run(t *testing.T, test func(*testing.T), env ...string) {
	if IsChild() {
		test(t)
		return
	}
	output, err := Rerun(t, env...)
	require.NoError(t, err, "%s", output)
	if strings.Contains(output, "--- SKIP: "+t.Name()+" ") {
		t.Skip(output)
	}
	require.Contains(t, output, "--- PASS: "+t.Name())
}
