package analysis

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func formatOf(t testing.TB, mode string, p capture.Pixels, channels int) capture.Format {
	m, err := capture.ParseMode(mode)
	if err != nil {
		t.Fatal(err)
	}
	return capture.Format{Mode: m, Pixels: p, Channels: channels, SampleRate: 48000}
}

// bench is an Analyzer and the events that it has ended.
type bench struct {
	*Analyzer
	events []report.Event
	// announcedAt is the frame at which each kind was first announced.
	announcedAt map[report.Kind]int64
	in          Input
	packed      []byte
}

func fileOf(f capture.Format) File {
	file := File{Description: wrapper.Description{Format: f}, SourceChannels: f.Channels}
	for c := range f.Channels {
		file.StoredChannels = append(file.StoredChannels, c)
	}
	return file
}

func newBench(f capture.Format) *bench {
	return benchOf(fileOf(f), Settings{Black: time.Second, Freeze: time.Second, Silence: time.Second})
}

func benchOf(file File, s Settings) *bench {
	b := &bench{announcedAt: map[report.Kind]int64{}, packed: make([]byte, file.Description.Format.PictureBytes())}
	b.in = Input{Timecodes: timecode.NoTimecodes(), TopFieldFirst: file.Description.TopFieldFirst()}
	b.Analyzer = New(file, s, func(e report.Event, ended bool) {
		if ended {
			b.events = append(b.events, e)
			return
		}
		b.RequestThumbnail(e)
		if _, seen := b.announcedAt[e.Kind]; !seen {
			b.announcedAt[e.Kind] = b.frame
		}
	})
	return b
}

func (b *bench) add(picture []byte, audio []int32) {
	b.in.Picture = picture
	b.in.Audio = audio
	b.Frame(&b.in)
}

func (b *bench) show(p *tapefault.Picture, audio []int32) {
	p.Store(b.packed)
	b.add(b.packed, audio)
}

// judge finishes, and returns the report that a file would get.
func (b *bench) judge() *report.Report {
	r := &report.Report{Analysis: b.Finish(true), Frames: b.frame, Totals: map[report.Kind]report.Total{}}
	r.Events = slices.Clone(b.events)
	slices.SortStableFunc(r.Events, func(a, b report.Event) int { return int(a.Frame - b.Frame) })
	for _, e := range r.Events {
		report.Count(r.Totals, e)
	}
	r.Judge(true)
	return r
}

func describe(events []report.Event) (lines []string) {
	for _, e := range events {
		lines = append(lines, strings.TrimSpace(fmt.Sprintf("%s %s %d+%d", e.Severity, e.Kind, e.Frame, e.Frames)))
	}
	return lines
}

// expect finishes, and compares the severity, kind and frames of all events.
func (b *bench) expect(t *testing.T, want ...string) *report.Report {
	t.Helper()
	r := b.judge()
	if got := describe(r.Events); !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q\n%+v", got, want, r.Events)
	}
	return r
}

// audioOf makes one frame of audio. Each channel is a function of the time in seconds, with 1 as full scale.
func audioOf(f capture.Format, frame int64, channels ...func(t float64) float64) []int32 {
	audio := make([]int32, 0, f.Samples(frame)*len(channels))
	first := f.SamplesBefore(frame)
	for i := range int64(f.Samples(frame)) {
		for _, channel := range channels {
			v := min(max(channel(float64(first+i)/float64(f.SampleRate)), -1), 1)
			audio = append(audio, int32(v*math.MaxInt32)&^0xff)
		}
	}
	return audio
}
