package main

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/capture/feed"
	"recorderd/internal/testutil/st337"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/vanc"
)

// tapeFeed writes a feed of black pictures that edit may add to, and returns its source.
func tapeFeed(t *testing.T, f capture.Format, frames int, edit func(n int, f *capture.Frame, picture []byte)) string {
	file, err := os.Create(t.TempDir() + "/feed")
	check(t, err)
	defer file.Close()
	w := feed.NewWriter(file, false)
	picture := make([]byte, f.PictureBytes())
	for n := range frames {
		frame := capture.Frame{Format: f, Counter: uint64(n), Timecode: timecode.Absent}
		f.FillBlack(picture)
		edit(n, &frame, picture)
		check(t, w.WriteFrame(&frame, bytes.NewReader(picture)))
	}
	return "feed:" + file.Name()
}

func tapeFormat(t *testing.T, mode string, channels int) capture.Format {
	return capture.Format{Mode: modeOf(t, mode), Pixels: capture.V210, Channels: channels, SampleRate: 48000}
}

func putLine(f *capture.Frame, number int, l *vanc.Luma) []byte {
	line := f.AddLine(number, capture.V210.RowBytes(len(l)))
	l.PutV210(line)
	return line
}

// recordFeed records a source with a status, and returns the file.
func recordFeed(t *testing.T, status int, source string, args ...string) string {
	t.Helper()
	path := t.TempDir() + "/a.mxf"
	exits(t, status, append([]string{"record", "--no-analysis", "--source", source, "--output", path}, args...)...)
	return path
}

// ancillaryRows returns the rows of a table that extract writes, and its folder.
func ancillaryRows(t *testing.T, path, name string) ([][]string, string) {
	dir := t.TempDir()
	succeeds(t, "extract", path, "--to", dir, "--ancillary")
	rows, err := csv.NewReader(strings.NewReader(slurp(t, dir+"/"+name))).ReadAll()
	check(t, err)
	return rows[1:], dir
}

// listEvents describes the events of one kind.
func listEvents(t *testing.T, path string, kind report.Kind) (found []string) {
	for _, e := range reportOf(t, path).Events {
		if e.Kind == kind {
			found = append(found, fmt.Sprintf("%d+%d %s %d %s", e.Frame, e.Frames, e.Severity, e.AudioChannel, e.Source))
		}
	}
	return found
}

// laterCopies returns a file, a transcode of it, and what a recovery makes of it without its footer.
func laterCopies(t *testing.T, path string) []string {
	copied := t.TempDir() + "/copy.mxf"
	succeeds(t, "transcode", path, copied, "--codec", "uncompressed")
	recovered := t.TempDir() + "/recovered.mxf"
	whole := slurp(t, path)
	put(t, recovered+".part", whole[:len(whole)-100])
	succeeds(t, "recover", recovered+".part")
	return []string{path, copied, recovered}
}

func spaced(samples []uint16) string { return strings.Trim(fmt.Sprint(samples), "[]") }

func TestEveryBlankingLineWithASignalIsStored(t *testing.T) {
	for _, mode := range []string{"486i29.97", "576i25"} {
		r := rand.New(rand.NewPCG(1, 2))
		var want []string
		source := tapeFeed(t, tapeFormat(t, mode, 0), 3, func(n int, f *capture.Frame, _ []byte) {
			keep := func(line int, coding string, samples []uint16) {
				want = append(want, fmt.Sprintln(n, line, coding, spaced(samples)))
			}
			var noise, grey, ramp, vitc vanc.Luma
			for i := range noise {
				noise[i] = uint16(64 + 12*r.NormFloat64())
				grey[i] = 131
				ramp[i] = uint16(64 + i + n)
			}
			putLine(f, 10, &noise)
			vanc.Blank(putLine(f, 11, &noise))
			_, err := vanc.AFD{}.Packet(0, nil).Put(putLine(f, 12, &ramp), len(ramp), 0)
			check(t, err)
			putLine(f, 13, &grey)
			keep(13, "y10", grey[:])
			for line := 14; line <= 16; line += 2 {
				vitc.DrawVITC(timecode.Timecode{Hour: line, Frame: n}.Word(25))
				putLine(f, line, &vitc)
				keep(line, "y10", vitc[:])
			}
			putLine(f, 17, &ramp)
			keep(17, "y10", ramp[:])
			coloured := putLine(f, 18, &ramp)
			var multiplex []uint16
			for i, y := range ramp {
				multiplex = append(multiplex, 512, y)
				if i%6 == 0 {
					coloured[i/6*16] = 201 // the low bits of a Cb
					multiplex[2*i] += 201
				}
			}
			keep(18, "cbycry10", multiplex)
		})
		path := recordFeed(t, 0, source)
		for _, file := range laterCopies(t, path) {
			succeeds(t, "verify", file)
			rows, _ := ancillaryRows(t, file, "vbi.csv")
			var got []string
			for _, row := range rows {
				got = append(got, fmt.Sprintln(row[0], row[1], row[2], row[3]))
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s, %s: got %.30q, want %.30q", mode, file, got, want)
			}
		}
		contains(t, succeeds(t, "inspect", path), "VBI lines")
		testenv.Need(t, "ffmpeg", "mediainfo")
		sums := testenv.Run(t, "ffmpeg", "-v", "error", "-i", path, "-map", "0:v", "-f", "framecrc", "-")
		testenv.Same(t, "FFmpeg's frames", bytes.Count(sums, []byte("\n0,")), 3)
		contains(t, string(testenv.Run(t, "mediainfo", "--Inform=Video;%FrameCount% %Width%", path)), "3 720")
	}
}

func TestRealTeletextFromVHSIsKept(t *testing.T) {
	picture := slurp(t, testenv.Sample(t, "real/teletext-from-vhs.pgm"))
	picture = picture[len(picture)-240*720:]
	var want []string
	source := tapeFeed(t, tapeFormat(t, "576i25", 0), 10, func(n int, f *capture.Frame, _ []byte) {
		for i := range 24 {
			var l vanc.Luma
			for x := range l {
				l[x] = uint16(picture[(24*n+i)*720+x])<<2 | uint16(x&3)
			}
			putLine(f, 7+i%12+i/12*313, &l)
			want = append(want, spaced(l[:]))
		}
	})
	path := recordFeed(t, 0, source)
	rows, _ := ancillaryRows(t, path, "vbi.csv")
	testenv.Same(t, "lines", len(rows), 240)
	for i, row := range rows {
		if row[3] != want[i] {
			t.Errorf("line %d has changed", i)
		}
	}
	testenv.Same(t, "packets made of them", reportOf(t, path).Ancillary, []report.PacketCount(nil))
}

func TestARealCaptionLineBecomesAPacket(t *testing.T) {
	var l vanc.Luma
	for i, field := range strings.Fields(slurp(t, testenv.Sample(t, "real/line21-traced.txt"))) {
		v, err := strconv.Atoi(field)
		check(t, err)
		l[i] = uint16(v)
	}
	for mode, want := range map[string]string{"486i29.97": "21 8ccd45", "576i25": "22 91cd45"} {
		source := tapeFeed(t, tapeFormat(t, mode, 0), 1, func(_ int, f *capture.Frame, picture []byte) {
			if f.Format.Height == 576 {
				putLine(f, 22, &l)
			} else {
				l.PutV210(picture[1920:])
			}
		})
		rows, dir := ancillaryRows(t, recordFeed(t, 0, source), "ancillary.csv")
		testenv.Same(t, mode, rows[0][2]+" "+rows[0][6], want)
		contains(t, slurp(t, dir+"/captions.scc"), "cd45")
	}
}

func TestRealPacketsComeOutExact(t *testing.T) {
	testenv.Need(t, "xz")
	for _, name := range []string{
		"1080i25-op47-atc", "1080i29.97-afd-cdp", "1080i29.97-atc-afd", "1080i29.97-scte104",
		"720p59.94-608-and-cdp", "720p59.94-atc-cdp",
	} {
		frames := 8
		if os.Getenv("RECORDERD_TEST_LONG") != "" {
			frames = 150
		}
		text := testenv.Run(t, "xz", "-dc", testenv.Sample(t, "real/vanc-"+name+".txt.xz"))
		mode, _, _ := strings.Cut(name, "-")
		format := tapeFormat(t, mode, 0)
		format.Pixels = capture.UYVY
		var want []string
		source := tapeFeed(t, format, frames, func(n int, f *capture.Frame, _ []byte) {
			at := 0
			for row := range strings.Lines(string(text)) {
				if !strings.HasPrefix(row, fmt.Sprint(n, " ")) {
					continue
				}
				var line int
				var data []byte
				_, err := fmt.Sscanf(row, "%d %d %x", new(int), &line, &data)
				check(t, err)
				if len(f.Lines) == 0 || f.Lines[len(f.Lines)-1].Number != line {
					vanc.Blank(f.AddLine(line, capture.V210.RowBytes(format.Width)))
					at = 0
				}
				packet := vanc.Packet{DID: data[0], SDID: data[1], Data: data[3:]}
				at, err = packet.Put(f.Lines[len(f.Lines)-1].V210, format.Width, at)
				check(t, err)
				want = append(want, strings.TrimSpace(row))
			}
		})
		rows, _ := ancillaryRows(t, recordFeed(t, 0, source), "ancillary.csv")
		var got []string
		for _, row := range rows {
			got = append(got, fmt.Sprintf("%s %s %s%s%02x%s", row[0], row[2], row[3], row[4], len(row[6])/2, row[6]))
		}
		slices.Sort(got)
		slices.Sort(want)
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: got %.40q, want %.40q", name, got, want)
		}
	}
}

func TestAFlappingSignalIsOneEventWithItsCount(t *testing.T) {
	source := tapeFeed(t, tapeFormat(t, "486i29.97", 0), 24, func(n int, f *capture.Frame, picture []byte) {
		var l vanc.Luma
		l.DrawLine21([2]byte{0x94, 0x2c})
		if n >= 6 && n%2 == 0 {
			slices.Reverse(l[:])
		}
		f.NoSignal = n == 10
		if n < 20 {
			l.PutV210(picture[1920:])
		}
	})
	for _, file := range laterCopies(t, recordFeed(t, 0, source)) {
		testenv.Same(t, file, listEvents(t, file, report.UnreadableSignal), []string{"6+6 warning 0 line 21"})
	}
}

func TestWideScreenSignallingGivesTheAspect(t *testing.T) {
	for name, c := range map[string]struct {
		word vanc.WSS
		afd  bool // a packet says 4:3
		want string
	}{
		"anamorphic": {0b0111, false, "16:9"}, "letterbox": {0b1011, false, "4:3"},
		"bad parity": {0b1111, false, "4:3"}, "AFD wins": {0b0111, true, "4:3"},
	} {
		source := tapeFeed(t, tapeFormat(t, "576i25", 0), 4, func(n int, f *capture.Frame, picture []byte) {
			var l vanc.Luma
			l.DrawWSS(c.word)
			if n != 2 { // a dropout
				l.PutV210(picture)
			}
			if c.afd {
				_, err := vanc.AFD{Code: 8}.Packet(0, nil).Put(putLine(f, 11, &l), len(l), 0)
				check(t, err)
			}
		})
		r := reportOf(t, recordFeed(t, 0, source))
		testenv.Same(t, name, []any{r.AspectRatio, r.Verdict}, []any{c.want, report.Clean})
	}
}

func TestCodedAudio(t *testing.T) {
	const frames, frameSize = 10, 4 * 1920
	feedOf := func(s st337.Stream, from int) string {
		audio := make([]int32, frames*frameSize)
		s.Put(audio[from*frameSize:], 4)
		return tapeFeed(t, tapeFormat(t, "576i25", 4), frames, func(n int, f *capture.Frame, _ []byte) {
			f.Sound = audio[n*frameSize:][:frameSize]
		})
	}
	dolbyE := st337.Stream{Bits: 20, Type: st337.DolbyE, Channel: 2, First: 40, Period: 1920}
	source := feedOf(dolbyE, 0)
	for _, file := range laterCopies(t, recordFeed(t, 0, source)) {
		testenv.Same(t, file, listEvents(t, file, report.CodedAudio), []string{"0+10 note 3 "})
		contains(t, succeeds(t, "inspect", file), "Coded audio", "channel 3", "20-bit Dolby E")
	}
	path := recordFeed(t, 0, source, "--audio-channels", "3-4")
	testenv.Same(t, "one pair", listEvents(t, path, report.CodedAudio), []string{"0+10 note 1 "})
	path = recordFeed(t, 0, source, "--audio-channels", "1-2", "--audio-bits", "16")
	testenv.Same(t, "the other pair", listEvents(t, path, report.CodedAudio), []string(nil))

	_, refusal := exits(t, 2, "record", "--source", source, "--output", t.TempDir()+"/a.mxf", "--audio-bits", "16")
	contains(t, refusal, "channel 3 holds 20-bit Dolby E", "use 24 bits")
	for _, file := range laterCopies(t, recordFeed(t, 3, feedOf(dolbyE, 4), "--audio-bits", "16")) {
		testenv.Same(t, file, listEvents(t, file, report.CodedAudio), []string{"4+6 loss 3 "})
		contains(t, reportOf(t, file).Summary, "not a complete copy", "Dolby E in audio channel 3 was destroyed")
	}
	path = recordFeed(t, 0, feedOf(st337.Stream{Bits: 16, Type: st337.AC3, Period: 1536}, 0), "--audio-bits", "16")
	testenv.Same(t, "AC-3 in 16 bits", listEvents(t, path, report.CodedAudio), []string{"0+10 note 1 "})
}

func TestAudioDriftIsReportedBeforeItCostsSamples(t *testing.T) {
	format := tapeFormat(t, "576i25", 2)
	format.Pixels = capture.UYVY
	source := tapeFeed(t, format, 30, func(_ int, f *capture.Frame, _ []byte) { f.Sound = make([]int32, 2*(1920-8)) })
	for _, file := range laterCopies(t, recordFeed(t, 0, source, "--frames", "28")) {
		events := reportOf(t, file).Events
		events = slices.DeleteFunc(events, func(e report.Event) bool { return e.Kind != report.AudioDrift })
		if len(events) != 1 || math.Abs(float64(events[0].PPM)+4167) > 1 {
			t.Fatalf("%s has %+v", file, events)
		}
		contains(t, events[0].Note, "4167 ppm slow")
	}
}
