package main

import (
	"bytes"
	"fmt"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture/fake"
	"recorderd/capture/feed"
	"recorderd/internal/format/matroska"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

// lateWideTape has no signal for 4 frames, is 4:3 for 3, and is then 16:9.
const lateWideTape = `
mode = "576i25"
pixels = "uyvy"
timecode = "10:00:00:00"
[[afd]]
at = 7
code = 8
wide = true
[[fault]]
kind = "no_signal"
frames = 4
`

// probed is the aspect and the first timecode, as FFmpeg reads them.
func probed(t testing.TB, path string) string {
	t.Helper()
	entries := "stream=display_aspect_ratio:format_tags=timecode"
	out := testenv.Run(t, "ffprobe", "-v", "error", "-select_streams", "v", "-show_entries", entries,
		"-of", "default=nw=1:nk=1", path)
	return strings.Join(strings.Fields(string(out)), " ")
}

// ffv1PixelAspects has FFmpeg read what each FFV1 frame says, from a container that says nothing.
func ffv1PixelAspects(t *testing.T, path string) string {
	r, err := wrapper.Open(path)
	check(t, err)
	defer r.Close()
	var stream bytes.Buffer
	d := r.Description()
	w := matroska.NewWriter(&stream, matroska.Header{Format: d.Format, Configuration: d.Coding.Header})
	for range r.Frames() {
		f, err := r.Next()
		check(t, err)
		check(t, w.WriteFrame(f.Picture.Bytes()))
	}
	return string(testenv.Run(t, "ffprobe", "-v", "error", "-show_entries", "frame=sample_aspect_ratio",
		"-of", "default=nw=1:nk=1", put(t, path+".mkv", stream.String())))
}

func eventsOf(r wrapper.Report, kind wrapper.Kind) (found [][2]int64) {
	for _, e := range r.Events {
		if e.Kind == kind {
			found = append(found, [2]int64{e.Frame, e.Frames})
		}
	}
	return found
}

func TestAFileIsDescribedByItsFramesWithASignal(t *testing.T) {
	testenv.Need(t, "ffprobe", "mediainfo")
	for _, codec := range []string{"uncompressed", "ffv1", "j2k"} {
		t.Run(codec, func(t *testing.T) {
			if codec != "uncompressed" {
				codecNeed(t, wrapper.Codec(codec))
			}
			path := t.TempDir() + "/a.mxf"
			succeeds(t, "record", "--source", scenario(t, lateWideTape), "--frames", "12", "--output", path,
				"--codec", codec, "--set", "start_timecode=source", "--set", "segments=10:00:00:05-10:00:00:09")
			succeeds(t, "verify", path)
			testenv.Same(t, "FFmpeg", probed(t, path), "16:9 10:00:00:00")
			info := testenv.Run(t, "mediainfo", "--Output=Video;%DisplayAspectRatio/String%", path)
			testenv.Same(t, "MediaInfo", strings.TrimSpace(string(info)), "16:9")
			testenv.Same(t, "changes", eventsOf(reportOf(t, path), wrapper.AspectChange), [][2]int64{{7, 0}})
			contains(t, succeeds(t, "inspect", path), "frame 5, 10:00:00:05, 4 frames")
			if codec == "ffv1" {
				want := strings.Repeat("16:15\n", 7) + strings.Repeat("64:45\n", 5)
				testenv.Same(t, "in the slices", ffv1PixelAspects(t, path), want)
			}
		})
	}
}

func TestAGivenAspectWinsAndATrimmedCopyFollowsItsOwnFrames(t *testing.T) {
	testenv.Need(t, "ffprobe")
	for given, want := range map[string]string{"": "4:3", "16:9": "16:9"} {
		dir := t.TempDir()
		args := []string{"record", "--source", scenario(t, lateWideTape), "--frames", "12", "--output", dir + "/a.mxf",
			"--set", "start_timecode=source"}
		if given != "" {
			args = append(args, "--set", "aspect_ratio="+given)
		}
		succeeds(t, args...)
		for _, name := range []string{"/b.mxf", "/b.mkv"} {
			succeeds(t, "transcode", dir+"/a.mxf", dir+name, "--codec", "ffv1", "--from", "1", "--to", "8")
			testenv.Same(t, name, probed(t, dir+name), want+" 10:00:00:01")
		}
		succeeds(t, "verify", dir+"/b.mxf")
		testenv.Same(t, "changes", eventsOf(reportOf(t, dir+"/b.mxf"), wrapper.AspectChange), [][2]int64{{6, 0}})
	}
}

func TestAKilledRecordingIsDescribedByItsFramesWithASignal(t *testing.T) {
	testenv.Need(t, "ffprobe")
	path := t.TempDir() + "/a.mxf"
	source := "fake:" + put(t, t.TempDir()+"/live.toml", lateWideTape)
	p := spawn(t, nil, "record", "--source", source, "--output", path, "--set", "start_timecode=source")
	testenv.Eventually(t, "45 frames", func() bool { return sizeOf(path+wrapper.PartSuffix) > 50<<20 })
	p.end(syscall.SIGKILL)
	testenv.Same(t, "before recovery", probed(t, path+wrapper.PartSuffix), "16:9 10:00:00:00")
	succeeds(t, "recover", path+wrapper.PartSuffix)
	succeeds(t, "verify", path)
	testenv.Same(t, "after recovery", probed(t, path), "16:9 10:00:00:00")
}

func TestALiveFeedKeepsTheAudioOfThirtyDroppedPictures(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	dir := t.TempDir()
	s := fake.Default()
	s.Pixels = "uyvy"
	s.Frames = 40
	s.Faults = []fake.Fault{{Span: fake.Span{At: 5, Frames: 30}, Kind: "drop_picture"}}
	generator, err := fake.Open(t.Context(), s)
	check(t, err)
	source, pipe := fifo(t)
	written := make(chan error, 1)
	go func() { written <- feed.NewWriter(pipe, true).Copy(generator) }()
	exits(t, exitLosses, "record", "--source", source, "--frames", "40", "--output", dir+"/a.mxf")
	check(t, <-written)
	report := reportOf(t, dir+"/a.mxf")
	testenv.Same(t, "dropped", eventsOf(report, wrapper.Dropped), [][2]int64{{5, 30}})

	succeeds(t, "record", "--source", scenario(t, `pixels = "uyvy"`), "--frames", "40", "--output", dir+"/whole.mxf")
	for track := range 2 {
		audio := func(name string) []byte {
			return ffmpeg(t, "-i", dir+name, "-map", fmt.Sprint("0:a:", track), "-f", "s32le", "-")
		}
		if got := audio("/a.mxf"); len(got) == 0 || !bytes.Equal(got, audio("/whole.mxf")) {
			t.Errorf("track %d is not the tape's audio: %s", track, report.Summary)
		}
	}
}
