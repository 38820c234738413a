// Command fake-deck is a Sony 9-pin deck on a pseudo-terminal. It prints the
// port's name, for a channel's deck key, and runs until it is interrupted.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"
	"time"

	"recorderd/internal/testutil/simdeck"
	"recorderd/timecode"
)

func main() {
	tape := simdeck.Tape{}
	start := flag.String("timecode", "01:00:00:00", "the timecode at the start of the tape")
	link := flag.String("link", "", "make a symbolic link to the port at this `path`")
	flag.IntVar(&tape.Base, "fps", 30, "25, or 30 for 29.97")
	flag.DurationVar(&tape.Length, "length", time.Minute, "the length of the tape")
	flag.DurationVar(&tape.At, "at", 0, "the starting position, as time from the start of the tape")
	flag.Float64Var(&tape.WindingSpeed, "winding-speed", 30, "the winding speed, as a multiple of play speed")
	flag.Parse()
	if err := run(tape, *start, *link); err != nil {
		fmt.Fprintln(os.Stderr, "fake-deck:", err)
		os.Exit(1)
	}
}

func run(tape simdeck.Tape, start, link string) (err error) {
	tape.Start, err = timecode.Parse(start)
	if err != nil {
		return err
	}
	if tape.Base != 25 && tape.Base != 30 || !tape.Start.Valid(tape.Base) || tape.At < 0 || tape.At > tape.Length ||
		tape.WindingSpeed <= 0 {
		return errors.New("--fps, --timecode, --at or --winding-speed is out of range; see --help")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	d, err := simdeck.Open(tape)
	if err != nil {
		return err
	}
	defer d.Close()
	if link != "" {
		if err := os.Symlink(d.Path(), link); err != nil {
			return err
		}
		defer os.Remove(link)
	}
	fmt.Println(d.Path())
	<-ctx.Done()
	return nil
}
