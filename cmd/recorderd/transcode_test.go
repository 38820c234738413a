package main

import (
	"bytes"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/transcode"
	"recorderd/wrapper"
)

const codecTape = `frames = 40
channels = 3
carriers = ["vitc", "cea608"]
[[caption]]
at = 30
frames = 8
text = "Hello"
[[fault]]
kind = "drop"
at = 5
frames = 4
`

const codecSubtitles = `<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en">` +
	`<body><div><p begin="0s" end="1s">Supplied</p></div></body></tt>`

// codecOriginal records a tape that has some of everything.
func codecOriginal(t *testing.T) (dir, path string) {
	dir = t.TempDir()
	in := t.TempDir()
	exits(
		t,
		exitLosses,
		"record",
		"--source",
		scenario(t, codecTape),
		"-o",
		dir+"/a.mxf",
		"--attach",
		put(t, in+"/report.json", "[]"),
		"--subtitles",
		put(t, in+"/s.ttml", codecSubtitles),
		"--set",
		"title=Tête <1>",
		"--set",
		"shelf=4",
		"--set",
		"start_timecode=09:59:59;20",
		"--set",
		"aspect_ratio=16:9",
		"--set",
		"segments=0-10,10-40",
	)
	return dir, dir + "/a.mxf"
}

func codecExtras(t *testing.T, path string) wrapper.Extras {
	r, err := wrapper.Open(path)
	check(t, err)
	defer r.Close()
	e, _, err := r.Extras(t.TempDir())
	check(t, err)
	for i, a := range e.Attachments {
		e.Attachments[i].Path = slurp(t, a.Path)
	}
	if e.Subtitles != "" {
		e.Subtitles = slurp(t, e.Subtitles)
	}
	return e
}

func codecSame(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+.300v\nwant %+.300v", what, got, want)
	}
}

func codecSound(t *testing.T, path string, more ...string) []byte {
	args := []string{
		"-v",
		"error",
		"-i",
		path,
		"-filter_complex",
		"[0:a:0]aformat=channel_layouts=stereo[a];[0:a:1]aformat=channel_layouts=mono[b];[a][b]amerge",
	}
	return testenv.Run(t, "ffmpeg", slices.Concat(args, more, []string{"-f", "s24le", "-"})...)
}

func TestTranscodeThroughEveryCodingKeepsEverything(t *testing.T) {
	codecNeed(t, wrapper.FFV1, wrapper.JPEG2000)
	dir, original := codecOriginal(t)
	last := original
	for _, name := range []string{"j2k", "ffv1", "uncompressed"} {
		out := dir + "/" + name + ".mxf"
		result := decoded[transcode.Result](t, succeeds(t, "transcode", "--json", "--codec", name, "--", last, out))
		last = out
		if result.FramesCompared != 40 || string(result.Codec) != name || result.Verdict != wrapper.Losses {
			t.Errorf("%+v", result)
		}
		succeeds(t, "seal", out)
	}
	wantDescription, wantFrames, wantPictures := codecFrames(t, original)
	d, frames, pictures := codecFrames(t, last)
	if !reflect.DeepEqual(frames, wantFrames) || !slices.EqualFunc(pictures, wantPictures, bytes.Equal) {
		t.Error("the frames have changed")
	}
	devices := len(wantDescription.Metadata.Devices)
	contains(t, d.Metadata.Devices[devices+1].Usage, "j2k.mxf from j2k to ffv1")
	d.Metadata.Devices = d.Metadata.Devices[:devices]
	codecSame(t, "description", d, wantDescription)

	extras := codecExtras(t, last)
	report := reportOf(t, last)
	want := reportOf(t, original)
	codecSame(t, "generations", len(report.History), 3)
	extras.History, report.History, report.File = nil, nil, want.File
	codecSame(t, "extras", extras, codecExtras(t, original))
	codecSame(t, "report", report, want)
	header, err := mxf.Decode([]byte(slurp(t, last))[4096 : 10<<20])
	check(t, err)
	codecSame(t, "Identification sets, two for each file", len(header.Preface.Refs(mxf.Identifications)), 8)
}

func TestTrimKeepsFramesTimecodeCadenceAndEvents(t *testing.T) {
	dir, original := codecOriginal(t)
	_, wantFrames, wantPictures := codecFrames(t, original)
	for i, flags := range [][]string{{"--from", "7", "--to", "13"}, {"--from", "09:59:59;27", "--to", "10:00:00:03"}} {
		out := dir + "/" + strconv.Itoa(i) + ".mxf"
		succeeds(t, append([]string{"transcode", original, out, "--codec", "uncompressed"}, flags...)...)
		succeeds(t, "seal", out)
		d, frames, pictures := codecFrames(t, out)
		if !reflect.DeepEqual(frames, wantFrames[7:13]) || !slices.EqualFunc(pictures, wantPictures[7:13], bytes.Equal) {
			t.Error("these are not frames 7 to 12")
		}
		report := reportOf(t, out)
		extras := codecExtras(t, out)
		codecSame(t, "start", d.Start.String(), "09:59:59;27")
		codecSame(t, "dropped", report.Totals[wrapper.Dropped], wrapper.Total{Events: 1, Frames: 2})
		codecSame(t, "segments", extras.Segments, []wrapper.Segment{{Frame: 0, Frames: 3}, {Frame: 3, Frames: 3}})
		codecSame(
			t,
			"subtitles, which no longer fit",
			extras.Attachments[1],
			wrapper.Attachment{Path: codecSubtitles, Name: "s.ttml"},
		)
		contains(t, report.History[0], "frames 7 to 12 of a.mxf")
	}
}

func TestMatroskaAsFFmpegAndMediaInfoSeeIt(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	dir, original := codecOriginal(t)
	out := dir + "/a.mkv"
	f := capture.Format{Mode: modeOf(t, "486i29.97"), Pixels: capture.V210}
	succeeds(t, "transcode", original, out, "--from", "2")
	if !bytes.Equal(codecPlanes(t, out, f), codecPlanes(t, original, f)[2*720*486*4:]) ||
		!bytes.Equal(codecSound(t, out), codecSound(t, original)[(1602+1601)*9:]) {
		t.Error("the pictures or the sound have changed")
	}
	contains(
		t,
		string(testenv.Run(t, "ffprobe", "-v", "error", "-show_streams", "-show_format", out)),
		"field_order=bt",
		"display_aspect_ratio=16:9",
		"r_frame_rate=30000/1001",
		"color_range=tv",
		"color_space=smpte170m",
		"color_primaries=smpte170m",
		"color_transfer=bt709",
		"TAG:TIMECODE=09:59:59;22",
		"TAG:TITLE=Tête <1>",
		"TAG:SHELF=4",
		"duration=1.267",
	)
	contains(
		t,
		string(testenv.Run(t, "mediainfo", out)),
		"Version 3.4",
		"Per slice",
		"Per level 1",
		"Bottom Field First",
		"16:9",
	)
	seek := testenv.Run(t, "ffmpeg", "-v", "error", "-ss", "1", "-i", out, "-map", "0:v", "-f", "framemd5", "-")
	codecSame(t, "frames after a seek", len(codecSums(string(seek))), 8)

	for name, want := range map[string][]string{
		"manifest.xml.gz":  {"<Manifest"},
		"report.json.gz":   {`"frames": 38`, `"kind": "dropped",` + "\n      " + `"frame": 3`},
		"timecodes.csv.gz": {"\n0,09:59:59;22,", "01:00:00;02"}, "captions.scc.gz": {"Scenarist_SCC"},
		"report-2.json.gz": {"[]"}, "s.ttml.gz": {"Supplied"}, "captions.ttml": {"Hello"},
	} {
		testenv.Run(t, "ffmpeg", "-v", "error", "-y", "-dump_attachment:m:filename:"+name, dir+"/"+name,
			"-i", out, "-t", "0", "-f", "null", "-")
		contains(t, string(testenv.Run(t, "gzip", "-dcf", dir+"/"+name)), want...)
	}
}

func TestMatroskaOfOtherRasters(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	for signal, want := range map[string][]string{
		"mode = '576i25'\nchannels = 0": {
			"field_order=tb", "top_field_first=1", "sample_aspect_ratio=16:15", "color_space=bt470bg",
			"color_primaries=bt470bg",
		},
		"mode = '720p59.94'": {
			"field_order=progressive", "interlaced_frame=0", "width=1280", "color_space=bt709", "color_primaries=bt709",
		},
		"pixels = 'r210'\nsample_rate = 96000": {
			"pix_fmt=gbrp10le", "color_space=gbr", "top_field_first=0", "sample_rate=96000",
		},
	} {
		dir := t.TempDir()
		succeeds(t, "record", "--source", scenario(t, signal), "--frames", "2", "-o", dir+"/a.mxf")
		succeeds(t, "transcode", dir+"/a.mxf", dir+"/a.mkv")
		contains(t, string(testenv.Run(t, "ffprobe", "-v", "error", "-show_streams", "-show_frames", dir+"/a.mkv")), want...)
	}
}

func TestTranscodeRefusesInOneLineAndChangesNothing(t *testing.T) {
	dir, in := codecOriginal(t)
	taken := put(t, dir+"/taken.mxf", "precious")
	out := dir + "/b.mxf"
	whole := []byte(slurp(t, in))
	whole[len(whole)/2] ^= 1
	rotten := put(t, dir+"/rotten.mxf", string(whole))
	part := put(t, dir+"/c.mxf.part", "")
	before := codecListing(t, dir)
	for _, c := range []struct {
		status int
		says   string
		args   []string
	}{
		{exitUsage, "give --codec", []string{in, out, "--codec="}},
		{exitUsage, "unknown codec", []string{in, out, "--codec=h264"}},
		{exitUsage, "ffv1 only", []string{in, dir + "/b.mkv"}},
		{exitUsage, "neither", []string{in, dir + "/b.avi"}},
		{exitUsage, "the input itself", []string{in, dir + "/./a.mxf", "--force"}},
		{exitUsage, "would lose", []string{in, out, "--remove-input", "--to", "5"}},
		{exitUsage, "frames 0 to 39", []string{in, out, "--from", "40"}},
		{exitUsage, "timecodes 09:59:59;20 to 10:00:00;29", []string{in, out, "--from", "09:00:00:00"}},
		{exitUsage, "must come after", []string{in, out, "--from", "5", "--to", "5"}},
		{exitUsage, "not a position", []string{in, out, "--to", "soon"}},
		{exitFailed, "--force", []string{in, taken}},
		{exitFailed, "recover", []string{in, dir + "/c.mxf", "--force"}},
		{exitFailed, "recover", []string{part, out}},
		{exitFailed, "not a recording", []string{taken, out}},
		{exitFailed, "no such file", []string{dir + "/absent.mxf", out}},
		{exitFailed, "choose a folder", []string{in, dir + "/absent/b.mxf"}},
		{exitFailed, "fails its checksums", []string{rotten, taken, "--force", "--remove-input"}},
	} {
		_, log := exits(t, c.status, append([]string{"transcode", "--codec=uncompressed"}, c.args...)...)
		contains(t, log, c.says)
		if strings.Count(log, "recorderd: ") != 1 {
			t.Errorf("%q says %q", c.args, log)
		}
	}
	codecSame(t, "the folder", codecListing(t, dir), before)
	codecSame(t, "the other file", slurp(t, taken), "precious")

	succeeds(t, "transcode", in, taken, "--codec", "uncompressed", "--force", "--remove-input")
	if _, frames, _ := codecFrames(t, taken); len(frames) != 40 || sizeOf(in) >= 0 {
		t.Errorf("%d frames, and the input has size %d", len(frames), sizeOf(in))
	}
}

func TestAnInterruptedTranscodeLeavesNothingToRecover(t *testing.T) {
	codecNeed(t, wrapper.JPEG2000)
	_, in := codecOriginal(t)
	dir := t.TempDir()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGKILL} {
		want := map[syscall.Signal][]string{syscall.SIGKILL: {".b.mxf.transcoding"}}[signal]
		p := spawn(t, []string{"GOMAXPROCS=1"}, "transcode", in, dir+"/b.mxf", "--codec", "j2k", "--remove-input")
		testenv.Eventually(
			t,
			"the first frame",
			func() bool { return sizeOf(dir+"/.b.mxf.transcoding/output/b.mxf.part") > 10<<20 },
		)
		for _, child := range codecChildren(p) { // so that it cannot finish first
			check(t, syscall.Kill(child, syscall.SIGSTOP))
			defer syscall.Kill(child, syscall.SIGCONT) //nolint:errcheck // it may have been ended
		}
		_, log := exits(t, exitFailed, "transcode", in, dir+"/b.mxf", "--codec", "uncompressed")
		contains(t, log, "another transcode")
		if status := p.end(signal); status == exitDone {
			t.Errorf("%s: status %d", signal, status)
		}
		codecSame(t, signal.String(), codecListing(t, dir), want)
	}
	succeeds(t, "transcode", in, dir+"/b.mxf", "--codec", "uncompressed")
	codecSame(t, "after another try", codecListing(t, dir), []string{"b.mxf", "b.report.json"})
}

func TestFrameMD5EqualsFFmpegs(t *testing.T) {
	codecNeed(t, wrapper.FFV1, wrapper.JPEG2000)
	for _, c := range [][2]string{
		{"v210", "uncompressed"}, {"uyvy", "uncompressed"}, {"v210", "j2k"}, {"uyvy", "j2k"},
		{"r210", "j2k"}, {"v210", "ffv1"}, {"r210", "uncompressed"},
	} {
		dir := t.TempDir()
		path := dir + "/a.mxf"
		succeeds(
			t,
			"record",
			"--source",
			scenario(t, "mode = '486p29.97'\npixels = '"+c[0]+"'"),
			"--frames",
			"3",
			"--codec",
			c[1],
			"-o",
			path,
		)
		var got strings.Builder
		check(t, transcode.FrameMD5(t.Context(), &got, path, nil))
		if c[1] == "ffv1" || c == [2]string{"r210", "uncompressed"} { // FFmpeg 5.1 reads neither from MXF
			succeeds(t, "transcode", path, dir+"/a.mkv")
			path = dir + "/a.mkv"
		}
		want := testenv.Run(
			t,
			"ffmpeg",
			"-v",
			"error",
			"-i",
			path,
			"-map",
			"0:v",
			"-fflags",
			"+bitexact",
			"-f",
			"framemd5",
			"-",
		)
		if got.String() != string(want) {
			t.Errorf("%s: got\n%s\nwant\n%s", c, &got, want)
		}
	}
}
