package vanc

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"regexp"
	"testing"

	"recorderd/internal/testutil/peer"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
)

func (l *Luma) grey() (row []byte) {
	for _, v := range l {
		row = append(row, byte(v>>2))
	}
	return row
}

func fromGrey(row []byte) *Luma {
	var l Luma
	for i := range min(len(l), len(row)) {
		l[i] = uint16(row[i]) << 2
	}
	return &l
}

func randomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32()) & 0x7f
		b[i] |= byte(^bits.OnesCount8(b[i])) << 7
	}
	return b
}

// wear is what a tape does to a line.
type wear struct {
	gain, lift, shift, stretch, noise float64
	blur                              int
}

func (w wear) apply(r *rand.Rand, l Luma) *Luma {
	var worn Luma
	for i := range worn {
		v := 0.0
		for k := -w.blur; k <= w.blur; k++ {
			if x := (float64(i+k) - w.shift) / (1 + w.stretch); x >= 0 && x < sdWidth {
				v += (l.at(x) - black) / float64(2*w.blur+1)
			}
		}
		worn[i] = uint16(min(max(black+w.lift+v*w.gain+r.NormFloat64()*w.noise, 4), 1019))
	}
	return &worn
}

func TestWornWaveforms(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	check := func(name string, wears []wear, survives func(wear, []byte, *Luma) bool) {
		for _, w := range wears {
			lost := 0
			for range 200 {
				if !survives(w, randomBytes(r, 42), new(Luma)) {
					lost++
				}
			}
			if lost > 0 {
				t.Errorf("%s %+v: lost %d of 200", name, w, lost)
			}
		}
	}
	check("line 21", []wear{
		{gain: 1},
		{gain: 0.15},
		{gain: 1.8},
		{gain: 1, shift: -50},
		{gain: 1, shift: 30},
		{gain: 1, noise: 90, lift: 60},
		{
			gain:    1,
			stretch: 0.02,
		},
		{gain: 1, stretch: -0.02},
		{gain: 1, blur: 6},
		{gain: 0.4, lift: 100, shift: 14, noise: 35, blur: 3},
	}, func(w wear, data []byte, l *Luma) bool {
		l.DrawLine21([2]byte(data))
		got, ok := w.apply(r, *l).Line21()
		return ok && got == [2]byte(data)
	})
	check("VITC", []wear{
		{gain: 1}, {gain: 0.2}, {gain: 1, shift: -22}, {gain: 1, shift: 20}, {gain: 1, noise: 70},
		{gain: 1, stretch: 0.02}, {gain: 1, stretch: -0.02}, {gain: 0.5, lift: 100, shift: 7.3, noise: 25, blur: 2},
	}, func(w wear, data []byte, l *Luma) bool {
		l.DrawVITC(timecode.Word(data))
		got, ok := w.apply(r, *l).VITC()
		return ok && got == timecode.Word(data)
	})
	check("WST", []wear{
		{
			gain: 1,
		},
		{gain: 0.4},
		{gain: 1, shift: -10},
		{gain: 1, shift: 11.4},
		{gain: 1, noise: 30},
		{gain: 0.7, lift: 80, shift: 2.5, noise: 12},
	}, func(w wear, data []byte, l *Luma) bool {
		l.DrawWST((*[42]byte)(data))
		got, ok := w.apply(r, *l).WST()
		return ok && got == [42]byte(data)
	})
}

func TestNothingIsFoundInPictures(t *testing.T) {
	for _, source := range []string{
		"testsrc2=s=720x486", "smptebars=s=720x486", "mandelbrot=s=720x486", "cellauto=s=180x486:rule=30:seed=1",
		"nullsrc=s=720x486,geq=lum='random(1)*255':cb=128", "nullsrc=s=720x486,geq=lum='71+55*sin(X*(0.2+Y/9000)+N)':cb=128",
	} {
		rows := testenv.Run(t, "ffmpeg", "-f", "lavfi", "-i", source, "-frames:v", "3", "-s", "720x486", "-pix_fmt", "gray",
			"-f", "rawvideo", "-")
		found := 0
		for ; len(rows) > 0; rows = rows[sdWidth:] {
			l := fromGrey(rows)
			_, captions := l.Line21()
			_, vitc := l.VITC()
			_, wss := l.WSS()
			if _, wst := l.WST(); captions || vitc || wss || wst {
				found++
			}
		}
		if found > 0 {
			t.Errorf("%s: found a waveform in %d rows", source, found)
		}
	}
}

func TestFFmpegReadsWaveforms(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var frames []byte
	var want []string
	for n := range int64(30) {
		var l Luma
		pair := [2]byte(randomBytes(r, 2))
		tc := timecode.FromFrames(n*86311, 30, true)
		l.DrawLine21(pair)
		frames = append(frames, l.grey()...)
		l.DrawVITC(tc.Word(30))
		frames = append(frames, l.grey()...)
		want = append(want, fmt.Sprintf("0x%X", pair), tc.String())
	}
	out := peer.Pipe(t, frames, "ffmpeg", "-f", "rawvideo", "-pix_fmt", "gray", "-s", "720x2", "-i", "-",
		"-vf", "readeia608=scan_max=0,readvitc,metadata=print:file=-", "-f", "null", "-")
	var got []string
	for _, m := range regexp.MustCompile(`(?:\.cc|tc_str)=(.*)`).FindAllSubmatch(out, -1) {
		got = append(got, string(m[1]))
	}
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
}

func TestWaveformsAgainstZVBI(t *testing.T) {
	program := peer.Build(t, "zvbi", "zvbi-0.2")
	r := rand.New(rand.NewPCG(5, 6))
	for service, size := range map[string]int{"cc": 2, "cc625": 2, "wst": 42} {
		want := randomBytes(r, 100*size)
		theirs := peer.Pipe(t, want, program, "draw", service)
		var ours, got []byte
		for i := range 100 {
			l := fromGrey(theirs[i*sdWidth:])
			if pair, ok := l.Line21(); ok {
				got = append(got, pair[:]...)
				l.DrawLine21(pair)
			} else if data, ok := l.WST(); ok {
				got = append(got, data[:]...)
				l.DrawWST(&data)
			} else {
				t.Fatalf("%s: found nothing in line %d", service, i)
			}
			ours = append(ours, l.grey()...)
		}
		if !bytes.Equal(got, want) {
			t.Errorf("%s: read %x, want %x", service, got, want)
		}
		if got := peer.Pipe(t, ours, program, "slice", service); !bytes.Equal(got, want) {
			t.Errorf("%s: libzvbi read %x, want %x", service, got, want)
		}
	}
}

func TestWSSAgainstZVBI(t *testing.T) {
	program := peer.Build(t, "zvbi", "zvbi-0.2")
	r := rand.New(rand.NewPCG(7, 8))
	var want, ours []byte
	for n := range 100 {
		want = binary.LittleEndian.AppendUint16(want, uint16(n*163))
	}
	theirs := peer.Pipe(t, want, program, "draw", "wss")
	for n := range 100 {
		l := fromGrey(theirs[n*sdWidth:])
		for _, w := range []wear{{gain: 1}, {gain: 0.3, shift: -12}, {gain: 0.8, shift: 25.5, noise: 40, blur: 2}} {
			if got, ok := w.apply(r, *l).WSS(); !ok || got != WSS(n*163) {
				t.Errorf("%+v: read %x, %t; want %x", w, got, ok, n*163)
			}
		}
		l.DrawWSS(WSS(n * 163))
		ours = append(ours, l.grey()...)
	}
	got := peer.Pipe(t, ours, program, "slice", "wss")
	for i := 1; i < len(got); i += 2 {
		got[i] &= 0x3f // there are only 14 bits
	}
	testenv.Same(t, "what libzvbi read", got, want)
}

func TestPackings(t *testing.T) {
	var want Luma
	want.DrawVITC(someWord)
	row := make([]byte, 4*sdWidth)
	for name, through := range map[string]func(*Luma){
		"v210": func(l *Luma) { want.PutV210(row); l.FromV210(row) },
		"uyvy": func(l *Luma) { want.PutUYVY(row); l.FromUYVY(row) },
		"r210": func(l *Luma) { want.PutR210(row); l.FromR210(row) },
		"VBI element": func(l *Luma) {
			var r Reader
			r.Reset(Layout{}.AppendVBI(nil, 19, &want))
			e, _ := r.NextEntry()
			e.Luma(l)
		},
	} {
		var got Luma
		through(&got)
		if !bytes.Equal(got.grey(), want.grey()) {
			t.Errorf("%s changed the line", name)
		}
	}
}

func FuzzWaveforms(f *testing.F) {
	var l Luma
	l.DrawVITC(someWord)
	f.Add(l.grey())
	l.DrawLine21([2]byte{0x94, 0x2c})
	f.Add(l.grey())
	l.DrawWSS(7)
	f.Add(l.grey())
	l.DrawWST(&[42]byte{1, 2, 3})
	f.Add(l.grey())
	f.Fuzz(func(t *testing.T, row []byte) {
		var again Luma
		l := fromGrey(row)
		if v, ok := l.VITC(); ok {
			again.DrawVITC(v)
			if got, _ := again.VITC(); got != v {
				t.Errorf("%x became %x", v, got)
			}
		}
		if v, ok := l.Line21(); ok {
			again.DrawLine21(v)
			if got, _ := again.Line21(); got != v {
				t.Errorf("%x became %x", v, got)
			}
		}
		if v, ok := l.WSS(); ok {
			again.DrawWSS(v)
			if got, _ := again.WSS(); got != v {
				t.Errorf("%x became %x", v, got)
			}
		}
		if v, ok := l.WST(); ok {
			again.DrawWST(&v)
			if got, _ := again.WST(); got != v {
				t.Errorf("%x became %x", v, got)
			}
		}
	})
}
