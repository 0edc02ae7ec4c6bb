package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime/pprof"
	"strconv"
	"time"

	"golang.org/x/perf/benchfmt"
)

// jobVariable, in the environment, makes this program run one job and exit.
const jobVariable = "OFFHEAP_PEERS_JOB"

// A job is one measurement of one implementation. Each gets a process of its own,
// so that none pays for another's heap or inherits its pages.
type job struct {
	Workload, Impl string
	Round, Rounds  int
	Duration       time.Duration
	Profile        string
	Traces         string // a directory
}

// phase is how far into the collector's cycle this round begins, from 0 to 1.
func (j job) phase() float64 { return (float64(j.Round) + 0.5) / float64(j.Rounds) }

// An outcome is what a job found.
type outcome struct {
	Ops    int
	Values []benchfmt.Value
	Timed  interval // if the workload has a control
}

// add keeps five digits, which is more than any measurement here has.
func (o *outcome) add(value float64, unit string) {
	value, _ = strconv.ParseFloat(strconv.FormatFloat(value, 'g', 5, 64), 64)
	o.Values = append(o.Values, benchfmt.Value{Value: value, Unit: unit})
}

func (j job) inChild() (o outcome, err error) {
	self, err := os.Executable()
	if err != nil {
		return o, err
	}
	request, err := json.Marshal(j)
	if err != nil {
		return o, err
	}
	var complaint bytes.Buffer
	child := exec.Command(self)
	child.Env, child.Stderr = append(os.Environ(), jobVariable+"="+string(request)), &complaint
	reply, err := child.Output()
	if err != nil {
		return o, fmt.Errorf("%s: %w\n%s", subject{j.Workload, j.Impl}, err, bytes.TrimSpace(complaint.Bytes()))
	}
	err = json.Unmarshal(reply, &o)
	return o, err
}

// serveJob returns only if this process is not a job's.
func serveJob() {
	request := os.Getenv(jobVariable)
	if request == "" {
		return
	}
	if err := answer(request); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

func answer(request string) error {
	var j job
	if err := json.Unmarshal([]byte(request), &j); err != nil {
		return err
	}
	s, ok := findSide(subject{j.Workload, j.Impl})
	if !ok {
		return errors.New("no such workload or implementation")
	}
	o, err := s.measure(j)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(o)
}

// profiled runs the part of a job that a CPU profile should cover.
func (j job) profiled(part func()) error {
	if j.Profile == "" {
		part()
		return nil
	}
	file, err := os.Create(j.Profile)
	if err != nil {
		return err
	}
	if err = pprof.StartCPUProfile(file); err == nil {
		part()
		pprof.StopCPUProfile()
	}
	return errors.Join(err, file.Close())
}

// check ends the job's process if a container fails; the parent reports why.
func check(err error) {
	if err != nil {
		panic(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
