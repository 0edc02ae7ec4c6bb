package main

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestMain(m *testing.M) {
	serveJob()
	os.Exit(m.Run())
}

var brief = job{Rounds: 1, Duration: 200 * time.Microsecond}

// writeTraces returns a directory in which each trace has that text.
func writeTraces(t *testing.T, text string) string {
	var packed bytes.Buffer
	packer, dir := gzip.NewWriter(&packed), t.TempDir()
	must(io.WriteString(packer, text))
	require.NoError(t, packer.Close())
	for _, trace := range traces {
		require.NoError(t, os.WriteFile(filepath.Join(dir, trace.name+".gz"), packed.Bytes(), 0o666))
	}
	return dir
}

func TestReplayCountsTheKeysThatComeAgain(t *testing.T) {
	keys, err := traces[1].keys(writeTraces(t, "5 3 0 0\n6 1 0 1\n"), 100)
	require.NoError(t, err)
	require.Equal(t, []uint32{5, 6, 7, 6}, keys)
	for _, i := range caches() {
		require.Equal(t, 25.0, must(replay(i.open(room{1 << 20, 1000}), keys, 3, func() {})), i.name)
	}
	for text, complaint := range map[string]string{"": "no requests", "1 1\nx\n": "line 2"} {
		_, err := traces[1].keys(writeTraces(t, text), 100)
		require.ErrorContains(t, err, complaint)
	}
}

func TestEveryWorkloadRuns(t *testing.T) {
	brief := brief
	brief.Traces = writeTraces(t, "1 50 0 0\n20 50 0 1\n")
	for _, w := range workloads(million) {
		// Shrunk, the mixes of every size are the same.
		if family(w.name) == "Mix" && !strings.Contains(w.name, "keys=1k") {
			continue
		}
		if testing.Short() && family(w.name) == "Mix" && !strings.HasSuffix(w.name, "reads=50/goroutines=2") {
			continue
		}
		// A twin only adds busy goroutines, beside which a peer that yields takes seconds.
		if strings.Contains(w.name, "/busy=") && !strings.HasPrefix(w.name, roundTripName) {
			continue
		}
		for _, s := range w.sides {
			o, err := s.measure(brief)
			require.NoError(t, err, "%s on %s", s.impl, w.name)
			require.Positive(t, o.Ops, "%s on %s", s.impl, w.name)
			require.NotEmpty(t, o.Values, "%s on %s", s.impl, w.name)
		}
	}
}

func TestTablesKeepWhatTheyAreGiven(t *testing.T) {
	for _, kind := range []entryKind{setEntries, wordEntries, textEntries} {
		for _, i := range kind.tables(readingSchemes) {
			m := i.open(load{keys: 300})
			do := func(a action, keys int) (hits int) {
				var c client
				forKeys(keys, a, func(r []request) { m.apply(r, &c) })
				require.Zero(t, c.wrong, "%s of %s", i.name, kind)
				return c.hits
			}
			do(store, 300)
			do(store, 50)
			stored := do(lookup, 600)
			do(remove, 100)
			require.Equal(t, []int{300, 0, 200}, []int{stored, do(lookup, 100), do(lookup, 600)}, "%s of %s", i.name, kind)
		}
	}
}

func TestQueuesKeepTheirOrder(t *testing.T) {
	var sent parcel
	for _, i := range slices.Concat(pipes(), batchPipes()) {
		q := i.open(queueBurst)
		for range 3 {
			sent.issue()
			items, received := sent.items[:7*batchSize], make([]uint64, 7*batchSize)
			q.send(items)
			q.receive(received)
			require.Equal(t, items, received, i.name)
		}
	}
}

// A faultyTable changes each request before the real table sees it.
type faultyTable struct {
	table
	spoil func(*request, *client)
}

func (f faultyTable) apply(requests []request, c *client) {
	for _, r := range requests {
		f.spoil(&r, c)
		f.table.apply([]request{r}, c)
	}
}

type faultyQueue struct{ channel }

func (q faultyQueue) exchange(items []uint64) { q.channel.exchange(items); clear(items) }
func (q faultyQueue) receive(items []uint64) {
	q.channel.receive(items)
	for i := range items {
		items[i] *= 2
	}
}

func TestFaultsFailTheMeasurement(t *testing.T) {
	for complaint, spoil := range map[string]func(*request, *client){
		"of lookups hit": func(r *request, _ *client) {
			if r.action == store && r.key%8 != 0 {
				r.action = remove
			}
		},
		errValues.Error(): func(r *request, c *client) { c.sawWord(r.key, 0) },
	} {
		open := func(l load) table { return faultyTable{wordMaps(nil)[0].open(l), spoil} }
		for _, reads := range []int{100, 50} {
			_, err := mix{wordEntries, 200, reads, 2, 1}.measure(brief, open)
			require.ErrorContains(t, err, complaint)
		}
		_, err := fill{wordEntries, 200}.measure(brief, open)
		require.Error(t, err)
	}
	_, err := pairs{2}.measure(brief, func(n int) fifo { return faultyQueue{make(channel, n)} })
	require.ErrorIs(t, err, errItems)
	_, err = pipeline{1, 2, 2, false}.measure(brief, func(n int) pipe { return faultyQueue{make(channel, n)} })
	require.ErrorIs(t, err, errItems)
}

// A faultyStore changes each session before the real store sees it.
type faultyStore struct {
	sessionStore
	spoil func(token *string, s *session)
}

func (f faultyStore) store(token string, s session) {
	f.spoil(&token, &s)
	f.sessionStore.store(token, s)
}

func TestServiceNoticesALostOrDamagedSession(t *testing.T) {
	for name, spoil := range map[string]func(*string, *session){
		"lost":       func(token *string, _ *session) { *token += "x" },
		"another's":  func(_ *string, s *session) { *s = newSession(s.User + 1) },
		"cut string": func(_ *string, s *session) { s.Agent = s.Agent[1:] },
	} {
		_, err := service{200, time.Millisecond}.measure(brief, func(int) sessionStore { return faultyStore{newShardedSessions(), spoil} })
		require.ErrorContains(t, err, "found no session, or a wrong one", name)
	}
}

// A stoppedStore holds up every read until a time.
type stoppedStore struct {
	sessionStore
	until time.Time
}

func (s stoppedStore) read(token string, x *exchange) {
	time.Sleep(time.Until(s.until))
	s.sessionStore.read(token, x)
}

// A generator that waited for answers would send few requests during a stall, and so hide it.
func TestServiceKeepsSendingThroughAStall(t *testing.T) {
	s, store := service{200, 10 * time.Millisecond}, newShardedSessions()
	s.populate(store)
	const stall = 500 * time.Millisecond
	until := time.Now().Add(stall)
	served := must(serve(s.length, s.requestsTo(stoppedStore{store, until})))
	require.EqualValues(t, s.length/arrivalPeriod*arrivalGroup, served.latency.TotalCount())
	require.Greater(t, time.Duration(served.latency.ValueAtPercentile(50)), stall/10)
}

func TestPublishedSubjectsExist(t *testing.T) {
	for _, s := range published() {
		_, ok := findSide(s)
		require.True(t, ok, s.String())
	}
}

func TestRatiosAreTakenRoundByRoundAgainstTheBestPeer(t *testing.T) {
	r := newResults()
	for impl, times := range map[string]series{"ours": {10, 20, 40}, "slow": {90, 90, 90}, "fast": {30, 20, 60}} {
		r.figures[subject{"W", impl}] = map[string]series{nsPerOp: times}
	}
	c := comparison{workload: "W", ours: "ours", peers: []string{"slow", "fast"}}
	peer, _ := c.bestPeer(r)
	require.Equal(t, "fast", peer)
	require.Equal(t, series{3, 1, 1.5}, c.ratios(r, nsPerOp, peer, c.ours))
	c.peers = append(c.peers, "absent")
	_, ok := c.bestPeer(r)
	require.False(t, ok)
}

func TestNumbersHaveTwoDigits(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 0.00672: "0.0067", 0.996: "1.0", 1.04: "1.0", 9.96: "10", 149: "150", 1585: "1600"} {
		require.Equal(t, want, number(value))
	}
}

func TestCommandRunsSavesAndReports(t *testing.T) {
	dir := t.TempDir()
	saved, chart := filepath.Join(dir, "results.txt"), filepath.Join(dir, "chart.svg")
	var measured, live, replayed, markdown bytes.Buffer
	require.NoError(t, run(strings.Fields("-run Bounded/producers=4/consumers=4$ -impl ^(segmented|channel)$ -rounds 2 -duration 1ms"), &measured, &live))
	var order []string
	for line := range strings.Lines(measured.String()) {
		if _, rest, ok := strings.Cut(line, implKey); ok {
			order = append(order, strings.Fields(rest)[0])
		}
	}
	require.Equal(t, []string{"segmented", "channel", "channel", "segmented"}, order)

	require.NoError(t, os.WriteFile(saved, measured.Bytes(), 0o666))
	require.NoError(t, run([]string{"-from", saved}, &replayed, io.Discard))
	require.Equal(t, live.String(), "\n"+replayed.String())
	require.NoError(t, run([]string{"-from", saved, "-markdown", "-chart", chart}, &markdown, io.Discard))
	require.Contains(t, markdown.String(), "| queue, 4 senders, 4 receivers | channel |")
	require.Contains(t, markdown.String(), "| producers=4 consumers=4 | channel |")
	require.Contains(t, string(must(os.ReadFile(chart))), "against channel")
}

func TestBadUsageIsRefused(t *testing.T) {
	for args, complaint := range map[string]string{
		"-run (": "regexp", "-run nothing": "nothing matches", "-rounds 0": "-rounds", "-duration 1h": "-duration",
		"-markdown": "-from", "-from go.mod": "no results", "Pairs": "unexpected argument",
	} {
		require.ErrorContains(t, run(strings.Fields(args), io.Discard, io.Discard), complaint, args)
	}
}
