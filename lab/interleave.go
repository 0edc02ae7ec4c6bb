package lab

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/offheap/offheap/lab/internal/check"
	"github.com/offheap/offheap/lab/internal/explore"
	"github.com/offheap/offheap/lab/internal/sched"
)

// A Scene is a few functions that [Interleave] runs as threads.
type Scene struct {
	scene explore.Scene
}

// Go adds a thread, of which there may be up to four. They start once the scene is built.
func (s *Scene) Go(thread func()) {
	s.scene.Go(func() {
		thread()
		s.scene.Machine.Call() // a last step, before which its light stores can still be unseen
	})
}

// After adds a check, which runs once every thread has ended.
func (s *Scene) After(check func()) { s.scene.After(check) }

// Cleanup adds a function that runs however the schedule ends, such as a container's Close.
func (s *Scene) Cleanup(f func()) { s.scene.Cleanup(f) }

// Name makes stories call the cells that a pointer leads to by the names of their fields.
func (s *Scene) Name(pointer any) { s.scene.Machine.NameFields(pointer) }

// Failf ends the schedule with a violation. So does any panic.
func (s *Scene) Failf(format string, args ...any) {
	panic(check.Findingf("failed check", format, args...))
}

// Interleave runs any few functions under every schedule with up to so many preemptions, as Rust's loom does. It
// calls build anew for each schedule, and that must make all that the threads share.
//
// A thread can be preempted at each use of a cell of package tagged or asm, and so inside any container. What
// happens between two of those is one step. A thread must not block, and calls asm.Yield in a loop that waits.
//
// The errors, and the need for the whole process, are as for [Explore].
func Interleave(ctx context.Context, preemptions int, build func(*Scene)) (result Exploration, err error) {
	if err := (ExploreSettings{Threads: 2, Preemptions: preemptions}).Check(); err != nil {
		return result, err
	}
	err = withMachine(func(machine *sched.Machine) error {
		start, p := time.Now(), playOfScene(machine, build)
		err := exhaust(ctx, machine, []play{p}, preemptions)
		if err == nil && p.Threads() == 0 {
			err = errors.New("the scene has no threads; add them with Go")
		}
		result = Exploration{Schedules: machine.Runs, Exhausted: err == nil, Reusing: machine.Reusing, Elapsed: time.Since(start)}
		return err
	})
	return result, err
}

// ReplayScene is [Replay] for a violation that [Interleave] found.
func ReplayScene(schedule string, build func(*Scene)) (story string, err error) {
	switches, ok := strings.CutPrefix(schedule, scenePair+"::")
	if !ok {
		return "", fmt.Errorf("schedule %q: want %s::SWITCHES", schedule, scenePair)
	}
	err = withMachine(func(machine *sched.Machine) (err error) {
		story, err = playOfScene(machine, build).replay(machine, switches)
		return err
	})
	return story, err
}

// scenePair stands for the pair in a scene's violation.
const scenePair = "scene"

func playOfScene(machine *sched.Machine, build func(*Scene)) play {
	s := new(Scene)
	s.scene = explore.Scene{Machine: machine, Build: func() { build(s) }}
	return play{program: &s.scene, pair: scenePair}
}
