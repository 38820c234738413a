package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/realsignal"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
)

// recordSignals records a feed that has each frame's packets, and audio, and returns the file.
func recordSignals(t *testing.T, mode string, frames [][]vanc.Packet, audio []int32, flags ...string) string {
	format := capture.Format{Mode: modeOf(t, mode), Pixels: capture.UYVY, Channels: 1, SampleRate: 48000}
	audio = append(audio, make([]int32, format.SamplesBefore(int64(len(frames))))...)
	picture := bytes.Repeat([]byte{128, 16}, format.PictureBytes()/2)
	source, pipe := fifo(t)
	w := feed.NewWriter(pipe, false)
	done := make(chan error)
	go func() {
		var err error
		for n, packets := range frames {
			f := capture.Frame{Format: format, Counter: uint64(n)}
			f.Sound = audio[format.SamplesBefore(int64(n)):format.SamplesBefore(int64(n+1))]
			for i, p := range packets {
				line := capture.Line{Number: 9 + i, V210: make([]byte, (format.Width+47)/48*128)}
				vanc.Blank(line.V210)
				_, putErr := vanc.PutWords(line.V210, format.Width, 0, false, p.AppendWords(nil))
				err = errors.Join(err, putErr)
				f.Lines = append(f.Lines, line)
			}
			err = errors.Join(err, w.WriteFrame(&f, bytes.NewReader(picture)))
		}
		done <- errors.Join(err, pipe.Close())
	}()
	path := t.TempDir() + "/tape.mxf"
	succeeds(t, append([]string{"record", "--source", source, "--output", path, "--no-analysis"}, flags...)...)
	check(t, <-done)
	return path
}

func extractTo(t *testing.T, path string) string {
	dir := t.TempDir()
	succeeds(t, "extract", path, "--to", dir)
	return dir + "/"
}

func TestEveryRealCaptionServiceIsExtracted(t *testing.T) {
	frames := realsignal.Packets(t, "BigBuckBunny_256x144-24fps.mcc")[:110]
	path := recordSignals(t, "486p23.98", frames, nil, "--set", "language=en", "--set", "title=Bunny")
	services := reportOf(t, path).CaptionServices
	testenv.Same(t, "the main service", services[0], report.CaptionService{Name: "708-1", Cues: 2, Main: true})
	testenv.Same(t, "services", len(services), 8)

	dir := extractTo(t, path)
	names, err := filepath.Glob(dir + "captions.*")
	check(t, err)
	testenv.Same(t, "files", len(names), 3*len(services)+2)
	contains(t, slurp(t, dir+"captions.vtt"), "WEBVTT\nType: caption\nLanguage: eng\n", "Originating File: tape.mxf\n",
		"Title: Bunny\n", "00:00:03.753 --> 00:00:04.587\n- FINE.\n2024.\n")
	for name, text := range map[string]string{"captions": "THAT'S A STRETCH", "captions.708-3": "ÉTIREMENT"} {
		for _, extension := range []string{".vtt", ".srt"} {
			contains(t, string(testenv.Run(t, "ffmpeg", "-i", dir+name+extension, "-f", "ass", "-")), text)
		}
	}
	contains(t, slurp(t, dir+"captions.cc3.ttml"), "ESTIRAMITO")
	contains(t, slurp(t, dir+"captions.field2.scc"), "Scenarist_SCC", "1520")

	// The name of a further service is known only at the end, and is not replaced either.
	taken := put(t, t.TempDir()+"/captions.cc3.srt", "mine")
	exits(t, exitFailed, "extract", path, "--to", filepath.Dir(taken))
	left, err := os.ReadDir(filepath.Dir(taken))
	check(t, err)
	testenv.Same(t, "what is left", fmt.Sprint(len(left), slurp(t, taken)), "1mine")

	part := t.TempDir() + "/part.mxf"
	succeeds(t, "transcode", path, part, "--codec", "uncompressed", "--from", "100")
	succeeds(t, "verify", part)
	testenv.Same(t, "the caption at --from", slurp(t, extractTo(t, part)+"captions.srt"),
		"1\n00:00:00,000 --> 00:00:00,417\n- FINE.\n2024.\n\n")

	part = t.TempDir() + "/part.mkv"
	succeeds(t, "transcode", path, part, "--from", "107")
	contains(t, slurp(t, part), "- FINE.", "captions.708-3.ttml", "-Très")
}

func TestRealTeletextIsExtracted(t *testing.T) {
	dir := extractTo(t, recordSignals(t, "576i25", realsignal.Packets(t, "vanc-1080i25-op47-atc.txt.xz")[:20], nil))
	contains(t, slurp(t, dir+"captions.srt"), "\n** TELETEXT SUBTITLE **\n** TEST SEQUENCE **\n")
	contains(t, slurp(t, dir+"captions.vtt"), "[service] teletext-801\n")
}

func TestRealTimecodeHasNoFalseBreak(t *testing.T) {
	atc := recordSignals(t, "720p59.94", realsignal.Packets(t, "vanc-720p59.94-atc-cdp.txt.xz")[1:21], nil)
	ltc := recordSignals(t, "486p23.98", make([][]vanc.Packet, 40), realsignal.Audio(t, "ltc-24-spikes-only.wav"))
	for path, want := range map[string][]report.TimecodeSummary{
		atc: {
			{Source: "ATC_LTC", First: "01:04:33;47", Last: "01:04:34;06"},
			{Source: "ATC_VITC1", First: "01:04:33;48", Last: "01:04:34;06"},
			{Source: "ATC_VITC2", First: "01:04:33;47", Last: "01:04:34;05"},
		},
		ltc: {{Source: timecode.LTC.String(), First: "17:12:42:14", Last: "17:12:44:05"}},
	} {
		testenv.Same(t, "timecodes", reportOf(t, path).Timecodes, want)
	}
	testenv.Same(t, "the word that was misread", strings.Count(slurp(t, extractTo(t, ltc)+"timecodes.csv"), "17c31217"), 1)
}
