package lab

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/offheap/offheap/lab/internal/sched"
)

// The explorer runs one thread at a time. If that one blocks on a mutex or a channel, the thread that could release
// it never runs. Nothing can wake it, so the explorer runs on a goroutine of its own, which is left behind.

// runUnlessBlocked runs work, and returns an error that says where it has blocked, if it does.
func runUnlessBlocked(work func() error) (blocked bool, err error) {
	const period, looksInARow = 500 * time.Millisecond, 4
	var (
		result   error
		returned bool
		panicked any
		done     = make(chan struct{})
	)
	go func() {
		defer close(done)
		defer func() { panicked = recover() }()
		result = work()
		returned = true
	}()
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for last, looks := (blockage{}), 0; looks < looksInARow; {
		select {
		case <-done:
			if panicked != nil {
				panic(panicked)
			} else if !returned {
				runtime.Goexit() // as a test's Fatal asked
			}
			return false, result
		case <-ticker.C:
		}
		if now := findBlockage(); now != last || now == (blockage{}) {
			last, looks = now, 0
		} else if looks++; looks == looksInARow {
			leftBehind[now.goroutine] = true
			err = fmt.Errorf("a thread is blocked in %s at %s. The explorer runs one thread at a time, so nothing can release it. "+
				"Build locks and waits from the cells of package tagged, with asm.Yield in their loops", now.state, now.line)
		}
	}
	return true, err
}

// leftBehind has the goroutines that have been reported. The lock checking guards it.
var leftBehind = map[string]bool{}

type blockage struct {
	runs                   int64 // without it, a wait that is short but comes in every run would look like one long wait
	goroutine, state, line string
}

var (
	blockedHeading = regexp.MustCompile(`^goroutine (\d+) \[(sync\.[\w.]+|chan send|chan receive|select)`)
	stackFrame     = regexp.MustCompile(`(?m)^(\S.*)\n\t(?:.*/)?([^/]+/[^/]+:\d+)`)
)

// findBlockage reads the runtime's dump of all stacks, since nothing else says what a goroutine waits for.
func findBlockage() blockage {
	dump := make([]byte, 1<<20)
	for stack := range strings.SplitSeq(string(dump[:runtime.Stack(dump, true)]), "\n\n") {
		heading := blockedHeading.FindStringSubmatch(stack)
		if heading == nil || leftBehind[heading[1]] || !strings.Contains(stack, "sched.(*Machine).attempt") {
			continue
		}
		for _, frame := range stackFrame.FindAllStringSubmatch(stack, -1) {
			if name := frame[1]; !strings.HasPrefix(name, "sync.") && !strings.HasPrefix(name, "internal/") && !strings.HasPrefix(name, "runtime.") {
				return blockage{sched.Progress.Load(), heading[1], heading[2], frame[2]}
			}
		}
	}
	return blockage{}
}
