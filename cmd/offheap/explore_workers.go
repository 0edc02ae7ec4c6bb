package main

// The explorer's scheduler is one to a process. So the command starts a copy of itself for each core, and passes
// each one parts of pairs, as lines of JSON.

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"sync"

	"github.com/offheap/offheap/lab"
	"github.com/offheap/offheap/lab/catalog"
)

// An outcome is what came of exploring one pair. Its time is that of all cores together.
type outcome struct {
	pair catalog.Pair
	lab.Exploration
	violation *lab.Violation
	err       error // any other
}

func outcomeOf(pair catalog.Pair, result lab.Exploration, err error) outcome {
	if violation, ok := errors.AsType[*lab.Violation](err); ok {
		return outcome{pair, result, violation, nil}
	}
	return outcome{pair, result, nil, err}
}

type request struct {
	Pair     string
	Settings lab.ExploreSettings
}

type reply struct {
	lab.Exploration
	Passed bool
}

// A sharedPair is a pair whose parts are with the workers.
type sharedPair struct {
	replies chan reply
	ctx     context.Context // ends once a part has failed
	cancel  context.CancelFunc
}

// exploreAll yields an outcome for each pair, in order. If a part fails, or its worker does, this process explores
// the whole pair again. So what is reported does not depend on the number of cores.
func exploreAll(ctx context.Context, pairs []catalog.Pair, settings lab.ExploreSettings) iter.Seq[outcome] {
	return func(yield func(outcome) bool) {
		const mostParts, partsPerCore = 16, 16
		cores := runtime.GOMAXPROCS(0)
		parts := min((partsPerCore*cores+len(pairs)-1)/len(pairs), mostParts)
		ctx, cancel := context.WithCancel(ctx)
		var workers sync.WaitGroup
		defer workers.Wait()
		defer cancel()

		shared, jobs := make([]sharedPair, len(pairs)), make(chan func(*worker), len(pairs)*parts)
		for i, pair := range pairs {
			s := &shared[i]
			s.replies = make(chan reply, parts)
			s.ctx, s.cancel = context.WithCancel(ctx)
			for part := range parts {
				r := request{pair.String(), settings}
				r.Settings.Part, r.Settings.Parts = part, parts
				jobs <- func(w *worker) { s.run(w, r) }
			}
		}
		close(jobs)
		for range min(cores, len(jobs)) {
			workers.Go(func() {
				var w worker
				defer w.stop()
				for job := range jobs {
					job(&w)
				}
			})
		}
		for i, pair := range pairs {
			if !yield(shared[i].gather(ctx, pair, settings)) {
				return
			}
		}
	}
}

func (s *sharedPair) run(w *worker, r request) {
	answer := w.ask(s.ctx, r)
	if !answer.Passed {
		s.cancel()
	}
	s.replies <- answer
}

func (s *sharedPair) gather(ctx context.Context, pair catalog.Pair, settings lab.ExploreSettings) outcome {
	sum, passed := lab.Exploration{Exhausted: true}, true
	for range cap(s.replies) {
		r := <-s.replies
		sum, passed = sum.Plus(r.Exploration), passed && r.Passed
	}
	switch {
	case passed:
		return outcomeOf(pair, sum, nil)
	case ctx.Err() != nil:
		return outcomeOf(pair, sum, ctx.Err())
	}
	result, err := lab.Explore(ctx, pair, settings)
	return outcomeOf(pair, result, err)
}

// A worker is a copy of this program, which is started when it is needed.
type worker struct {
	process  *exec.Cmd
	requests io.WriteCloser
	replies  *json.Decoder
}

const workerVariable = "OFFHEAP_EXPLORE_WORKER"

func (w *worker) start() error {
	self, err := os.Executable()
	if err != nil {
		return err
	}
	process := exec.Command(self)
	process.Env = append(os.Environ(), workerVariable+"=1", "GOMAXPROCS=1")
	requests, err := process.StdinPipe()
	if err != nil {
		return err
	}
	replies, err := process.StdoutPipe()
	if err == nil {
		err = process.Start()
	}
	if err == nil {
		*w = worker{process, requests, json.NewDecoder(replies)}
	}
	return err
}

// ask returns a reply that has not passed if anything goes wrong. When the context ends it closes the worker's input,
// and the worker then replies with what it has done so far.
func (w *worker) ask(ctx context.Context, r request) (answer reply) {
	if ctx.Err() != nil || w.process == nil && w.start() != nil {
		return answer
	}
	requests := w.requests
	keep := context.AfterFunc(ctx, func() { requests.Close() })
	err := json.NewEncoder(requests).Encode(r)
	if err == nil {
		err = w.replies.Decode(&answer)
	}
	if !keep() || err != nil {
		w.stop()
	}
	return answer
}

func (w *worker) stop() {
	if w.process != nil {
		w.requests.Close()
		_ = w.process.Wait() // what it failed to do is done again
		w.process = nil
	}
}

// A worker never reaches main, so a test binary can be one too. It serves from another goroutine, since this one is
// locked to its thread.
func init() {
	if os.Getenv(workerVariable) != "" {
		signal.Ignore(os.Interrupt) // the parent decides
		var serving sync.WaitGroup
		serving.Go(func() { serve(os.Stdin, os.Stdout) })
		serving.Wait()
		os.Exit(exitOK)
	}
}

// serve answers requests until its input ends, which also stops the one that is running.
func serve(in io.Reader, out io.Writer) {
	ctx, cancel := context.WithCancel(context.Background())
	requests := make(chan request, 1)
	go func() {
		defer cancel()
		defer close(requests)
		for decoder := json.NewDecoder(in); ; {
			var r request
			if decoder.Decode(&r) != nil {
				return
			}
			requests <- r
		}
	}()
	for r := range requests {
		var answer reply
		pair, err := pairOf(r.Pair)
		if err == nil {
			answer.Exploration, err = lab.Explore(ctx, pair, r.Settings)
		}
		answer.Passed = err == nil
		if json.NewEncoder(out).Encode(answer) != nil {
			return
		}
	}
}
