package transcode

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

var check = testenv.Check

var format = capture.Format{
	Mode: capture.Mode{
		Width:  720,
		Height: 576,
		Rate:   capture.Rate{Num: 25, Den: 1},
	},
	Pixels:     capture.V210,
	Channels:   2,
	SampleRate: 48000,
}

func record(t *testing.T, coding wrapper.Coding, faults capture.Faults, pictures ...[]byte) string {
	path := t.TempDir() + "/a.mxf"
	w, err := wrapper.Create(path, wrapper.Options{})
	check(t, err)
	check(t, w.Begin(wrapper.Description{Format: format, SampleBits: 24, Coding: coding}))
	for _, picture := range pictures {
		f := &wrapper.Frame{
			Picture:   &wrapper.Picture{},
			Sound:     make([]int32, 2*1920),
			Timecodes: timecode.NoTimecodes(),
			Faults:    faults,
		}
		f.Picture.Set(picture)
		check(t, w.WriteFrame(f))
	}
	_, err = w.Close()
	check(t, err)
	return path
}

// faulty is an output that changes the last frame on its way in, so that all checksums are good.
type faulty struct {
	container
	change func(*codec.Frame) (keep bool)
}

func (c faulty) write(f *codec.Frame) error {
	if f.Number == 1 && !c.change(f) {
		return nil
	}
	return c.container.write(f)
}

func TestComparisonFindsEachKindOfChange(t *testing.T) {
	picture := make([]byte, format.PictureBytes())
	path := record(t, wrapper.Coding{}, 0, picture, picture)
	for want, change := range map[string]func(*codec.Frame) bool{
		"picture of frame 1": func(f *codec.Frame) bool { f.Data[len(f.Data)-1] ^= 0x20; return true },
		"audio of frame 1":   func(f *codec.Frame) bool { f.Sound[len(f.Sound)-1] = 256; return true },
		"ANC":                func(f *codec.Frame) bool { f.ANC = []byte{0, 0, 0}; return true },
		"VBI":                func(f *codec.Frame) bool { f.VBI = []byte{0, 0, 0}; return true },
		"timecodes":          func(f *codec.Frame) bool { f.Timecodes[timecode.LTC][0] = 0; return true },
		"1 frames, not 2":    func(*codec.Frame) bool { return false },
		"picture of frame":   func(f *codec.Frame) bool { f.Data[3] ^= 0xc0; return true }, // padding
		"":                   func(*codec.Frame) bool { return true },
	} {
		in, err := open(path)
		check(t, err)
		defer in.Close()
		j := &job{Options: Options{In: path, Out: t.TempDir() + "/b.mxf", Codec: wrapper.Uncompressed}, in: in}
		j.kind, err = j.check()
		check(t, err)
		j.work, err = newWorkspace(j.In, j.Out)
		check(t, errors.Join(err, j.plan(), j.describe()))
		defer j.work.remove()
		j.digests, err = newDigestFile(j.work.scratch("digests"))
		check(t, err)
		out, err := createMXF(t.Context(), j)
		check(t, err)
		check(t, j.copy(t.Context(), nil, faulty{out, change}))
		_, err = out.finish()
		check(t, err)
		if err := j.readBack(
			t.Context(),
			out,
		); errors.Is(err, ErrDiffers) != (want != "") ||
			err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v", want, err)
		}
	}
}

func TestOnlyAFrameListedAsDamagedMayBecomeBlack(t *testing.T) {
	for _, name := range []wrapper.Codec{wrapper.FFV1, wrapper.JPEG2000} {
		e, err := codec.NewEncoder(name, wrapper.Description{Format: format})
		check(t, err)
		e.Submit(make([]byte, format.PictureBytes()))
		good, err := e.Next()
		e.Close()
		check(t, err)
		pictures := [][]byte{good, bytes.Repeat([]byte{0}, len(good)), good}

		o := Options{
			In:          record(t, e.Coding(), 0, pictures...),
			Out:         t.TempDir() + "/b.mxf",
			Codec:       wrapper.Uncompressed,
			RemoveInput: true,
		}
		if _, err := File(t.Context(), o); err == nil || !strings.Contains(err.Error(), "cannot decode frame 1") {
			t.Errorf("%s: got %v", name, err)
		}
		if err := FrameMD5(t.Context(), io.Discard, o.In, nil); err == nil {
			t.Errorf("%s: an MD5 of a picture that cannot be decoded", name)
		}
		o.In = record(t, e.Coding(), capture.Damaged, pictures...)
		result, err := File(t.Context(), o)
		if result == nil || result.FramesBlacked != 1 || result.InputRemoved || err == nil || sizeOf(o.In) == 0 {
			t.Errorf("%s: got %+v, %v", name, result, err)
		}
	}
}

func TestClip(t *testing.T) {
	picture := make([]byte, format.PictureBytes())
	in, err := open(record(t, wrapper.Coding{}, 0, picture, picture, picture, picture))
	check(t, err)
	defer in.Close()
	for _, c := range []struct {
		end       int64
		run, want [2]int64
		kept      bool
	}{
		{
			3, [2]int64{0, 4}, [2]int64{0, 2}, true,
		}, {3, [2]int64{1, 0}, [2]int64{0, 0}, true}, {4, [2]int64{4, 0}, [2]int64{3, 0}, true},
		{end: 3, run: [2]int64{0, 1}}, {end: 3, run: [2]int64{0, 0}},
		{end: 3, run: [2]int64{3, 0}}, {end: 3, run: [2]int64{4, 0}},
	} {
		got := c.run
		if kept := (&job{in: in, first: 1, end: c.end}).clip(&got[0], &got[1]); kept != c.kept || kept && got != c.want {
			t.Errorf("%+v: got %v, %t", c, got, kept)
		}
	}
}
