// Command recorderd records uncompressed SDI to AS-07 MXF, and checks, repairs
// and converts what it recorded.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"
	"github.com/rs/zerolog"

	"recorderd/control"
	"recorderd/internal/service/logging"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/transcode"
	"recorderd/internal/version"
)

type commands struct {
	Version kong.VersionFlag `help:"Print the version."`

	Record    recordCommand    `cmd:"" help:"Make one recording, with no daemon."`
	Serve     serveCommand     `cmd:"" help:"Run the daemon."`
	Ctl       ctlCommand       `cmd:"" help:"Control a daemon over NATS."`
	Verify    verifyCommand    `cmd:"" help:"Check a file's structure, the AS-07 rules and every checksum."`
	Inspect   inspectCommand   `cmd:"" help:"Show a file's format, tracks, timecodes, metadata, parts and events."`
	Extract   extractCommand   `cmd:"" help:"Write out a file's manifest, attachments, captions, timecodes and checksums."`
	Seal      sealCommand      `cmd:"" help:"Read a file back from the disk, verify it, and write its .md5 and .sha256."`
	Amend     amendCommand     `cmd:"" help:"Correct the metadata of a closed file in place."`
	Recover   recoverCommand   `cmd:"" help:"Turn an interrupted NAME.mxf.part into a closed NAME.mxf."`
	Transcode transcodeCommand `cmd:"" help:"Copy a recording to another picture coding, or to Matroska, QuickTime or MP4."`
	Copy      copyCommand      `cmd:"" help:"Copy a recording and its side files to another folder, and prove the copy."`
	Deliver   deliverCommand   `cmd:"" help:"Make a BagIt bag of a recording, with its access copy and side files."`
	Work      workCommand      `cmd:"" help:"Do the transcodes and deliveries that daemons put on the work queue."`
	Batch     batchCommand     `cmd:"" help:"Work with batch sheets."`
	Doctor    doctorCommand    `cmd:"" help:"Check whether this host is ready to record."`

	Completion completionCommand `cmd:"" help:"Print a shell's completion script."`
	Complete   completeCommand   `cmd:"" hidden:""`
	Manual     manualCommand     `cmd:"" hidden:""`
}

// Exit statuses.
const (
	exitDone   = 0
	exitFailed = 1
	exitUsage  = 2
	exitLosses = 3 // a valid file was written, but something is missing from it
)

// exitError gives an error a status other than exitFailed. If err is nil, nothing more is printed.
type exitError struct {
	status int
	err    error
}

func (e exitError) Error() string { return fmt.Sprint(e.err) }
func (e exitError) Unwrap() error { return e.err }

func usageError(err error) error { return exitError{exitUsage, err} }

// env is what a command runs in. Its context ends at SIGINT or SIGTERM.
type env struct {
	ctx            context.Context
	stdout, stderr io.Writer
	log            zerolog.Logger
}

// jsonFlag is shared by the commands that report.
type jsonFlag struct {
	JSON bool `help:"Print one JSON document."`
}

func (e *env) printJSON(v any) error {
	encoder := json.NewEncoder(e.stdout)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(v)
}

func (e *env) printf(format string, args ...any) { fmt.Fprintf(e.stdout, format, args...) }

// printError prints an error on one line.
func (e *env) printError(err error) {
	fmt.Fprintln(e.stderr, "recorderd:", strings.ReplaceAll(err.Error(), "\n", "; "))
}

func main() {
	if len(os.Args) > 1 && (os.Args[1] == "record" || os.Args[1] == "serve") {
		relaxTimers()
	}
	abortOnCrash()
	// When no processor is idle, the Go runtime polls every 20 µs to take one from a goroutine that is in a system
	// call. Ours mostly are in a read or a write. Two spare processors save about 5 % of the CPU time.
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 2)
	// A reader of our output that goes away must not end a recording.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	status := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	os.Exit(status)
}

func newParser(stdout, stderr io.Writer, exit func(int)) *kong.Kong {
	return kong.Must(&commands{}, kong.Name("recorderd"), kong.Description("Records videotape from SDI to AS-07 MXF."),
		kong.Writers(stdout, stderr), kong.Exit(exit), kong.Vars{"version": "recorderd " + version.String()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &watchedWriter{Writer: stdout}
	e := &env{ctx, out, stderr, logging.New(stderr)}
	answered := false // by --help or --version
	command, err := newParser(stdout, stderr, func(int) { answered = true }).Parse(args)
	switch {
	case answered:
		return exitDone
	case err != nil:
		err = usageError(fmt.Errorf("%w; see recorderd --help", err))
	default:
		if name := command.Command(); name == "serve" || name == "record" {
			flush := e.neverWaitForReaders(out)
			defer flush()
		}
		err = command.Run(e)
		if err == nil {
			return exitDone
		}
	}
	exit, has := errors.AsType[exitError](err)
	if !has {
		exit = exitError{exitFailed, err}
	}
	if exit.err != nil {
		e.printError(exit.err)
		if !out.used && slices.Contains(args, "--json") {
			_ = e.printJSON(failureJSON(args[0], exit)) // the exit status reports the failure anyway
		}
	}
	return exit.status
}

// failureJSON is the document of a command that failed with nothing to report.
// For ctl, it has the same form as the daemon's refusals.
func failureJSON(command string, exit exitError) map[string]any {
	if command != "ctl" {
		document := map[string]any{"error": exit.Error()}
		if isTemporary(exit) {
			document["temporary"] = true
		}
		return document
	}
	refusal := control.Error{Code: control.Internal, Message: exit.Error()}
	if exit.status == exitUsage {
		refusal.Code = control.BadRequest
	}
	return map[string]any{"error": refusal}
}

// isTemporary reports whether the same command may work later, with nothing changed but the state of a disk.
func isTemporary(err error) bool {
	causes := []error{fileset.ErrFolderMissing, fileset.ErrNoSpace, disk.ErrLocked, transcode.ErrBusy}
	return disk.IsFull(err) || disk.MayPass(err) ||
		slices.ContainsFunc(causes, func(e error) bool { return errors.Is(err, e) })
}

// watchedWriter notes whether anything was written.
type watchedWriter struct {
	io.Writer
	used bool
}

func (w *watchedWriter) Write(p []byte) (int, error) {
	w.used = true
	return w.Writer.Write(p)
}
