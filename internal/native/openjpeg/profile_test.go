package openjpeg

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
)

var small = Image{Width: 96, Height: 64, Bits: 10}

func encode(t testing.TB, m Image, value func(c, x, y int) int32) []byte {
	if err := Load(); err != nil {
		testenv.Missing(t, err.Error())
	}
	b, err := m.Encode(nil, 1, func(c, y int, samples []int32) {
		for x := range samples {
			samples[x] = value(c, x, y)
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func ramp(c, x, y int) int32 { return int32(100*c + x + y) }

// Kakadu wrote the sample, with the same profile and level.
func TestHeaderIsThatOfAnotherEncoder(t *testing.T) {
	file, err := os.ReadFile(testenv.Sample(t, "opencube-j2k-cdci.mxf"))
	if err != nil {
		t.Fatal(err)
	}
	m := Image{Width: 1920, Height: 1080, Bits: 10}
	sample := file[bytes.Index(file, []byte{0xff, 0x4f, 0xff, 0x51}):]
	if _, err := m.Check(sample); err != nil {
		t.Error(err)
	}
	theirs, _, _ := mainHeader(sample)
	ours, _, _ := mainHeader(encode(t, m, func(_, _, _ int) int32 { return 64 }))
	for _, marker := range []uint16{markerSIZ, markerCOD} {
		if !bytes.Equal(ours[marker], theirs[marker]) {
			t.Errorf("marker %04x is % x, and theirs % x", marker, ours[marker], theirs[marker])
		}
	}
}

func TestOpjDumpSeesTheConstraints(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.j2k")
	if err := os.WriteFile(path, encode(t, small, ramp), 0o600); err != nil {
		t.Fatal(err)
	}
	dump := string(testenv.Run(t, "opj_dump", "-i", path))
	for _, want := range []string{
		"tw=1, th=1", "prg=0x4", "numlayers=1", "numresolutions=6", "cblkw=2^6", "cblkh=2^6", "cblksty=0", "qmfbid=1",
		"(7,7) (8,8) (8,8) (8,8) (8,8) (8,8)", "qntsty=0", "roishift=0", "type=0xff55",
	} {
		if !strings.Contains(dump, want) {
			t.Errorf("no %q in\n%s", want, dump)
		}
	}
}

func TestEachDepartureIsFound(t *testing.T) {
	good := encode(t, small, ramp)
	at := func(marker uint16) int { return bytes.Index(good, be.AppendUint16(nil, marker)) }
	siz := at(markerSIZ) + 4
	cod := at(markerCOD) + 4
	for what, change := range map[string][2]int{
		"two tiles": {siz + 21, 48}, "an offset": {siz + 13, 1}, "signed": {siz + 36, 0x89},
		"no precincts": {cod, 0}, "LRCP": {cod + 1, 0}, "two layers": {cod + 3, 2}, "six levels": {cod + 5, 6},
		"narrow blocks": {cod + 6, 2}, "tall blocks": {cod + 7, 5}, "bypass": {cod + 8, 1}, "9-7": {cod + 9, 0},
		"a precinct": {cod + 10, 0x88},
		"quantized":  {at(markerQCD) + 4, 0x42}, "POC": {at(markerCOM) + 1, 0x5f}, "RGN": {at(markerCOM) + 1, 0x5e},
		"a false TLM": {at(markerTLM) + 7, 1}, "PPT": {at(markerSOT) + 13, 0x61}, "no EOC": {len(good) - 1, 0},
	} {
		bad := bytes.Clone(good)
		bad[change[0]] = byte(change[1])
		if _, err := small.Check(bad); !errors.Is(err, ErrProfile) {
			t.Errorf("%s: got %v", what, err)
		}
	}
}

// The signs follow the five-level low-pass filter, so the colour differences outgrow two guard bits.
func TestWorstColourPatternIsLossless(t *testing.T) {
	filter := []int{1}
	for step := 1; step < 1<<maxLevels; step *= 2 {
		next := make([]int, len(filter)+4*step)
		for i, a := range filter {
			for k, tap := range [...]int{-1, 2, 6, 2, -1} {
				next[i+k*step] += a * tap
			}
		}
		filter = next
	}
	negative := func(n int) bool { return n >= 2 && n-2 < len(filter) && filter[n-2] < 0 }
	value := func(c, x, y int) int32 {
		if negative(x) != negative(y) == (c == 1) {
			return 1023
		}
		return 0
	}
	m := Image{Width: 160, Height: 160, Bits: 10, RGB: true}
	wrong := 0
	_, err := m.Decode(encode(t, m, value), 1, func(c, y int, samples []int32) {
		for x, sample := range samples {
			if sample != value(c, x, y) {
				wrong++
			}
		}
	})
	if err != nil || wrong > 0 {
		t.Errorf("%d wrong samples, error %v", wrong, err)
	}
}

func FuzzCheck(f *testing.F) {
	f.Add(encode(f, small, ramp))
	f.Fuzz(func(t *testing.T, b []byte) {
		if size, err := small.Check(b); err == nil {
			if again, err := small.Check(b[:size]); again != size {
				t.Errorf("%d bytes pass, but alone give %d, %v", size, again, err)
			}
		}
	})
}
