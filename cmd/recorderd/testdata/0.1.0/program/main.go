// This program was written for release 0.1.0, and must never change. It uses each type that has moved since.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"recorderd/capture"
	"recorderd/capture/gst"
	"recorderd/control"
	"recorderd/timecode"
	"recorderd/wrapper"
)

var (
	_ func(gst.Card, gst.CardOptions) error                                      = gst.Card.Check
	_ func(gst.Card, context.Context, int, gst.CardOptions) (*gst.Source, error) = gst.Card.Open

	_ = gst.CardOptions{Input: "sdi", Mode: "576i25", Timecode: "vitc", DropFrame: "auto", Channels: 2} == gst.CardOptions{}

	_ = []wrapper.Kind{
		wrapper.Dropped, wrapper.Overrun, wrapper.NoSignal, wrapper.AwaitingSignal, wrapper.AudioGap, wrapper.AudioSurplus,
		wrapper.ANCError, wrapper.TimecodeBreak, wrapper.SourceError, wrapper.Recovered, wrapper.FormatChange,
		wrapper.DiskFull, wrapper.WriteError, wrapper.Mark, wrapper.SlowDisk, wrapper.CodecChange, wrapper.DeckError,
		wrapper.AutoStop, wrapper.AttachmentMissing, wrapper.Warning, wrapper.Black, wrapper.Freeze, wrapper.Silence,
		wrapper.Clipping, wrapper.OutOfRange, wrapper.AnalysisSkipped,
		control.Started, control.Closed, control.RecordingFailed, control.Verified, control.VerifyFailed,
		control.Transcoded, control.SourceReady, control.DeckReady,
	}
	_ = []wrapper.Verdict{wrapper.Clean, wrapper.Warnings, wrapper.Losses}
	_ = []wrapper.Codec{wrapper.Uncompressed, wrapper.JPEG2000, wrapper.FFV1, wrapper.Coding{}.Codec}

	_ = wrapper.Report{
		File: "", Summary: "", Identifier: "", Title: "", Created: time.Time{}, Mode: "", Pixels: "",
		AudioChannels: int(0), StartTimecode: "", Frames: int64(0), Seconds: float64(0), FramesBeforeLock: int64(0),
		Captions: true, TimedTextFile: "", SourceLimits: []string{}, Notes: []string{}, History: []string{},

		Verdict:   wrapper.Clean,
		Codec:     wrapper.FFV1,
		Timecodes: []wrapper.TimecodeSummary{{"VITC", "", "", 0}},
		Ancillary: []wrapper.PacketCount{{"41/05", "", 1}},
		Totals:    map[wrapper.Kind]wrapper.Total{wrapper.Mark: {1, 0}},
		Events:    []wrapper.Event{{Kind: wrapper.Mark, Frame: 1, Frames: 1, Samples: 1, Source: "", Note: ""}},
	}
	_ = wrapper.Event{Timecode: "", SourceTimecode: ""} == wrapper.Event{}
	_ = control.Event{Event: wrapper.Event{}, Verdict: wrapper.Clean}.Loss()
	_ = control.Status{Totals: map[wrapper.Kind]wrapper.Total{}, Verdict: wrapper.Clean}
	_ = control.StopReply{}.Verdict == wrapper.Clean
	_ = control.File{Verdict: wrapper.Clean}

	_ func(*wrapper.Writer, wrapper.Event)                                                                               = (*wrapper.Writer).Note
	_ func(*wrapper.Writer) (*wrapper.Report, error)                                                                     = (*wrapper.Writer).Close
	_ func(*wrapper.Reader) (*wrapper.Report, error)                                                                     = (*wrapper.Reader).Report
	_ func(*wrapper.Reader, string) (wrapper.Extras, []wrapper.Event, error)                                             = (*wrapper.Reader).Extras
	_ func(string, wrapper.RecoverOptions) (*wrapper.Report, error)                                                      = wrapper.Recover
	_ func(*wrapper.Reader, string, wrapper.Description, []wrapper.Event, int64, int64) (*wrapper.Report, []byte, error) = (*wrapper.Reader).Excerpt

	_ = wrapper.Options{OnEvent: func(wrapper.Event, bool) {}}
)

func main() {
	mode, err := capture.ParseMode("576i25")
	check(err)
	w, err := wrapper.Create(os.Args[1], wrapper.Options{})
	check(err)
	check(w.Begin(wrapper.Description{Format: capture.Format{Mode: mode, Pixels: capture.V210}, SampleBits: 24}))
	for _, faults := range []capture.Faults{0, capture.Dropped, 0} {
		check(w.WriteFrame(&wrapper.Frame{Timecodes: timecode.NoTimecodes(), Faults: faults}))
	}
	w.Note(wrapper.Event{Kind: wrapper.Mark, Frame: 2})
	report, err := w.Close()
	check(err)
	var events []string
	for _, e := range report.Events {
		events = append(events, fmt.Sprintf("%s at %d", e.Kind, e.Frame))
	}
	fmt.Printf("%d frames, %s: %s\n", report.Frames, report.Verdict, strings.Join(events, ", "))
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
