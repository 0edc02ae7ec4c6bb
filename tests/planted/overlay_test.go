package planted

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
)

// root is the module's directory.
const root = "../.."

// A bug is a change to the source, with what some tests must make of it.
type bug struct {
	name   string
	edits  []edit
	checks []check
}

// An edit replaces text that occurs exactly once in a file, named from the root. It may change the bodies of
// functions, and add functions.
type edit struct {
	file, old, new string
}

// A check names a test or subtest in a directory, and a regular expression for what
// its failure must say. If that is empty, the test must pass.
type check struct {
	dir, test, failure string
}

// apply returns the edited text of each file.
func apply(edits []edit) (map[string]string, error) {
	texts := map[string]string{}
	for _, e := range edits {
		text, edited := texts[e.file]
		if !edited {
			var err error
			if text, err = read(e.file); err != nil {
				return nil, err
			}
		}
		if n := strings.Count(text, e.old); n != 1 {
			return nil, fmt.Errorf("%s has this text %d times, want once:\n%s", e.file, n, e.old)
		}
		texts[e.file] = strings.Replace(text, e.old, e.new, 1)
	}
	return texts, nil
}

// An overlay builds and runs tests on edited source.
type overlay struct {
	scratch  string
	building sync.Mutex
	binaries map[target]string
}

const overlayFile = "overlay.json"

// newOverlay keeps its files in the directory scratch.
func newOverlay(scratch string, table []bug) (*overlay, error) {
	texts, err := plantAll(table)
	if err != nil {
		return nil, err
	}
	replace := map[string]string{}
	for file, text := range texts {
		replace[file] = filepath.Join(scratch, fmt.Sprint(len(replace), ".go"))
		if err := os.WriteFile(replace[file], []byte(text), 0o666); err != nil {
			return nil, err
		}
	}
	description, err := json.Marshal(map[string]any{"Replace": replace})
	if err != nil {
		return nil, err
	}
	return &overlay{scratch: scratch, binaries: map[target]string{}}, os.WriteFile(filepath.Join(scratch, overlayFile), description, 0o666)
}

// quickBuild halves the time to compile what depends on an edit. Other modules keep
// their flags, and so their place in the build cache. -N would save little more, and
// slow the explorer.
const quickBuild = "-gcflags=github.com/offheap/offheap/...=-l -dwarf=false"

const memoryDir = "tests/memory"

// A target is the tests of one directory, in one build.
type target struct {
	dir, tags string
}

// simulated adds the long tests only where there are no others, since they take long to compile.
func simulated(dir string) target {
	if dir == memoryDir {
		return target{dir, "offheap_sim,offheap_long"}
	}
	return target{dir, "offheap_sim"}
}

func (of target) compile(ctx context.Context, binary string, flags ...string) error {
	usual := []string{"test", "-c", "-o", binary, "-tags=" + of.tags, "-vet=off", "-ldflags=-s -w", quickBuild}
	command := exec.CommandContext(ctx, "go", slices.Concat(usual, flags, []string{"./" + of.dir})...)
	command.Dir = root
	if output, err := command.CombinedOutput(); err != nil {
		return fmt.Errorf("the tests of %s do not build: %w\n%s", of.dir, err, output)
	}
	return nil
}

// build returns the test binary of a target. Building is a step of its own so that
// a compile error cannot be taken for a test's failure.
func (o *overlay) build(ctx context.Context, of target) (string, error) {
	o.building.Lock()
	defer o.building.Unlock()
	if binary, ok := o.binaries[of]; ok {
		return binary, nil
	}
	binary := filepath.Join(o.scratch, fmt.Sprint(len(o.binaries), ".exe"))
	if err := of.compile(ctx, binary, "-overlay", filepath.Join(o.scratch, overlayFile)); err != nil {
		return "", err
	}
	o.binaries[of] = binary
	return binary, nil
}

// verify runs a check's test with one bug, and returns an error unless it ends as the check says.
func (o *overlay) verify(ctx context.Context, bugName string, c check) (output string, err error) {
	failure, err := regexp.Compile(c.failure)
	if err != nil {
		return "", err
	}
	binary, err := o.build(ctx, simulated(c.dir))
	if err != nil {
		return "", err
	}
	only := "^" + strings.ReplaceAll(regexp.QuoteMeta(c.test), "/", "$/^") + "$"
	command := exec.CommandContext(ctx, binary, "-test.v", "-test.timeout=2m", "-test.run="+only)
	command.Dir, command.Env = filepath.Join(root, c.dir), append(os.Environ(), bugVariable+"="+bugName, "OFFHEAP_TEST_DEEP=1")
	raw, err := command.CombinedOutput()
	output = string(raw)
	_, failed := errors.AsType[*exec.ExitError](err)
	switch {
	case err != nil && !failed:
		return output, err
	case !strings.Contains(output, "=== RUN   "+c.test+"\n"):
		return output, fmt.Errorf("%s did not run", c.test)
	case !failed && !strings.Contains(output, "--- PASS: "+c.test+" ("):
		return output, fmt.Errorf("%s was skipped", c.test)
	case !failed && c.failure != "":
		return output, fmt.Errorf("%s missed the bug", c.test)
	case failed && c.failure == "":
		return output, fmt.Errorf("%s failed, and should pass", c.test)
	case failed && !failure.MatchString(output):
		return output, fmt.Errorf("%s failed without saying %q", c.test, c.failure)
	}
	return output, nil
}
