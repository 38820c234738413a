package baseband

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/timecode"
)

func format(t testing.TB, mode string, channels int) capture.Format {
	m, err := capture.ParseMode(mode)
	if err != nil {
		t.Fatal(err)
	}
	return capture.Format{Mode: m, Pixels: capture.V210, Channels: channels, SampleRate: 48000}
}

// label is a frame's timecode, with user bits.
func label(f capture.Format, frame int) timecode.Word {
	base := f.Rate.Base()
	w := timecode.FromFrames(int64(base*3599+frame), base, false).Word(base)
	copy(w[4:], "\x12\x34\xab\xcd")
	return w
}

func framesPerWord(f capture.Format) int { return (f.Rate.Base() + 29) / 30 }

func ltcSound(f capture.Format, frames int) (mono []int32) {
	for n, step := 0, framesPerWord(f); n < frames; n += step {
		mono = timecode.AppendLTC(mono, label(f, n), f.Rate.Base(), int(f.SamplesBefore(int64(n+step)))-len(mono), 1<<29)
	}
	return mono
}

func tone(hertz float64, i int) float64 { return math.Sin(2 * math.Pi * hertz * float64(i) / 48000) }

// decodeSound puts mono on the last channel and line-up tone on the rest, and returns each frame's LTC.
func decodeSound(t *testing.T, f capture.Format, mono []int32, frames int) (words []timecode.Word) {
	audio := make([]int32, int(f.SamplesBefore(int64(frames)))*f.Channels)
	for i := range audio {
		if n := i / f.Channels; i%f.Channels < f.Channels-1 {
			audio[i] = int32(2e8 * tone(1000, n))
		} else if n < len(mono) {
			audio[i] = mono[n]
		}
	}
	part := func(n int) []int32 {
		from := int(f.SamplesBefore(int64(min(n, frames))))
		to := int(f.SamplesBefore(int64(min(n+1, frames))))
		return audio[from*f.Channels : to*f.Channels]
	}
	d := NewDecoder(f)
	for n := range frames {
		r := d.Decode(nil, nil, part(n), part(n+1))
		if r.Timecodes[timecode.LTC] != timecode.Absent && r.LTCChannel != f.Channels-1 {
			t.Errorf("frame %d: LTC on channel %d", n, r.LTCChannel)
		}
		words = append(words, r.Timecodes[timecode.LTC])
	}
	return words
}

// expect checks that words are the labels from a frame on, the polarity bit apart.
func expect(t *testing.T, what string, f capture.Format, words []timecode.Word, first int) {
	t.Helper()
	for n, got := range words {
		if base := f.Rate.Base(); base <= 30 {
			got = got.Marked(base, false)
		}
		if want := label(f, first+n); got != want {
			t.Errorf("%s %s: word %d is %x, want %x", f, what, n, got, want)
			return
		}
	}
}

var ltcModes = []string{"1080p23.98", "576i25", "486i29.97", "720p50", "720p59.94", "1080p60"}

func TestLTCFromFirstFrameToLast(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var low, drift float64
	wears := map[string]func(v float64, i int) float64{
		"clean":     func(v float64, _ int) float64 { return v },
		"inverted":  func(v float64, _ int) float64 { return -3.99 * v },
		"-60 dBFS":  func(v float64, _ int) float64 { return v / 250 },
		"offset":    func(v float64, _ int) float64 { return v/10 + 3e8 },
		"hum":       func(v float64, i int) float64 { return v + 5e8*tone(50, i) },
		"hiss":      func(v float64, _ int) float64 { return v + 1e8*r.NormFloat64() },
		"low-pass":  func(v float64, _ int) float64 { low += (v - low) * 0.3; return low },
		"high-pass": func(v float64, _ int) float64 { drift += (v - drift) * 0.03; return v - drift },
	}
	for _, mode := range ltcModes {
		for _, rate := range []int{48000, 96000} {
			f := format(t, mode, 2)
			f.SampleRate = rate
			for name, wear := range wears {
				mono := ltcSound(f, 40)
				low = 0
				drift = 0
				for i, v := range mono {
					mono[i] = int32(wear(float64(v), i))
				}
				expect(t, name, f, decodeSound(t, f, mono, 40), 0)
			}
		}
	}
}

func TestLTCGoesToTheFrameThatHoldsMostOfIt(t *testing.T) {
	for _, mode := range ltcModes {
		f := format(t, mode, 2)
		for early, first := range map[float64]int{3.7: 4, 3.9: 4, 3.99: 4, 4.01: 4, 4.2: 4, 4.45: 4, 4.66: 5, 5: 5, 5.3: 5} {
			words := decodeSound(t, f, ltcSound(f, 40)[int(early*float64(f.Samples(0))):], 30)
			expect(t, fmt.Sprint(early, " frames early"), f, words[2:28], first+2)
		}
		// Where either frame would do, the choice must not waver.
		for _, early := range []float64{4.5, 4.625} {
			for nudge := -12; nudge <= 12; nudge += 2 {
				words := decodeSound(t, f, ltcSound(f, 22)[int(early*float64(f.Samples(0)))+nudge:], 16)[2:14]
				first := 6
				if tc, _ := words[0].Timecode(f.Rate.Base()); tc.Frame == 7 {
					first++
				}
				expect(t, fmt.Sprint(early, " frames and ", nudge, " samples early"), f, words, first)
			}
		}
	}
}

func TestLTCThatComesAndGoes(t *testing.T) {
	for _, mode := range ltcModes {
		f := format(t, mode, 4)
		mono := ltcSound(f, 30)
		clear(mono[:f.SamplesBefore(6)])
		for i := f.SamplesBefore(14); i < f.SamplesBefore(20); i++ {
			mono[i] = int32(5e8 * tone(1000, int(i)))
		}
		words := decodeSound(t, f, mono, 30)
		expect(t, "after silence", f, words[6:14], 6)
		expect(t, "after tone", f, words[20:], 20)
		for n, w := range words {
			if (n < 6 || n >= 14 && n < 20) && w != timecode.Absent {
				t.Errorf("%s: frame %d has %x", f, n, w)
			}
		}
	}
}

func TestNoLTCInOtherSound(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	f := format(t, "576i25", 1)
	for name, sample := range map[string]func(i int) float64{
		"noise":  func(int) float64 { return r.NormFloat64() },
		"sweep":  func(i int) float64 { return tone(float64(i)/200, i) },
		"square": func(i int) float64 { return math.Copysign(1, tone(1000, i)) },
		"chord":  func(i int) float64 { return tone(1000, i) + tone(2003, i) },
		"voice": func(i int) float64 {
			since := i % (300 + i/4000)
			return math.Exp(-float64(since)/150) * (tone(900+300*tone(3, i), since) + tone(2000, since))
		},
	} {
		mono := make([]int32, 10*48000)
		for i := range mono {
			mono[i] = int32(2e8 * sample(i))
		}
		for n, w := range decodeSound(t, f, mono, 250) {
			if w != timecode.Absent {
				t.Errorf("%s: frame %d has %x", name, n, w)
			}
		}
	}
}

func TestLTCAgainstLibltc(t *testing.T) {
	program := peer.Build(t, "ltc", "ltc")
	for _, mode := range ltcModes {
		f := format(t, mode, 2)
		step := framesPerWord(f)
		fps := fmt.Sprint(float64(f.Rate.Num) / float64(f.Rate.Den*step))
		var bits, ours []byte
		for n := 0; n < 60; n += step {
			bits = binary.LittleEndian.AppendUint64(bits, label(f, n).Bits())
		}
		var theirs []int32
		for _, b := range peer.Pipe(t, bits, program, "encode", fps) {
			theirs = append(theirs, (int32(b)-128)<<24)
		}
		expect(t, "from libltc", f, decodeSound(t, f, theirs, 60), 0)

		for _, v := range ltcSound(f, 62) {
			ours = append(ours, byte(v>>24+128))
		}
		read := peer.Pipe(t, ours, program, "decode", fps)
		if len(read) < len(bits) {
			t.Fatalf("%s: libltc read %d words", f, len(read)/8)
		}
		for n := 0; n < 60; n, read = n+step, read[8:] {
			if got := timecode.WordFromBits(binary.LittleEndian.Uint64(read)).Marked(f.Rate.Base(), false); got != label(f, n) {
				t.Errorf("%s: libltc read %x for frame %d", f, got, n)
			}
		}
	}
}
