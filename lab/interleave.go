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
func (s *Scene) Go(thread func()) { s.scene.Go(thread) }

// After adds a check, which runs once every thread has ended.
func (s *Scene) After(check func()) { s.scene.After(check) }

// Cleanup adds a function that runs however the schedule ends, such as a container's Close. The memory of a
// container that nothing closes is given back too.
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
// happens between two of those is one step. A light store becomes visible at any step, after the thread's earlier
// ones, and that costs no preemption. If the scene has a container, it also runs as on a system without membarrier.
// Such a scene may have too many schedules. Then its light stores are bounded as in [Explore], and the Warning says so.
//
// A thread calls asm.Yield in a loop that waits, and the loop may give up. A thread that blocks on a mutex or a
// channel gets an error.
//
// Threads may share plain variables, but the explorer cannot see those. So it runs every schedule if there are few,
// even the ones that look alike to it. If there are too many it skips those, and says so in the Warning.
//
// The errors, and the need for the whole process, are as for [Explore].
func Interleave(ctx context.Context, preemptions int, build func(*Scene)) (result Exploration, err error) {
	if err := (ExploreSettings{Threads: 2, Preemptions: preemptions}).Check(); err != nil {
		return result, err
	}
	err = withMachine(func(machine *sched.Machine) error {
		start := time.Now()
		warning, err := exhaustScene(ctx, machine, preemptions, build)
		result = Exploration{Schedules: machine.Runs, Exhausted: err == nil, Scenarios: 1, Reusing: machine.Reusing, Elapsed: time.Since(start), Warning: warning}
		return err
	})
	return result, err
}

func exhaustScene(ctx context.Context, machine *sched.Machine, preemptions int, build func(*Scene)) (warning string, err error) {
	p := playOfScene(machine, build, "")
	if err := exhaust(ctx, machine, []play{p}, preemptions); err != nil {
		return "", err
	}
	if p.Threads() == 0 {
		return "", errors.New("the scene has no threads; add them with Go")
	}
	if machine.HasOpened() {
		if err := exhaust(ctx, machine, []play{playOfScene(machine, build, explore.NoMembarrier)}, preemptions); err != nil {
			return "", err
		}
	}
	const mostAccesses = 10_000_000 // about a second's work
	all := sched.Bounds{Preemptions: preemptions, AllChoices: true, Unreduced: true, Schedules: 1 + mostAccesses/int64(20+machine.Work())}
	if complete, err := p.exhaustWithin(ctx, machine, all); complete || err != nil {
		return "", err
	}
	const skipped = "there were too many schedules to run those that differ only in the order of unrelated steps, so a race on a plain Go variable may have been missed"
	if machine.HasOpened() {
		return skipped + "; and a second light store that became visible early counted as a preemption", nil
	}
	_, err = p.exhaustWithin(ctx, machine, sched.Bounds{Preemptions: preemptions, AllChoices: true})
	return skipped, err
}

// ReplayScene is [Replay] for a violation that [Interleave] found.
func ReplayScene(schedule string, build func(*Scene)) (story string, err error) {
	rest, ok := strings.CutPrefix(schedule, scenePair+":")
	name, switches, complete := strings.Cut(rest, ":")
	if !ok || !complete || name != "" && name != explore.NoMembarrier {
		return "", fmt.Errorf("schedule %q: want %s::SWITCHES", schedule, scenePair)
	}
	err = withMachine(func(machine *sched.Machine) (err error) {
		story, err = playOfScene(machine, build, name).replay(machine, switches)
		return err
	})
	return story, err
}

// scenePair stands for the pair in a scene's violation.
const scenePair = "scene"

func playOfScene(machine *sched.Machine, build func(*Scene), name string) play {
	s := new(Scene)
	s.scene = explore.Scene{Machine: machine, Build: func() { build(s) }, LacksMembarrier: name == explore.NoMembarrier}
	return play{program: &s.scene, pair: scenePair, name: name}
}
