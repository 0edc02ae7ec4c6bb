package lab

import (
	"runtime"
	"time"

	"github.com/offheap/offheap"
	"github.com/offheap/offheap/lab/internal/measure"
)

// reportFormat changes when a field of the JSON form goes or changes its meaning.
const reportFormat = 1

// A Report is what a comparison or an experiment found. Its JSON form can be read
// back, and then written in any [Format].
type Report struct {
	// Format is the version of the JSON form: 1.
	Format int `json:"format"`
	// Experiment is the experiment's name, or empty for a comparison.
	Experiment string `json:"experiment,omitempty"`
	// Command is shown as the way to repeat the run. It is the caller's to set.
	Command string  `json:"command,omitempty"`
	Machine Machine `json:"machine"`
	// Duration and Rounds are as planned for each result.
	Duration time.Duration `json:"duration_ns"`
	Rounds   int           `json:"rounds"`
	// Incomplete says that the run ended early, so results have fewer rounds than
	// planned, or are missing.
	Incomplete bool     `json:"incomplete,omitempty"`
	Results    []Result `json:"results"`
}

// A Machine is where a report was made.
type Machine struct {
	CPU        string `json:"cpu"`
	Cores      int    `json:"cores"` // logical
	GOMAXPROCS int    `json:"gomaxprocs"`
	OS         string `json:"os"`
	Arch       string `json:"arch"`
	Go         string `json:"go"`
	// CAS128, Fence and Build are as in [offheap.PlatformInfo].
	CAS128 string `json:"cas128"`
	Fence  string `json:"fence"`
	Build  string `json:"build"`
	// Clock is what reading the clock costs. Latencies have it taken off.
	Clock time.Duration `json:"clock_ns"`
	// ClockTick is the step in which the clock advances, or zero if it advances between any two readings.
	ClockTick time.Duration `json:"clock_tick_ns,omitempty"`
}

func describeMachine() Machine {
	platform := offheap.Platform()
	return Machine{
		CPU:        processorName(),
		Cores:      runtime.NumCPU(),
		GOMAXPROCS: runtime.GOMAXPROCS(0),
		OS:         platform.OS,
		Arch:       platform.Arch,
		Go:         runtime.Version(),
		CAS128:     platform.CAS128,
		Fence:      platform.Fence,
		Build:      platform.Build,
		Clock:      measure.Clock().Cost,
		ClockTick:  measure.Clock().Tick,
	}
}

// A Result is one pair's figures under one workload.
type Result struct {
	Structure  string `json:"structure"`
	Scheme     string `json:"scheme"`
	Goroutines int    `json:"goroutines"`
	Size       int    `json:"size"`
	// Workload is "pairs" for inserts and removals in turn, "uniform" or "zipf"
	// for random keys, and "inserts", "deletes" or "half-and-half" for a fixed
	// list of updates.
	Workload string `json:"workload"`
	// Reads is the percentage of lookups.
	Reads int `json:"reads"`
	// Bag, Payload and Scanners are as in [Comparison], or zero.
	Bag      int `json:"bag"`
	Payload  int `json:"payload_bytes"`
	Scanners int `json:"scanners"`
	// Part names the part of the survey that the result belongs to.
	Part string `json:"part,omitempty"`
	// Sliced says that the workers took short turns on one processor, so that
	// Visited and Retries are meaningful and the times are not.
	Sliced bool `json:"sliced,omitempty"`
	// Stall says that a reader was to be parked, and Parked that one was. None can
	// be in a structure that protects no node.
	Stall  bool `json:"stall"`
	Parked bool `json:"parked"`
	// Blocked says that the parked reader stopped the workers, and Full that they
	// ran out of the memory that an experiment allows. Neither has a throughput.
	Blocked bool `json:"blocked"`
	Full    bool `json:"full"`
	// BypassesScheme says that the structure's reads protect no node, so that its time says little about the scheme.
	BypassesScheme bool `json:"bypasses_scheme,omitempty"`

	// OpsPerSec is the median over rounds, for all workers together. An insert, a
	// removal and a lookup are one operation each. Low and High are as in [Estimate].
	OpsPerSec     float64 `json:"ops_per_sec"`
	OpsPerSecLow  float64 `json:"ops_per_sec_low"`
	OpsPerSecHigh float64 `json:"ops_per_sec_high"`
	// VsLeak is the time per operation over that of the same structure under a
	// scheme that leaks, round by round. VsHazard is the same against hazard.
	// Each is zero if that scheme was not measured.
	VsLeak   Estimate `json:"vs_leak,omitzero"`
	VsHazard Estimate `json:"vs_hazard,omitzero"`
	// NetPair is the nanoseconds per enqueue and dequeue that are left when the
	// other work of the queues experiment is subtracted, round by round.
	NetPair Estimate `json:"net_pair_ns,omitzero"`

	// ScannedPerSec is the items that the scanners read in a second. It is zero if the structure has no long read.
	ScannedPerSec Estimate `json:"scanned_per_sec,omitzero"`

	// P50, P99 and P999 are percentiles of the latencies sampled in all rounds. One that is too short
	// for the machine's clock is zero.
	P50            time.Duration `json:"p50_ns"`
	P99            time.Duration `json:"p99_ns"`
	P999           time.Duration `json:"p999_ns"`
	LatencySamples int64         `json:"latency_samples"`

	// PeakUnreclaimed and PeakMappedBytes are the highest samples of all rounds.
	PeakUnreclaimed int64 `json:"peak_unreclaimed"`
	PeakMappedBytes int64 `json:"peak_mapped_bytes"`
	// PeakGarbageBytes is PeakUnreclaimed times the mean size of a node, with its header and its payload.
	PeakGarbageBytes int64 `json:"peak_garbage_bytes"`
	// Collections is the most bags that the scheme collected in one instance.
	Collections int64 `json:"collections"`
	// Unsteady says that the garbage reached no steady state, so that the peaks could be higher. Either the collections
	// were too few, or it only grew under a stall.
	Unsteady bool `json:"unsteady,omitempty"`
	// Renewed says that memory grew so far that the instance was replaced in
	// mid-round, which is all that bounds the peaks.
	Renewed bool `json:"renewed,omitempty"`
	// Timeline follows the unreclaimed nodes through a stall: that of the first round, or a longer one if that was too short.
	Timeline []Sample `json:"timeline,omitempty"`

	// Ops counts the operations of all rounds, warm-up included.
	Ops int64 `json:"ops"`
	// Visited and Retries are per operation, for a structure that counts its
	// effort.
	Visited float64 `json:"visited_per_op,omitempty"`
	Retries float64 `json:"retries_per_op,omitempty"`
	// Rounds are the measurements behind OpsPerSec, in order.
	Rounds []Round `json:"rounds"`
}

// An Estimate is a median over rounds with its 95% confidence interval. Fewer
// than six rounds have no such interval, and give their lowest and highest.
type Estimate struct {
	Median float64 `json:"median"`
	Low    float64 `json:"low"`
	High   float64 `json:"high"`
}

// A Round is one measurement of throughput.
type Round struct {
	Ops       int64   `json:"ops"`
	OpsPerSec float64 `json:"ops_per_sec"`
}

// A Sample is the most unreclaimed nodes seen since the sample before.
type Sample struct {
	At          time.Duration `json:"at_ns"`
	Unreclaimed int64         `json:"unreclaimed"`
}
