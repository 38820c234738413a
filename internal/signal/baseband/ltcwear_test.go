package baseband

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/realsignal"
	"recorderd/timecode"
)

// lowPass is a Butterworth filter of order 1, 2 or 4.
func lowPass(audio []int32, hertz float64, order int) []int32 {
	out := slices.Clone(audio)
	k := math.Tan(math.Pi * hertz / 48000)
	for section := range (order + 1) / 2 {
		damping := 2 * math.Sin(math.Pi*float64(2*section+1)/float64(2*order))
		b := [...]float64{k * k, 2 * k * k, k * k}
		a := [...]float64{1 + damping*k + k*k, 2 * (k*k - 1), 1 - damping*k + k*k}
		if order == 1 {
			b = [...]float64{k, k, 0}
			a = [...]float64{1 + k, k - 1, 0}
		}
		var x, y [3]float64
		for i, v := range out {
			x = [...]float64{float64(v), x[0], x[1]}
			y = [...]float64{(b[0]*x[0] + b[1]*x[1] + b[2]*x[2] - a[1]*y[0] - a[2]*y[1]) / a[0], y[0], y[1]}
			out[i] = int32(y[0])
		}
	}
	return out
}

func withHiss(audio []int32, level float64) []int32 {
	r := rand.New(rand.NewPCG(5, 6))
	out := slices.Clone(audio)
	for i := range out {
		out[i] += int32(min(max(level*r.NormFloat64(), -1.3e9), 1.3e9))
	}
	return out
}

// score counts the words that are their frame's label, and those that are some other word.
func score(f capture.Format, words []timecode.Word) (right, wrong int) {
	base := f.Rate.Base()
	for n, w := range words {
		if w.Marked(base, false) == label(f, n).Marked(base, false) {
			right++
		} else if w != timecode.Absent {
			wrong++
		}
	}
	return right, wrong
}

// libltcWords returns the different words that libltc reads, without their polarity bits.
func libltcWords(t *testing.T, program string, f capture.Format, audio []int32) map[timecode.Word]bool {
	var peak int32 = 1
	for _, v := range audio {
		peak = max(peak, v, -v)
	}
	var samples []byte
	for _, v := range audio {
		samples = append(samples, byte(128+127*int64(v)/int64(peak)))
	}
	words := map[timecode.Word]bool{}
	for b := range slices.Chunk(peer.Pipe(t, samples, program, "decode", fmt.Sprint(f.Rate.Base())), 8) {
		words[timecode.WordFromBits(binary.LittleEndian.Uint64(b)).Marked(f.Rate.Base(), false)] = true
	}
	return words
}

func TestWornLTCAgainstLibltc(t *testing.T) {
	const frames = 50
	program := peer.Build(t, "ltc", "ltc")
	for _, mode := range []string{"1080p24", "576i25", "486i29.97"} {
		f := format(t, mode, 2)
		clean := ltcSound(f, frames+1)
		worn := map[string][]int32{}
		for _, hertz := range []float64{1000, 1200, 1400, 1700, 2000, 3000} {
			for _, order := range []int{1, 2, 4} {
				audio := lowPass(clean, hertz, order)
				worn[fmt.Sprint(hertz, " Hz, order ", order)] = audio
				worn[fmt.Sprint(hertz, " Hz, order ", order, ", hiss")] = withHiss(audio, 3e7)
			}
		}
		for _, level := range []float64{1e8, 2e8, 3e8, 4e8} {
			worn[fmt.Sprint("hiss of ", level)] = withHiss(clean, level)
		}
		for name, audio := range worn {
			right, wrong := score(f, decodeSound(t, f, audio, frames))
			read := libltcWords(t, program, f, audio)
			theirs := 0
			for n := range frames {
				if read[label(f, n)] {
					theirs++
				}
			}
			least := theirs - 1
			if strings.HasSuffix(name, "order 4, hiss") { // libltc is ahead here
				least = theirs * 3 / 4
			}
			if wrong > 0 || right < least {
				t.Errorf("%s, %s: we read %d words and %d wrongly; libltc reads %d", mode, name, right, wrong, theirs)
			}
		}
	}
}

func TestLowPassedLTCAtEveryRate(t *testing.T) {
	for _, mode := range ltcModes {
		f := format(t, mode, 4)
		right, wrong := score(f, decodeSound(t, f, lowPass(ltcSound(f, 100), 1400, 2), 100))
		if wrong > 0 || right < 100-2*framesPerWord(f) {
			t.Errorf("%s: %d of 100 frames are right, and %d wrong", mode, right, wrong)
		}
		f.Channels = 16
		late := ltcSound(f, 30)
		clear(late[:f.SamplesBefore(6)])
		right, wrong = score(f, decodeSound(t, f, lowPass(late, 1400, 2), 30))
		if wrong > 0 || right < 24-2*framesPerWord(f) {
			t.Errorf("%s: %d of 24 frames of a late signal are right, and %d wrong", mode, right, wrong)
		}
	}
}

// withJitter moves the middle of each word by a fifth of a bit, which makes it doubtful.
func withJitter(words []timecode.Word) (audio []int32) {
	for _, w := range words {
		word := timecode.AppendLTC(nil, w, 25, 1920, 1<<29)
		copy(word[968:], word[963:1200])
		audio = append(audio, word...)
	}
	return audio
}

func TestADoubtfulWordNeedsItsNeighbours(t *testing.T) {
	f := format(t, "576i25", 1)
	flipped := func(place int, bit byte) func(int) timecode.Word {
		return func(n int) timecode.Word {
			w := label(f, n)
			if n == 7 {
				w[place] ^= bit
			}
			return w
		}
	}
	for name, c := range map[string]struct {
		sent   func(n int) timecode.Word
		absent []int
	}{
		"not BCD":          {flipped(0, 8), []int{7}},
		"as the last":      {flipped(0, 1), []int{7}},
		"a wrong hour":     {flipped(3, 2), []int{7}},
		"a wrong user bit": {flipped(7, 1), []int{7}},
		"an edit":          {func(n int) timecode.Word { return label(f, n+n/7*1000) }, nil},
		"stuck":            {func(int) timecode.Word { return label(f, 0) }, []int{0, 1}},
		"backwards":        {func(n int) timecode.Word { return label(f, -n) }, []int{0, 1}},
		"user bits that count": {func(n int) timecode.Word {
			w := label(f, n)
			w[4] = byte(n)
			return w
		}, []int{0, 1, 2}},
	} {
		var sent []timecode.Word
		for n := range 14 {
			sent = append(sent, c.sent(n))
		}
		for n, got := range decodeSound(t, f, withJitter(sent), len(sent)) {
			want := sent[n]
			if slices.Contains(c.absent, n) {
				want = timecode.Absent
			}
			if got.Marked(25, false) != want.Marked(25, false) {
				t.Errorf("%s: frame %d has %x, not %x", name, n, got, want)
			}
		}
	}
}

func TestRealLTC(t *testing.T) {
	program := peer.Build(t, "ltc", "ltc")
	f := format(t, "1080p24", 2)
	for name, first := range map[string]string{
		"ltc-24-field-recorder.wav":             "18:34:17:02",
		"ltc-24-leak-into-microphone-track.wav": "18:34:27:07",
		"ltc-24-spikes-only.wav":                "17:12:42:14",
	} {
		audio := realsignal.Audio(t, name)
		theirs := libltcWords(t, program, f, audio)
		start, _ := timecode.Parse(first)
		ours := 0
		both := 0
		for n, w := range decodeSound(t, f, audio, len(audio)/2000) {
			if w == timecode.Absent {
				continue
			}
			if got, _ := w.Timecode(24); !got.Follows(start, int64(n), 24, false) {
				t.Errorf("%s: frame %d has %x", name, n, w)
			}
			ours++
			if theirs[w.Marked(24, false)] {
				both++
			}
		}
		t.Logf("%s: we read %d words, libltc %d, and both %d", name, ours, len(theirs), both)
		if ours < len(audio)/2000-5 {
			t.Errorf("%s: we read only %d words; libltc reads %d", name, ours, len(theirs))
		}
	}
}

func TestTheLTCOfLibltcsOwnTest(t *testing.T) {
	audio := realsignal.Audio(t, "timecode.raw")
	d := timecode.NewLTCDecoder(22050, 25)
	for line := range strings.Lines(string(realsignal.Read(t, "timecode.txt"))) {
		var date, zone, want string
		var from, to int
		if _, err := fmt.Sscanf(line, "%s %s %s | %d %d", &date, &zone, &want, &from, &to); err != nil {
			t.Fatal(err)
		}
		found, _ := d.Find(audio, (from+to)/2)
		if got, _ := found.Word.Timecode(25); got.String() != want {
			t.Errorf("at %d we read %s, and libltc %s", from, got, want)
		}
	}
}
