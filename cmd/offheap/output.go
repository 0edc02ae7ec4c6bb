package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/offheap/offheap/lab"
)

var outputFormats = []string{string(lab.FormatTable), string(lab.FormatJSON), string(lab.FormatCSV), string(lab.FormatBench)}

// An output is the --format and --html flags.
type output struct {
	format choice
	html   string
}

// bind takes the formats that come before the usual ones. The first of all is the default.
func (o *output) bind(cmd *cobra.Command, first ...string) {
	o.format.bind(cmd, append(first, outputFormats...)...)
	cmd.Flags().Var(pathFlag(&o.html), "html", "also write a page with charts to `FILE`")
}

// A choice is the --format flag.
type choice string

func (c *choice) bind(cmd *cobra.Command, formats ...string) {
	*c = choice(formats[0])
	cmd.Flags().Var(typed[choice]{c, "string", func(text string) (choice, error) {
		if format := strings.ToLower(strings.TrimSpace(text)); slices.Contains(formats, format) {
			return choice(format), nil
		}
		return "", fmt.Errorf("unknown --format %q; valid names: %s", text, strings.Join(formats, ", "))
	}}, "format", "`format` of the results: "+strings.Join(formats, ", "))
	completeFlag(cmd, "format", formats...)
}

func (c *choice) bindTableOrJSON(cmd *cobra.Command) { c.bind(cmd, outputFormats[:2]...) }

func (c choice) isJSON() bool { return lab.Format(c) == lab.FormatJSON }

// jsonFormat changes when a field of the JSON of list, stress or explore goes or changes its meaning.
const jsonFormat = 1

func writeJSON(out io.Writer, document any) error {
	encoder := json.NewEncoder(out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(document)
}

// A checkedWriter remembers its first error, so that no command has to check each line that it prints.
type checkedWriter struct {
	to  io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (n int, err error) {
	n, err = w.to.Write(p)
	w.err = cmp.Or(w.err, err)
	return n, err
}

// probe finds a file that refuses every write, before any work is done.
func (w *checkedWriter) probe() error {
	if _, isFile := w.to.(*os.File); isFile {
		_, _ = w.Write(nil)
	}
	return w.err
}

// deliver checks the flags, measures, and writes whatever results there are, even
// after a failure or an interruption.
func (o *output) deliver(cmd *cobra.Command, measure func(progress func(done, total int, now string)) (*lab.Report, error)) error {
	if err := checkWritable(o.html); err != nil {
		return err
	}
	bar := newProgress(cmd.ErrOrStderr())
	report, err := measure(bar.update)
	bar.clear()
	if errors.Is(err, lab.ErrSettings) {
		return usageError{err}
	} else if report == nil {
		return err
	}
	report.Command = commandLine(cmd)
	// The page goes first, since a closed pipe on standard output ends the process.
	if o.html != "" && len(report.Results) > 0 {
		err = errors.Join(err, writePage(o.html, report))
	}
	return errors.Join(err, report.Write(cmd.OutOrStdout(), lab.Format(o.format)))
}

// checkWritable leaves the path as it was, so a run that fails costs no old page.
func checkWritable(path string) (err error) {
	if path == "" {
		return nil
	}
	defer func() {
		if err != nil {
			err = usagef("--html: %w", err)
		}
	}()
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		return errors.Join(file.Close(), os.Remove(path))
	}
	if errors.Is(err, fs.ErrExist) {
		if file, err = os.OpenFile(path, os.O_WRONLY, 0); err == nil {
			return file.Close()
		}
	}
	return err
}

func writePage(path string, report *lab.Report) error {
	var page bytes.Buffer
	if err := report.Write(&page, lab.FormatHTML); err != nil {
		return err
	}
	return os.WriteFile(path, page.Bytes(), 0o666)
}

var plainWord = regexp.MustCompile(`^[\w./,:=@+-]+$`)

// shellLine returns a command with its arguments as a shell would need them.
func shellLine(command string, args ...string) string {
	for _, arg := range args {
		if !plainWord.MatchString(arg) {
			arg = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
		command += " " + arg
	}
	return command
}

func argsOf(cmd *cobra.Command) []string {
	args, _ := cmd.Context().Value(argsKey{}).([]string)
	return args
}

func commandLine(cmd *cobra.Command) string { return shellLine(cmd.Root().Name(), argsOf(cmd)...) }
