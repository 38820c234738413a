package baseband

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"recorderd/internal/testutil/peer"
	"recorderd/timecode"
	"recorderd/vanc"
)

// sweepLength is how many lines or words each reader gets in each condition.
const sweepLength = 300

// condition is one point of a sweep. Its levels are shares of the signal's own swing.
type condition struct {
	name                   string
	noise, gain, bandwidth float64 // bandwidth is in cycles a sample; 0 is unlimited
	ghost, shift           int     // in samples
	speed                  float64
}

// apply distorts a signal whose swing is 1. Every condition has noise of 1 % at least.
func (c condition) apply(r *rand.Rand, clean []float64) []float64 {
	at := func(x float64) float64 {
		i := int(math.Floor(x))
		if i < 0 || i+1 >= len(clean) {
			return 0
		}
		return clean[i] + (clean[i+1]-clean[i])*(x-float64(i))
	}
	worn := make([]float64, int(float64(len(clean))/(1+c.speed)))
	for i := range worn {
		x := float64(i-c.shift) * (1 + c.speed)
		worn[i] = at(x)
		if c.ghost > 0 {
			worn[i] += 0.3 * at(x-float64(c.ghost))
		}
	}
	if c.bandwidth > 0 {
		butterworth(worn, c.bandwidth)
	}
	for i, v := range worn {
		worn[i] = (v + max(c.noise, 0.01)*r.NormFloat64()) * c.gain
	}
	return worn
}

// butterworth is a two-pole Butterworth filter.
func butterworth(samples []float64, corner float64) {
	k := math.Tan(math.Pi * corner)
	scale := 1 / (1 + math.Sqrt2*k + k*k)
	var first, second float64
	for i, v := range samples {
		in := v * k * k * scale
		samples[i] = in + first
		first = 2*in + second - 2*(k*k-1)*scale*samples[i]
		second = in - (1-math.Sqrt2*k+k*k)*scale*samples[i]
	}
}

// sweep lists the points to try, in the units of their names.
type sweep struct {
	sampleRate                                   float64 // in MHz, so that a ghost is in µs
	noise, ghost, bandwidth, level, shift, speed []float64
}

func (s sweep) conditions() []condition {
	all := []condition{{name: "clean", gain: 1}}
	add := func(format string, values []float64, set func(c *condition, v float64)) {
		for _, v := range values {
			c := condition{name: fmt.Sprintf(format, v), gain: 1}
			set(&c, v)
			all = append(all, c)
		}
	}
	add("noise %g %%", s.noise, func(c *condition, v float64) { c.noise = v / 100 })
	add("ghost at %g µs", s.ghost, func(c *condition, v float64) { c.ghost = int(v*s.sampleRate + 0.5) })
	add("bandwidth %g kHz", s.bandwidth, func(c *condition, v float64) { c.bandwidth = v / 1000 / s.sampleRate })
	add("level %g %%", s.level, func(c *condition, v float64) { c.gain = v / 100 })
	add("shift %+g samples", s.shift, func(c *condition, v float64) { c.shift = int(v) })
	add("speed %+g %%", s.speed, func(c *condition, v float64) { c.speed = v / 100 })
	return all
}

// scoreLines counts reads. An empty one is a miss.
func scoreLines(got, want []string) string {
	wrong := 0
	missed := 0
	for i, w := range want {
		if got[i] == "" {
			missed++
		} else if got[i] != w {
			wrong++
		}
	}
	return fmt.Sprint(missed, " / ", wrong)
}

func printRow(cells ...string) { fmt.Println("| " + strings.Join(cells, " | ") + " |") }

func printHeading(cells ...string) {
	fmt.Println()
	printRow(cells...)
	fmt.Println(strings.Repeat("|---", len(cells)) + "|")
}

// lineReader gets lines of eight-bit luma, and returns what it reads in each.
type lineReader struct {
	name string
	read func(lines []byte) []string
}

func ourReader(slice func(*vanc.Luma) (string, bool)) lineReader {
	return lineReader{"recorderd", func(lines []byte) (got []string) {
		for line := range slices.Chunk(lines, len(vanc.Luma{})) {
			var l vanc.Luma
			for i, v := range line {
				l[i] = uint16(v) << 2
			}
			text, ok := slice(&l)
			if !ok {
				text = ""
			}
			got = append(got, text)
		}
		return got
	}}
}

func ffmpegReader(b *testing.B, filter, key string) lineReader {
	return lineReader{"FFmpeg", func(lines []byte) []string {
		out := peer.Pipe(b, lines, "ffmpeg", "-f", "rawvideo", "-pix_fmt", "gray", "-s", "720x1", "-i", "-",
			"-vf", filter+",metadata=print:file=-", "-f", "null", "-")
		got := make([]string, sweepLength)
		value := regexp.MustCompile(`^(\d+)(?s:.*)\.` + key + `=(?:0x)?(.*)`)
		for part := range strings.SplitSeq(string(out), "frame:") {
			if m := value.FindStringSubmatch(part); m != nil {
				frame, _ := strconv.Atoi(m[1]) // it is all digits
				got[frame] = strings.ToLower(m[2])
			}
		}
		return got
	}}
}

func zvbiReader(b *testing.B, service string, size int) lineReader {
	program := peer.Build(b, "../../../../vanc/testdata/zvbi", "zvbi-0.2")
	return lineReader{"libzvbi", func(lines []byte) (got []string) {
		for data := range slices.Chunk(peer.Pipe(b, lines, program, "slice", service), size) {
			if slices.Max(data) == 0 {
				data = nil
			}
			got = append(got, fmt.Sprintf("%x", data))
		}
		return got
	}}
}

func textBytes(r *rand.Rand, n int) []byte {
	text := make([]byte, n)
	for i := range text {
		text[i] = byte(0x20 + r.IntN(0x60))
		text[i] |= byte(^bits.OnesCount8(text[i])) << 7
	}
	return text
}

func compareLines(name string, s sweep, draw func(*rand.Rand, *vanc.Luma) string, readers ...lineReader) {
	heading := []string{name}
	for _, reader := range readers {
		heading = append(heading, reader.name)
	}
	printHeading(heading...)
	s.sampleRate = 13.5
	for _, c := range s.conditions() {
		r := rand.New(rand.NewPCG(1, 2))
		var lines []byte
		var want []string
		for range sweepLength {
			var l vanc.Luma
			want = append(want, draw(r, &l))
			swing := float64(slices.Max(l[:]) - 64)
			clean := make([]float64, len(l))
			for i, v := range l {
				clean[i] = (float64(v) - 64) / swing
			}
			for _, v := range c.apply(r, clean) {
				lines = append(lines, byte(min(max(16.5+v*swing/4, 1), 254)))
			}
		}
		row := []string{c.name}
		for _, reader := range readers {
			row = append(row, scoreLines(reader.read(lines), want))
		}
		printRow(row...)
	}
}

// scoreLTC counts the words that were sent and never read, and those that were read and never sent.
// The words at each end are left out, since a reader may need them to lock.
func scoreLTC(got, sent []timecode.Word) string {
	wrong := 0
	missed := 0
	for i, w := range got {
		got[i] = w.Marked(25, false)
		if !slices.Contains(sent, got[i]) {
			wrong++
		}
	}
	for _, w := range sent[2:][:sweepLength] {
		if !slices.Contains(got, w) {
			missed++
		}
	}
	return fmt.Sprint(max(missed-wrong, 0), " / ", wrong)
}

func compareLTC(b *testing.B, s sweep) {
	program := peer.Build(b, "ltc", "ltc")
	f := format(b, "576i25", 1)
	var sent []timecode.Word
	var clean []float64
	for n := range sweepLength + 5 {
		sent = append(sent, label(f, n))
	}
	for _, v := range ltcSound(f, len(sent)) {
		clean = append(clean, float64(v)/(1<<30))
	}
	printHeading("LTC", "recorderd", "libltc")
	s.sampleRate = 0.048
	for _, c := range s.conditions() {
		var audio []int32
		var eightBit []byte
		for _, v := range c.apply(rand.New(rand.NewPCG(1, 2)), clean) {
			sample := byte(min(max(128.5+128*v, 0), 255))
			eightBit = append(eightBit, sample)
			audio = append(audio, (int32(sample)-128)<<24)
		}
		var ours, theirs []timecode.Word
		eachFrame(f, audio, func(_ int, r *Result) {
			if w := r.Timecodes[timecode.LTC]; w != timecode.Absent {
				ours = append(ours, w)
			}
		})
		for word := range slices.Chunk(peer.Pipe(b, eightBit, program, "decode", "25"), 8) {
			theirs = append(theirs, timecode.WordFromBits(binary.LittleEndian.Uint64(word)))
		}
		printRow(c.name, scoreLTC(ours, sent), scoreLTC(theirs, sent))
	}
}

// BenchmarkSlicers prints the tables of docs/signals.md: how many of 300 each reader misses, and reads wrongly.
func BenchmarkSlicers(b *testing.B) {
	ghosts := []float64{0.5, 1.5, 4}
	compareLines("Line 21",
		sweep{noise: []float64{10, 25, 50}, ghost: ghosts, bandwidth: []float64{600, 300, 200},
			level: []float64{15, 40, 160}, shift: []float64{-40, -15, 25}},
		func(r *rand.Rand, l *vanc.Luma) string {
			pair := [2]byte(textBytes(r, 2))
			l.DrawLine21(pair)
			return fmt.Sprintf("%x", pair)
		},
		ourReader(func(l *vanc.Luma) (string, bool) {
			pair, ok := l.Line21()
			return fmt.Sprintf("%x", pair), ok
		}),
		ffmpegReader(b, "readeia608=scan_max=0", "cc"), zvbiReader(b, "cc", 2))
	compareLines("VITC",
		sweep{noise: []float64{10, 20, 30}, ghost: ghosts, bandwidth: []float64{2000, 1000, 600},
			level: []float64{20, 50, 130}, shift: []float64{-20, -10, 20}},
		func(r *rand.Rand, l *vanc.Luma) string {
			t := timecode.FromFrames(r.Int64N(24*3600*30), 30, false)
			l.DrawVITC(t.Word(30))
			return t.String()
		},
		ourReader(func(l *vanc.Luma) (string, bool) {
			word, ok := l.VITC()
			t, _ := word.Timecode(30) // an invalid word counts as wrong
			return t.String(), ok
		}),
		ffmpegReader(b, "readvitc", "tc_str"))
	compareLines("Teletext",
		sweep{noise: []float64{5, 10, 15}, ghost: ghosts, bandwidth: []float64{3000, 2000, 1500},
			level: []float64{20, 50, 140}, shift: []float64{-10, -5, 10}},
		func(r *rand.Rand, l *vanc.Luma) string {
			data := [42]byte(textBytes(r, 42))
			l.DrawWST(&data)
			return fmt.Sprintf("%x", data)
		},
		ourReader(func(l *vanc.Luma) (string, bool) {
			data, ok := l.WST()
			return fmt.Sprintf("%x", data), ok
		}),
		zvbiReader(b, "wst", 42))
	compareLTC(b, sweep{noise: []float64{10, 20, 35}, ghost: []float64{125, 250, 1000}, bandwidth: []float64{3, 1.4, 0.7},
		level: []float64{2, 10, 190}, shift: []float64{500, 960}, speed: []float64{-10, -1}})
	b.ReportMetric(0, "ns/op")
}
