package vanc

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/testenv"
)

// signal is a line as its distance above black.
type signal [sdWidth]float64

func ghost(microseconds, strength float64) func(*signal) {
	return func(s *signal) {
		delay := int(microseconds * 13.5)
		for i := sdWidth - 1; i >= delay; i-- {
			s[i] += strength * s[i-delay]
		}
	}
}

// weakRunIn scales the run-in about a level.
func weakRunIn(about float64) func(*signal) {
	return func(s *signal) {
		for i := 13; i < 200; i++ {
			s[i] = about + 0.3*(s[i]-about)
		}
	}
}

// lowPass is a chain of one-pole filters that is 3 dB down at a frequency.
func lowPass(megahertz float64, poles int) func(*signal) {
	corner := megahertz / math.Sqrt(math.Pow(2, 1/float64(poles))-1)
	k := 1 - math.Exp(-2*math.Pi*corner/13.5)
	return func(s *signal) {
		for range poles {
			level := 0.0
			for i := range s {
				level += k * (s[i] - level)
				s[i] = level
			}
		}
	}
}

// butterworth is a two-pole filter, which takes more from the run-in than lowPass does.
func butterworth(megahertz float64) func(*signal) {
	w := 2 * math.Pi * megahertz / 13.5
	return func(s *signal) {
		var level, speed float64
		for i := range s {
			speed += w*w*(s[i]-level) - math.Sqrt2*w*speed
			level += speed
			s[i] = level
		}
	}
}

func TestDistortedLine21(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	distortions := map[string]func(*signal){
		"run-in at 30 %":              weakRunIn(0),
		"run-in at 30 % about middle": weakRunIn((line21High - black) / 2),
		"0.3 MHz, one pole":           lowPass(0.3, 1),
		"0.3 MHz, four poles":         lowPass(0.3, 4),
		"0.3 MHz, Butterworth":        butterworth(0.3),
	}
	for _, delay := range []float64{1.5, 2, 2.5, 3, 3.5, 4} {
		distortions[fmt.Sprintf("ghost at %g µs", delay)] = ghost(delay, 0.3)
		distortions[fmt.Sprintf("negative ghost at %g µs", delay)] = ghost(delay, -0.3)
	}
	const lines = 300
	for name, distort := range distortions {
		r := rand.New(rand.NewPCG(7, 8))
		var frames []byte
		var want [][2]byte
		right := 0
		wrong := 0
		for range lines {
			pair := [2]byte(randomBytes(r, 2))
			l := distorted(r, pair, distort)
			got, ok := l.Line21()
			if ok && got == pair {
				right++
			} else if ok {
				wrong++
			}
			frames = append(frames, l.grey()...)
			want = append(want, pair)
		}
		t.Logf("%s: we read %d, and %d wrongly; FFmpeg reads %d", name, right, wrong, readByFFmpeg(t, frames, want))
		if right < lines {
			t.Errorf("%s: read %d of %d, and %d wrongly", name, right, lines, wrong)
		}
	}
}

func distorted(r *rand.Rand, pair [2]byte, distort func(*signal)) *Luma {
	var l Luma
	var s signal
	l.DrawLine21(pair)
	for i, v := range l {
		s[i] = float64(v) - black
	}
	distort(&s)
	for i, v := range s {
		l[i] = uint16(min(max(black+v+5*r.NormFloat64(), 4), 1019))
	}
	return &l
}

func readByFFmpeg(t *testing.T, frames []byte, want [][2]byte) (right int) {
	out := peer.Pipe(t, frames, "ffmpeg", "-f", "rawvideo", "-pix_fmt", "gray", "-s", "720x1", "-i", "-",
		"-vf", "readeia608=scan_max=0,metadata=print:file=-", "-f", "null", "-")
	for _, m := range regexp.MustCompile(`frame:(\d+).*\n.*\.cc=(.*)`).FindAllStringSubmatch(string(out), -1) {
		frame, _ := strconv.Atoi(m[1])
		if m[2] == fmt.Sprintf("0x%X", want[frame]) {
			right++
		}
	}
	return right
}

func TestARealLine21(t *testing.T) {
	text, err := os.ReadFile(testenv.Sample(t, "real/line21-traced.txt"))
	testenv.Check(t, err)
	var l Luma
	for i, field := range strings.Fields(string(text)) {
		v, err := strconv.Atoi(field)
		testenv.Check(t, err)
		l[i] = uint16(v)
	}
	pair, ok := l.Line21()
	testenv.Same(t, "the pair", []any{pair, ok}, []any{[2]byte{0xcd, 0x45}, true})
}

func TestNoLine21IsFoundInRealPictures(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	dir := testenv.Sample(t, "pictures")
	entries, err := os.ReadDir(dir)
	testenv.Check(t, err)
	rows := 0
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".md") {
			continue
		}
		for _, filter := range []string{"null", "transpose", "negate", "hflip"} {
			grey := testenv.Run(t, "ffmpeg", "-v", "error", "-i", dir+"/"+entry.Name(), "-vf", filter+",scale=720:486",
				"-frames:v", "1", "-pix_fmt", "gray", "-f", "rawvideo", "-")
			for row := range len(grey) / sdWidth {
				rows++
				if _, found := fromGrey(grey[row*sdWidth:]).Line21(); found {
					t.Errorf("%s, %s: row %d", entry.Name(), filter, row)
				}
			}
		}
	}
	t.Logf("%d rows", rows)
}

// A parity error on the tape must stay one, and not be read as other text.
func TestEveryCleanLine21IsReadAsItWasSent(t *testing.T) {
	var l Luma
	for word := 0; word < 1<<16; word += 7 {
		want := [2]byte{byte(word), byte(word >> 8)}
		l.DrawLine21(want)
		if got, ok := l.Line21(); !ok || got != want {
			t.Fatalf("%x is read as %x, %t", want, got, ok)
		}
	}
}
