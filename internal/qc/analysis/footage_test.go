package analysis

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"maps"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
	"unsafe"

	"recorderd/capture"
	"recorderd/internal/qc/tapefault"
	"recorderd/report"
)

// These benchmarks count the false alarms and the misses on real material. RECORDERD_FOOTAGE names a folder
// of video and audio files; docs/analysis.md lists those that were used.

var defaultSettings = Settings{Black: 2 * time.Second, Freeze: 2 * time.Second, Silence: 2 * time.Second}

const (
	longestClip = 1800 // frames
	tapeNoise   = 6
	// A trial has leadFrames without the fault, faultFrames with it, and leadFrames without it again.
	leadFrames  = 20
	faultFrames = 20
	trialFrames = 2*leadFrames + faultFrames
)

func footage(b *testing.B, stream string) (paths []string) {
	folder := os.Getenv("RECORDERD_FOOTAGE")
	if folder == "" {
		b.Skip("RECORDERD_FOOTAGE is not set")
	}
	all, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, path := range all {
		out, _ := exec.Command("ffprobe", "-v", "quiet", "-show_entries", "stream=codec_type,avg_frame_rate", path).Output()
		isStill := stream == "video" && !strings.Contains(strings.ReplaceAll(string(out), "rate=0/0", ""), "rate=")
		if strings.Contains(string(out), "="+stream) && (!isStill || !strings.HasSuffix(path, ".ogg")) {
			paths = append(paths, path)
		}
	}
	return paths
}

// eachPicture plays a clip at one picture a frame, whatever its own rate.
func eachPicture(b *testing.B, path string, f capture.Format, use func(*tapefault.Picture) bool) {
	cmd := exec.Command("ffmpeg", "-v", "quiet", "-threads", "1", "-i", path, "-an", "-vsync", "passthrough",
		"-vf", fmt.Sprintf("scale=%d:%d:out_range=tv", f.Width, f.Height), "-pix_fmt", "yuv422p10le", "-f", "rawvideo", "-")
	out, _ := cmd.StdoutPipe()
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	defer func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	}()
	p := tapefault.New(f)
	for n := 0; n < longestClip; n++ {
		for _, plane := range [][]uint16{p.Y, p.Cb, p.Cr} {
			if _, err := io.ReadFull(out, unsafe.Slice((*byte)(unsafe.Pointer(&plane[0])), 2*len(plane))); err != nil {
				return
			}
		}
		if !use(p) {
			return
		}
	}
}

// weave copies the rows of one parity into frame.
func weave(frame, p *tapefault.Picture, parity int) {
	for y := parity; y < p.Format.Height; y += 2 {
		luma, cb, cr := frame.Row(y)
		fromLuma, fromCb, fromCr := p.Row(y)
		copy(luma, fromLuma)
		copy(cb, fromCb)
		copy(cr, fromCr)
	}
}

// eachInterlaced makes a frame of each two pictures.
func eachInterlaced(b *testing.B, path string, f capture.Format, use func(*tapefault.Picture) bool) {
	frame := tapefault.New(f)
	second := false
	eachPicture(b, path, f, func(p *tapefault.Picture) bool {
		second = !second
		if second {
			frame.CopyFrom(p)
			return true
		}
		weave(frame, p, 0) // the bottom field is first
		return use(frame)
	})
}

type tally map[string]int

func (t tally) addWarnings(name string, r *report.Report) {
	for _, e := range r.Events {
		if e.Severity != report.SeverityNote || e.Kind == report.Dropout || e.Kind == report.Snow ||
			e.Kind == report.FlatScreen {
			t[fmt.Sprint(e.Kind, " ", e.Severity)]++
			fmt.Printf("  %s: %s %s\n", name, describe([]report.Event{e})[0], e.Note)
		}
	}
}

func (t tally) print() {
	for _, key := range slices.Sorted(maps.Keys(t)) {
		fmt.Printf("%-44s %d\n", key, t[key])
	}
}

// BenchmarkFootageFalseAlarms plays each clip three ways: as it is, with tape noise, and interlaced with tape noise.
func BenchmarkFootageFalseAlarms(b *testing.B) {
	f := formatOf(b, "486i29.97", capture.V210, 0)
	found := tally{}
	for _, path := range footage(b, "video") {
		digital := benchOf(fileOf(f), defaultSettings)
		analogue := benchOf(fileOf(f), defaultSettings)
		interlaced := benchOf(fileOf(f), defaultSettings)
		frame := tapefault.New(f)
		eachPicture(b, path, f, func(p *tapefault.Picture) bool {
			digital.show(p, nil)
			p.Seed(digital.frame)
			p.AddNoise(tapeNoise)
			analogue.show(p, nil)
			weave(frame, p, int(digital.frame%2)) // the bottom field is first
			if digital.frame%2 == 0 {
				interlaced.show(frame, nil)
			}
			return true
		})
		found["frames"] += int(digital.frame)
		name := filepath.Base(path)
		found.addWarnings(name+" as it is", digital.judge())
		found.addWarnings(name+" with noise", analogue.judge())
		found.addWarnings(name+" interlaced", interlaced.judge())
	}
	found.print()
}

// pictureTrial is one fault at one strength.
type pictureTrial struct {
	kind     report.Kind
	strength string
	apply    func(p *tapefault.Picture)
	// frames is how long it lasts, if not faultFrames.
	frames int64
}

var pictureTrials = []pictureTrial{
	{kind: report.Dropout, strength: "1 streak of 20 pixels", apply: func(p *tapefault.Picture) { p.AddStreaks(1, 20) }},
	{kind: report.Dropout, strength: "3 streaks of 60 pixels", apply: func(p *tapefault.Picture) { p.AddStreaks(3, 60) }},
	{
		kind:     report.Dropout,
		strength: "30 streaks of 200 pixels",
		apply:    func(p *tapefault.Picture) { p.AddStreaks(30, 200) },
	},
	{
		kind:     report.Dropout,
		strength: "concealed, 2 of 100 pixels",
		apply:    func(p *tapefault.Picture) { p.Conceal(2, 100) },
	},
	{
		kind:     report.Dropout,
		strength: "concealed, 20 whole lines",
		apply:    func(p *tapefault.Picture) { p.Conceal(20, 720) },
	},
	{kind: report.HeadClog, strength: "one field, noise 40", apply: func(p *tapefault.Picture) { p.Clog(40, 1) }},
	{kind: report.HeadClog, strength: "one field, noise 100", apply: func(p *tapefault.Picture) { p.Clog(100, 0) }},
	{kind: report.HeadClog, strength: "both fields, noise 50", apply: func(p *tapefault.Picture) { p.Clog(50, 0, 1) }},
	{kind: report.HeadClog, strength: "both fields, noise 200", apply: func(p *tapefault.Picture) { p.Clog(200, 0, 1) }},
	{kind: report.Snow, strength: "noise 40", apply: func(p *tapefault.Picture) { p.Snow(40) }},
	{kind: report.Snow, strength: "noise 200", apply: func(p *tapefault.Picture) { p.Snow(200) }},
	{kind: report.FlatScreen, strength: "blue", apply: func(p *tapefault.Picture) { p.Fill(140, 848, 457) }},
	{kind: report.FlatScreen, strength: "grey with noise", apply: func(p *tapefault.Picture) {
		p.Fill(400, 512, 512)
		p.AddNoise(tapeNoise)
	}},
	{kind: report.ColorLoss, strength: "complete", apply: (*tapefault.Picture).RemoveColour},
	{kind: report.ColorLoss, strength: "with noise", apply: func(p *tapefault.Picture) {
		p.RemoveColour()
		p.AddNoise(tapeNoise)
	}},
	{kind: report.BitDepth, strength: "8 bits", apply: (*tapefault.Picture).CutTo8Bits},
	{kind: report.ClippedLevels, strength: "gain 1.3, cut at 940", apply: func(p *tapefault.Picture) { p.Clip(1.3, 940) }},
	{kind: report.ClippedLevels, strength: "gain 2, cut at 940", apply: func(p *tapefault.Picture) { p.Clip(2, 940) }},
	{kind: report.RepeatedFrames, strength: "1 frame", frames: 1},
	{kind: report.RepeatedFrames, strength: "10 frames", frames: 10},
	{kind: report.FieldOrder, strength: "wrong label"},
}

// hasEvent reports whether an event of a kind begins within 3 frames of first.
func hasEvent(r *report.Report, kind report.Kind, first int64) (exact, any bool) {
	for _, e := range r.Events {
		any = any || e.Kind == kind && e.Frame+e.Frames >= first
		exact = exact || e.Kind == kind && max(e.Frame-first, first-e.Frame) <= 3
	}
	return exact, any
}

func (t tally) addTrial(name, clip string, exact, any bool) {
	t[name+": tried"]++
	t[name+": late"] += int(count(any && !exact))
	t[name+": missed"] += int(count(!any))
	if !exact {
		fmt.Printf("  %s: %s (found: %t)\n", clip, name, any)
	}
}

// BenchmarkFootageMisses adds each fault to the start of each clip, interlaced and with tape noise.
func BenchmarkFootageMisses(b *testing.B) {
	f := formatOf(b, "486i29.97", capture.V210, 0)
	found := tally{}
	faulty := tapefault.New(f)
	for _, path := range footage(b, "video") {
		var frames []*tapefault.Picture
		eachInterlaced(b, path, f, func(p *tapefault.Picture) bool {
			frame := tapefault.New(f)
			frame.CopyFrom(p)
			frame.Seed(int64(len(frames)))
			frame.AddNoise(tapeNoise)
			frames = append(frames, frame)
			return len(frames) < trialFrames
		})
		if len(frames) < trialFrames {
			continue
		}
		packed := make([][]byte, len(frames))
		for i, frame := range frames {
			packed[i] = make([]byte, f.PictureBytes())
			frame.Store(packed[i])
		}
		for _, trial := range pictureTrials {
			bench := benchOf(fileOf(f), defaultSettings)
			for i, frame := range frames {
				bench.playTrial(trial, i, frame, faulty, packed)
			}
			exact, any := hasEvent(bench.judge(), trial.kind, leadFrames)
			found.addTrial(fmt.Sprint(trial.kind, ", ", trial.strength), filepath.Base(path), exact, any)
		}
	}
	found.print()
}

func (b *bench) playTrial(trial pictureTrial, i int, frame, faulty *tapefault.Picture, packed [][]byte) {
	since := int64(i - leadFrames)
	switch {
	case trial.kind == report.FieldOrder:
		b.in.TopFieldFirst = since >= 0
	case since < 0 || since >= faultFrames:
	case trial.kind == report.RepeatedFrames && since < trial.frames:
		i = leadFrames - 1
	case trial.apply != nil:
		faulty.CopyFrom(frame)
		faulty.Seed(int64(1000 + i))
		trial.apply(faulty)
		b.show(faulty, nil)
		return
	}
	b.add(packed[i], nil)
}

func stereoOf(b *testing.B, path string) []float32 {
	out, err := exec.Command("ffmpeg", "-v", "quiet", "-i", path, "-vn", "-ac", "2", "-ar", "48000",
		"-af", "volume=-6dB", "-f", "f32le", "-").Output()
	if err != nil {
		b.Fatal(path, err)
	}
	samples := make([]float32, len(out)/4)
	_ = binary.Read(bufio.NewReader(bytes.NewReader(out)), binary.LittleEndian, samples) // the sizes agree
	return samples
}

// listen plays audio under a programme. change may alter each sample, given its time in seconds.
func listen(
	f capture.Format,
	samples []float32,
	change func(t float64, channel int, v float32) float32,
) *report.Report {
	b := underProgramme(fileOf(f), defaultSettings)
	audio := make([]int32, 2*f.Samples(0))
	for at := 0; at+len(audio) <= len(samples); at += len(audio) {
		for i := range audio {
			v := change(float64((at+i)/2)/48000, i%2, samples[at+i])
			audio[i] = int32(min(max(float64(v), -1), 1)*math.MaxInt32) &^ 0xff
		}
		b.add(nil, audio)
	}
	return b.judge()
}

// BenchmarkFootageAudio counts the false alarms in each file's audio, and the misses of faults added after 4 s.
func BenchmarkFootageAudio(b *testing.B) {
	f := formatOf(b, "576i25", capture.V210, 2)
	const from = 4.0
	found := tally{}
	for _, path := range footage(b, "audio") {
		samples := stereoOf(b, path)
		name := filepath.Base(path)
		found["seconds"] += len(samples) / 96000
		found.addWarnings(name, listen(f, samples, func(_ float64, _ int, v float32) float32 { return v }))
		if len(samples) < 8*96000 {
			continue
		}
		peak := peakOf(0, samples[from*96000:][:96000/10])
		if peak < 0.01 { // there is nothing to spoil
			continue
		}
		try := func(kind report.Kind, strength string, seconds float64, spoil func(channel int, v float32) float32) {
			r := listen(f, samples[:8*96000], func(t float64, channel int, v float32) float32 {
				if t >= from && t < from+seconds {
					return spoil(channel, v)
				}
				return v
			})
			exact, any := hasEvent(r, kind, from*25)
			found.addTrial(fmt.Sprint(kind, ", ", strength), name, exact, any)
		}
		try(report.AudioDropout, "40 ms", 0.04, func(int, float32) float32 { return 0 })
		try(report.AudioDropout, "300 ms, 40 dB down", 0.3, func(_ int, v float32) float32 { return v / 100 })
		try(report.ChannelSilent, "dead", 4, func(c int, v float32) float32 { return v * float32(c) })
		try(report.Phase, "inverted", 4, func(c int, v float32) float32 { return v * float32(2*c-1) })
		for _, over := range []float64{3, 10} {
			gain := 0.25 / peak * float32(math.Pow(10, over/20))
			try(report.Clipping, fmt.Sprintf("%.0f dB over -12 dBFS", over), 0.1,
				func(_ int, v float32) float32 { return min(max(v*gain, -0.25), 0.25) })
		}
	}
	found.print()
}
