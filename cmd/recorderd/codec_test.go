package main

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

func codecNeed(t testing.TB, names ...wrapper.Codec) {
	t.Helper()
	for _, name := range names {
		if err := codec.Check(name); err != nil {
			testenv.Missing(t, err.Error())
		}
	}
}

// codecRandomFeed returns a silent feed of pictures in which any code value can be anywhere, and those pictures as
// planes.
func codecRandomFeed(t testing.TB, f capture.Format, frames int) (source string, planar []byte) {
	random := rand.New(rand.NewPCG(8, uint64(f.Height)))
	be := binary.BigEndian
	b := []byte("SDIFEED1")
	add := func(kind string, payload []byte) {
		b = append(be.AppendUint32(append(b, kind...), uint32(len(payload))), payload...)
	}
	add("FRMT", fmt.Appendf(nil, `{"mode":%q,"pixels":%q,"audio_channels":0,"audio_rate":48000}`, f.Mode, f.Pixels))
	for n := range frames {
		picture := pixels.Draw(f, func(_, _, _ int) int { return min(max(random.IntN(1100)-38, 0), 1023) })
		add("VIDE", append(be.AppendUint32(be.AppendUint64(nil, uint64(n)), 0), picture...))
		planes := make([]byte, pixels.LayoutOf(f).Bytes)
		pixels.Unpack(f, planes, picture)
		planar = append(planar, planes...)
	}
	return "feed:" + put(t, t.TempDir()+"/random.feed", string(b)), planar
}

// codecFrames reads a whole file, with its checksums, and keeps each picture as it is stored.
func codecFrames(t testing.TB, path string) (d wrapper.Description, frames []wrapper.Frame, pictures [][]byte) {
	t.Helper()
	r, err := wrapper.Open(path)
	check(t, err)
	defer r.Close()
	for range r.Frames() {
		f, err := r.Next()
		check(t, err)
		own := *f
		own.Picture = nil
		own.Sound = slices.Clone(f.Sound)
		own.ANC = slices.Clone(f.ANC)
		own.VBI = slices.Clone(f.VBI)
		frames = append(frames, own)
		pictures = append(pictures, slices.Clone(f.Picture.Bytes()))
	}
	return r.Description(), frames, pictures
}

// codecPlanes has FFmpeg decode a file's pictures.
func codecPlanes(t testing.TB, path string, f capture.Format) []byte {
	planes := testenv.Run(t, "ffmpeg", "-v", "error", "-i", path, "-map", "0:v", "-f", "rawvideo", "-")
	if f.Pixels != capture.R210 || filepath.Ext(path) == ".mkv" {
		return planes
	}
	// JPEG 2000 comes as rgb48le, which FFmpeg's scaler would not convert exactly.
	l := pixels.LayoutOf(f)
	var planar []byte
	for picture := range slices.Chunk(planes, l.Bytes) {
		out := make([]byte, l.Bytes)
		for i := range l.Bytes / 2 {
			binary.LittleEndian.PutUint16(out[l.Planes[i%3].Offset+i/3*2:], binary.LittleEndian.Uint16(picture[2*i:])>>6)
		}
		planar = append(planar, out...)
	}
	return planar
}

func codecSums(text string) (sums []string) {
	for line := range strings.Lines(text) {
		if line[0] != '#' {
			sums = append(sums, strings.TrimSpace(line[strings.LastIndex(line, ",")+1:]))
		}
	}
	return sums
}

func TestFFmpegDecodesProgressiveJPEG2000AndMatroskaToTheSameSamples(t *testing.T) {
	codecNeed(t, wrapper.JPEG2000, wrapper.FFV1)
	for mode, packing := range map[string]capture.Pixels{
		"576p25": capture.UYVY,
		"720p50": capture.V210,
		"486p24": capture.R210,
	} {
		t.Run(mode, func(t *testing.T) {
			f := capture.Format{Mode: modeOf(t, mode), Pixels: packing}
			dir := t.TempDir()
			source, want := codecRandomFeed(t, f, 2)
			succeeds(t, "record", "--source", source, "--codec", "j2k", "--no-analysis", "-o", dir+"/a.mxf")
			succeeds(t, "transcode", dir+"/a.mxf", dir+"/a.mkv")
			for _, name := range []string{"/a.mxf", "/a.mkv"} {
				if !bytes.Equal(codecPlanes(t, dir+name, f), want) {
					t.Errorf("%s decodes to other samples", name)
				}
			}
			contains(
				t,
				string(testenv.Run(t, "mediainfo", dir+"/a.mxf")),
				"BCMR@L7",
				"0D010301020C0600-0401020203010117",
				"Lossless",
				"Progressive",
			)
		})
	}
}

func TestOpjDecompressDecodesEachFieldOfAnI2Frame(t *testing.T) {
	codecNeed(t, wrapper.JPEG2000)
	for mode, rowOfField1 := range map[string]int{"486i29.97": 1, "576i25": 0} {
		f := capture.Format{Mode: modeOf(t, mode), Pixels: capture.V210}
		dir := t.TempDir()
		source, planar := codecRandomFeed(t, f, 1)
		succeeds(t, "record", "--source", source, "--codec", "j2k", "--no-analysis", "-o", dir+"/a.mxf")
		_, _, pictures := codecFrames(t, dir+"/a.mxf")
		second := bytes.Index(pictures[0], []byte{0xff, 0xd9, 0xff, 0x4f}) + 2
		for field, codestream := range [][]byte{pictures[0][:second], pictures[0][second:]} {
			path := put(t, dir+"/field.j2k", string(codestream))
			for c, plane := range pixels.LayoutOf(f).Planes {
				// Given all three, it would turn them into RGB.
				testenv.Run(t, "opj_decompress", "-i", path, "-c", strconv.Itoa(c), "-o", dir+"/field.pgx")
				var want []byte
				for y := rowOfField1 ^ field; y < f.Height; y += 2 {
					for sample := range slices.Chunk(plane.Row(planar, y), 2) {
						want = append(want, sample[1], sample[0])
					}
				}
				if _, got, _ := strings.Cut(slurp(t, dir+"/field_0.pgx"), "\n"); got != string(want) {
					t.Errorf("%s: component %d of field %d has other samples", mode, c, field+1)
				}
			}
		}
		contains(
			t,
			string(testenv.Run(t, "mediainfo", dir+"/a.mxf")),
			"0D010301020C0400",
			"Interlaced",
			fmt.Sprint(f.Height, " pixels"),
		)
	}
}

func TestMediaInfoReadsFFV1AndRGBInMXF(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	source := scenario(t, "frames = 2\npixels = 'r210'")
	dir := t.TempDir()
	for name, want := range map[string][]string{
		"ffv1": {
			"Version 3.4", "N=1", "Per slice", "0D01030102230100-0401020203090400", "RGB", "10 bits", "Bottom Field First",
		},
		"uncompressed": {"0D01030102057F01", "RGB"},
	} {
		succeeds(t, "record", "--source", source, "--codec", name, "-o", dir+"/"+name+".mxf")
		contains(t, string(testenv.Run(t, "mediainfo", dir+"/"+name+".mxf")), want...)
	}
}

func TestAMissingEncoderIsRefusedBeforeRecording(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("PATH", dir)
	_, log := exits(t, exitUsage, "record", "--source", "fake", "--codec", "ffv1", "-o", dir+"/a.mxf")
	contains(t, log, "Debian: ffmpeg")
	if len(codecListing(t, dir)) > 0 {
		t.Errorf("left %q", codecListing(t, dir))
	}
}

func codecListing(t testing.TB, dir string) (names []string) {
	entries, err := os.ReadDir(dir)
	check(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// codecHole zeroes the start of the tenth content package.
func codecHole(t testing.TB, path string) {
	b := []byte(slurp(t, path))
	at := 0
	for range 10 {
		at += 1 + bytes.Index(b[at+1:], []byte{0x06, 0x0e, 0x2b, 0x34, 0x02, 0x53, 0x01, 0x01, 0x0d, 0x01, 0x03, 0x01, 0x14})
	}
	clear(b[at : at+4096])
	put(t, path, string(b))
}

func TestAKilledCompressedRecordingRecoversEvenWithAHole(t *testing.T) {
	for _, c := range []struct {
		name      wrapper.Codec
		uninstall bool
	}{{wrapper.JPEG2000, false}, {wrapper.FFV1, false}, {wrapper.FFV1, true}} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			codecNeed(t, c.name)
			dir := t.TempDir()
			source := scenario(t, "channels = 2")
			p := spawn(t, nil, "record", "--source", source, "--codec", string(c.name), "-o", dir+"/a.mxf")
			testenv.Eventually(t, "some frames", func() bool { return sizeOf(dir+"/a.mxf.part") > 10<<20+20*60_000 })
			p.end(syscall.SIGKILL)
			codecHole(t, dir+"/a.mxf.part")
			path := os.Getenv("PATH")
			if c.uninstall {
				t.Setenv("PATH", dir)
			}
			exits(t, exitLosses, "recover", "--check", dir+"/a.mxf.part")
			t.Setenv("PATH", path)
			_, frames, pictures := codecFrames(t, dir+"/a.mxf")
			if frames[9].Faults != capture.Damaged || (len(pictures[9]) == 0) != c.uninstall {
				t.Fatalf("the hole has faults %b and a picture of %d bytes", frames[9].Faults, len(pictures[9]))
			}
			contains(
				t,
				succeeds(t, "transcode", dir+"/a.mxf", dir+"/b.mxf", "--codec", "uncompressed"),
				"the disk had damaged 1 frame",
			)
			succeeds(t, "record", "--source", source, "--frames", strconv.Itoa(len(frames)), "-o", dir+"/whole.mxf")
			d, _, want := codecFrames(t, dir+"/whole.mxf")
			d.Format.FillBlack(want[9])
			if _, _, got := codecFrames(t, dir+"/b.mxf"); !slices.EqualFunc(got, want, bytes.Equal) {
				t.Error("the pictures are not the source's, with black in the hole")
			}
		})
	}
}

func TestALiveSourceIsRecordedUncompressedOnAHostThatIsTooSlow(t *testing.T) {
	codecNeed(t, wrapper.JPEG2000)
	path := t.TempDir() + "/a.mxf"
	p := spawn(
		t,
		[]string{"GOMAXPROCS=1"},
		"record",
		"--source",
		"fake:486p59.94",
		"--codec",
		"j2k",
		"--frames",
		"5",
		"-o",
		path,
	)
	check(t, p.Wait())
	report := reportOf(t, path)
	if report.Codec != wrapper.Uncompressed || report.Frames != 5 || len(report.Events) == 0 {
		t.Fatalf("%+v", report)
	}
	contains(t, report.Events[0].Note, "too slow", "recording uncompressed")
}

// codecChildren lists the processes that p has started.
func codecChildren(p *process) (ids []int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", p.Process.Pid))
	for _, list := range lists {
		b, _ := os.ReadFile(list) // the thread may have ended
		for field := range strings.FieldsSeq(string(b)) {
			if id, err := strconv.Atoi(field); err == nil {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

// Whether this host passes the trial or not, every frame must be there once.
func TestALiveEncoderThatDiesOrHangsCostsNoFrame(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	const frames = 60
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		t.Run(signal.String(), func(t *testing.T) {
			dir := t.TempDir()
			settings := fmt.Sprintf("mode = '486p23.98'\npixels = 'uyvy'\nframes = %d\n", frames)
			p := spawn(
				t,
				nil,
				"record",
				"--source",
				"fake:"+put(t, dir+"/live.toml", settings),
				"--codec",
				"ffv1",
				"--buffer",
				"20s",
				"-o",
				dir+"/a.mxf",
			)
			testenv.Eventually(
				t,
				"the first frames",
				func() bool { return max(sizeOf(dir+"/a.mxf.part"), sizeOf(dir+"/a.mxf")) > 10<<20+100_000 },
			)
			children := codecChildren(p)
			if len(children) > 0 {
				if err := syscall.Kill(children[0], signal); !errors.Is(err, syscall.ESRCH) {
					check(t, err)
				}
			}
			check(t, p.Wait())
			succeeds(t, "transcode", dir+"/a.mxf", dir+"/first.mxf", "--codec", "uncompressed")
			_, _, got := codecFrames(t, dir+"/first.mxf")
			t.Logf("%d frames in the first file, which is %s", len(got), reportOf(t, dir+"/a.mxf").Codec)
			if len(got) < frames {
				_, _, rest := codecFrames(t, dir+"/a-2.mxf")
				got = append(got, rest...)
			}
			succeeds(t, "record", "--source", scenario(t, settings), "-o", dir+"/whole.mxf")
			if _, _, want := codecFrames(t, dir+"/whole.mxf"); !slices.EqualFunc(got, want, bytes.Equal) {
				t.Errorf("%d pictures, which are not the source's %d", len(got), len(want))
			}
		})
	}
}
