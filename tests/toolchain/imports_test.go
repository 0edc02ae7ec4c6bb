//go:build offheap_long

package toolchain

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/offheap/offheap/internal/machine/step"
	"github.com/offheap/offheap/internal/testkit/isolate"
)

const (
	module   = "github.com/offheap/offheap"
	consumer = "./testdata/consumer"
)

// goCommand returns the lines that the go command prints for a target such as
// "linux/arm64".
func goCommand(t *testing.T, target string, args ...string) []string {
	if testing.Short() || step.Race || step.Debug {
		t.Skip("runs the go command, with the same result in every build")
	}
	isolate.DependOn(t, "../..")
	goos, goarch, _ := strings.Cut(target, "/")
	command := exec.Command("go", args...)
	command.Env = append(os.Environ(), "GOOS="+goos, "GOARCH="+goarch, "CGO_ENABLED=0")
	var stderr strings.Builder
	command.Stderr = &stderr
	output, err := command.Output()
	require.NoError(t, err, stderr.String())
	return strings.Split(strings.TrimSpace(string(output)), "\n")
}

// layers lists the directories of each layer from the bottom up. A directory covers
// those below it, unless they are listed themselves.
var layers = [][]string{
	{"internal/machine"},
	{"asm"},
	{"tagged"},
	{"internal/percpu", "internal/memory", "internal/codec", "internal/snapshot", "internal/contract"},
	{"arena"},
	{"reclaim"},
	{"internal/hazards"},
	{"refcount", "hazard", "epoch"},
	{"."},
	{"internal/structure"},
	{"internal/testkit"},
	{"queue", "stack", "list", "hashmap", "skiplist", "btree", "cache"},
	{"classic", "examples/eras"},
	{"lab"},
	{"cmd", "examples", "tests"},
}

func layerOf(t *testing.T, pkg string) int {
	dir := filepath.Clean("." + strings.TrimPrefix(pkg, module))
	for {
		if layer := slices.IndexFunc(layers, func(dirs []string) bool { return slices.Contains(dirs, filepath.ToSlash(dir)) }); layer >= 0 {
			return layer
		}
		dir = filepath.Dir(dir)
		require.NotEqual(t, ".", dir, "%s is in no layer", pkg)
	}
}

var targets = []string{"linux/amd64", "linux/arm64", "linux/riscv64", "darwin/arm64", "windows/amd64"}

func TestImportsPointDown(t *testing.T) {
	for _, target := range targets {
		checked := 0
		for _, line := range goCommand(t, target, "list", "-tags", "offheap_sim", "-f", `{{.ImportPath}} {{join .Imports " "}}`, module+"/...") {
			pkg, imports, _ := strings.Cut(line, " ")
			for imported := range strings.FieldsSeq(imports) {
				if strings.HasPrefix(imported, module) {
					assert.LessOrEqual(t, layerOf(t, imported), layerOf(t, pkg), "%s imports %s", pkg, imported)
					checked++
				}
			}
		}
		require.Greater(t, checked, 100)
	}
}

func TestContainersLinkOnlySysAndCPUID(t *testing.T) {
	for _, target := range targets {
		modules := goCommand(t, target, "list", "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", consumer)
		require.Contains(t, modules, module)
		require.Subset(t, []string{module, "golang.org/x/sys", "github.com/klauspost/cpuid/v2"}, modules, target)
	}
}
