package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
	"golang.org/x/perf/benchfmt"
	"gonum.org/v1/gonum/stat"

	"github.com/offheap/offheap"
)

// A subject is one implementation on one workload.
type subject struct{ workload, impl string }

const implKey = "/impl="

func (s subject) String() string { return s.workload + implKey + s.impl }

// A series is one figure, round by round.
type series []float64

func (s series) median() float64 {
	sorted := slices.Sorted(slices.Values(s))
	return (sorted[(len(s)-1)/2] + sorted[len(s)/2]) / 2
}

func (s series) mean() float64 { return stat.Mean(s, nil) }

// over divides round by round, for as many rounds as both finished.
func (s series) over(divisor series) (ratios series) {
	for i := range min(len(s), len(divisor)) {
		ratios = append(ratios, s[i]/divisor[i])
	}
	return ratios
}

type results struct {
	config   []benchfmt.Config
	subjects []subject                     // in order of first appearance
	figures  map[subject]map[string]series // by unit
}

func newResults() *results { return &results{figures: map[subject]map[string]series{}} }

func (r *results) add(result *benchfmt.Result) {
	workload, impl, ok := strings.Cut(result.Name.String(), implKey)
	if !ok {
		return
	}
	if r.config == nil {
		r.config = result.Clone().Config
	}
	s := subject{workload, impl}
	if r.figures[s] == nil {
		r.subjects, r.figures[s] = append(r.subjects, s), map[string]series{}
	}
	for _, v := range result.Values {
		if v.OrigUnit != "" { // the reader turns nanoseconds into seconds
			v.Value, v.Unit = v.OrigValue, v.OrigUnit
		}
		r.figures[s][v.Unit] = append(r.figures[s][v.Unit], v.Value)
	}
}

func readResults(path string) (*results, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	saved, reader := newResults(), benchfmt.NewReader(file, path)
	for reader.Scan() {
		switch record := reader.Result().(type) {
		case *benchfmt.Result:
			saved.add(record)
		case *benchfmt.SyntaxError:
			return nil, record
		}
	}
	if reader.Err() == nil && len(saved.subjects) == 0 {
		return nil, fmt.Errorf("%s holds no results of this command", path)
	}
	return saved, reader.Err()
}

// machine describes where, and against which versions, results are measured.
func machine() (config []benchfmt.Config) {
	set := func(key string, value any) {
		config = append(config, benchfmt.Config{Key: key, Value: fmt.Append(nil, value), File: true})
	}
	set("goos", runtime.GOOS)
	set("goarch", runtime.GOARCH)
	set("cpu", cpuid.CPU.BrandName)
	set("gomaxprocs", runtime.GOMAXPROCS(0))
	set("go", runtime.Version())
	set("platform", offheap.Platform())
	if build, ok := debug.ReadBuildInfo(); ok {
		for _, module := range build.Deps {
			for _, peer := range []string{"xsync", "gopkg", "fastcache", "freecache", "ristretto", "otter", "google/btree", "tidwall/btree"} {
				if strings.Contains(module.Path+"/", "/"+peer+"/") {
					set(strings.ReplaceAll(peer, "/", "-"), module.Version)
				}
			}
		}
	}
	return config
}
