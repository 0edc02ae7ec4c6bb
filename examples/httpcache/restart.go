package main

import (
	"errors"
	"io"
	"io/fs"
	"log"
	"os"
	"time"

	"github.com/offheap/offheap"
)

// restore loads the entries of the last run. A cache can start cold, so it goes on without a file, or with part of a damaged one.
// It keeps a file that it could not load, in case the path was a mistake.
func restore(path string, entries io.ReaderFrom) error {
	switch err := offheap.LoadFile(path, entries); {
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, offheap.ErrSnapshot):
		log.Printf("%v; renaming it to %s.bad", err, path)
		return os.Rename(path, path+".bad")
	default:
		return err
	}
}

// keepSaved saves the entries beside the running requests, since a process does not always get to shut down. The
// function that it returns stops that, and saves them once more.
func keepSaved(path string, entries io.WriterTo, every time.Duration) (stop func() error) {
	stopped := make(chan struct{})
	go func() {
		for ticks := time.Tick(every); ; {
			select {
			case <-stopped:
				return
			case <-ticks:
				if err := offheap.SaveFile(path, entries); err != nil {
					log.Print(err)
				}
			}
		}
	}()
	return func() error {
		stopped <- struct{}{} // which waits for a save that is running
		return offheap.SaveFile(path, entries)
	}
}
