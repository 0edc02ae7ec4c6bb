// Offheap measures and checks every structure of the catalogue under every
// reclamation scheme. Run "offheap --help", or see docs/command.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap"
)

// The exit codes.
const (
	exitOK      = 0
	exitFailure = 1 // a violation, a failure, or an interrupted run
	exitUsage   = 2
)

// commands is filled by the init function of each command's file.
var commands []func() *cobra.Command

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // the first signal winds the run up; a second kills it
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run executes one command line and returns its exit code.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	out := &checkedWriter{to: stdout}
	root.SetOut(out)
	root.SetErr(stderr)
	addCobrasCommands(root)
	parsed := false
	root.PersistentPreRunE = func(*cobra.Command, []string) error { parsed = true; return out.probe() }

	cmd, err := root.ExecuteContextC(context.WithValue(ctx, argsKey{}, args))
	if out.err != nil && !errors.Is(err, out.err) {
		err, parsed = errors.Join(err, out.err), true
	}
	switch {
	case err == nil:
		return exitOK
	case !parsed || errors.As(err, new(usageError)):
		fmt.Fprintf(stderr, "offheap: %v\nRun '%s --help' for usage.\n", err, cmd.CommandPath())
		return exitUsage
	case errors.Is(err, context.Canceled):
		fmt.Fprintln(stderr, "offheap: interrupted")
	default:
		fmt.Fprintf(stderr, "offheap: %v\n", err)
	}
	return exitFailure
}

// argsKey finds the command line's arguments in a command's context.
type argsKey struct{}

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "offheap",
		Short: "Measure and check lock-free structures under memory reclamation schemes",
		Long: `Measure and check lock-free structures under memory reclamation schemes.

Results go to standard output, and progress to standard error on a terminal.
Ctrl-C prints the results so far. The exit code is 0 if all is well, 1 for a
violation, a failure or an interrupted run, and 2 for bad usage.`,
		Example: `  offheap list
  offheap compare --structure queue,set --scheme refcount,hazard
  offheap experiment exhaustion
  offheap stress --structure stack --duration 5s`,
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("offheap {{.Version}}\n")
	for _, newCommand := range commands {
		root.AddCommand(newCommand())
	}
	return root
}

// addCobrasCommands adds help and completion, and makes them refuse what they do not know. Left alone, they would
// print their usage and succeed. It comes after SetOut, since the completion scripts keep their writer.
func addCobrasCommands(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				_, _, err := root.Find(args)
				return err
			}
		case "completion":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				if len(args) > 0 {
					return usagef("unknown shell %q; valid names: bash, fish, powershell, zsh", args[0])
				}
				return nil
			}
			cmd.RunE = func(cmd *cobra.Command, _ []string) error { return cmd.Help() }
		}
	}
}

func version() string {
	module, toolchain := "(devel)", "unknown Go"
	if info, ok := debug.ReadBuildInfo(); ok {
		toolchain = info.GoVersion
		if info.Main.Version != "" {
			module = info.Main.Version
		}
	}
	return fmt.Sprintf("%s, %s, %s", module, toolchain, offheap.Platform())
}

// A usageError is the user's mistake, and ends the command with exitUsage.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }
