package offheap

import "os"

// Windows does not remove or rename a file that package os has open.

func markInUse(*os.File) {}

func removeUnlessInUse(path string) { _ = os.Remove(path) }

func replace(path string, draft *os.File) error {
	if err := draft.Close(); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}
