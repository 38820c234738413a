// Command fake-sdi writes the built-in test signal as a feed, for recorderd's
// feed: source. See docs/sources.md.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"

	"golang.org/x/term"

	"recorderd/capture"
	"recorderd/capture/fake"
	"recorderd/capture/feed"
)

func main() { os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr)) }

var errUsage = errors.New("wrong usage")

// run returns the exit status: 0 done, 1 failed, 2 wrong usage or scenario.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	scenario, output, err := parseArgs(args, stdout)
	if err == nil {
		err = write(ctx, scenario, output, stdout, stderr)
	}
	if err == nil || errors.Is(err, flag.ErrHelp) {
		return 0
	}
	fmt.Fprintln(stderr, "fake-sdi:", err)
	if errors.Is(err, errUsage) || errors.Is(err, capture.ErrSpec) {
		return 2
	}
	return 1
}

func parseArgs(args []string, help io.Writer) (s fake.Scenario, output string, err error) {
	s = fake.Default()
	s.Live = false
	flags := flag.NewFlagSet("fake-sdi", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	file := flags.String("scenario", "", "a scenario `file`; the other flags override it")
	flags.StringVar(&s.Mode, "mode", s.Mode, "lines, scan and frame rate")
	flags.StringVar((*string)(&s.Pixels), "pixels", string(s.Pixels), "v210, uyvy or r210")
	flags.IntVar(&s.Channels, "channels", s.Channels, "audio channels, 0 to 16")
	flags.IntVar(&s.SampleRate, "sample-rate", s.SampleRate, "48000 or 96000")
	flags.Int64Var(&s.Frames, "frames", s.Frames, "the number of frames; 0 for no end")
	flags.StringVar(&s.Timecode, "timecode", s.Timecode, "the timecode of the first frame (default 01:00:00:00)")
	flags.BoolVar(&s.Live, "live", s.Live, "write in real time, and tell the reader that the feed cannot wait")
	flags.StringVar(&output, "output", "-", "a `file`, a FIFO, or - for standard output")

	switch err := flags.Parse(args); {
	case errors.Is(err, flag.ErrHelp):
		flags.SetOutput(help)
		flags.Usage()
		return s, "", err
	case err != nil:
		return s, "", fmt.Errorf("%w: %w; see --help", errUsage, err)
	case flags.NArg() > 0:
		return s, "", fmt.Errorf("%w: unexpected %q; see --help", errUsage, flags.Arg(0))
	}
	if *file != "" {
		s, err = fake.Load(*file)
		if err == nil {
			err = flags.Parse(args) // again, over the file's values
		}
	}
	return s, output, err
}

func write(ctx context.Context, scenario fake.Scenario, output string, out, stderr io.Writer) (err error) {
	source, err := fake.Open(ctx, scenario)
	if err != nil {
		return err
	}
	defer source.Close()
	for _, limit := range source.Info().Limits {
		fmt.Fprintln(stderr, "fake-sdi:", limit)
	}
	if output != "-" {
		var file *os.File
		file, err = create(output, scenario)
		if err != nil {
			return err
		}
		defer func() { err = errors.Join(err, file.Close()) }()
		out = file
	}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		return fmt.Errorf("%w: a feed is not for a terminal; give --output, or pipe it to recorderd", errUsage)
	}
	err = feed.NewWriter(out, scenario.Live).Copy(source)
	if errors.Is(err, fake.ErrDied) {
		// A feed that ended between records would look complete.
		_, cut := io.WriteString(out, "VIDE")
		return errors.Join(err, cut)
	}
	return err
}

// create opens a FIFO or a device, or creates a file. It refuses to write an endless feed to a file.
func create(path string, scenario fake.Scenario) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.OpenFile(path, os.O_WRONLY, 0)
	}
	if scenario.Frames == 0 {
		return nil, fmt.Errorf("%w: an endless feed would fill the disk; give --frames", errUsage)
	}
	return os.Create(path)
}
