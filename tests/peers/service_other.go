//go:build !linux

package main

import "time"

// A ticker here is Go's own, whose lateness counts towards every side's latency.
type ticker struct{ *time.Ticker }

func newTicker(period time.Duration) (ticker, error) { return ticker{time.NewTicker(period)}, nil }

func (t ticker) wait() error {
	<-t.C
	return nil
}

func (t ticker) close() { t.Stop() }

func processUsage() (u usage, known bool) { return usage{}, false }

func stayOnCore(int) {}

func nap(d time.Duration) { time.Sleep(d) }
