package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture/fake"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

func TestBadInputGetsOneLineAndLeavesNoFile(t *testing.T) {
	in := t.TempDir()
	const head = "SDIFEED1FRMT\x00\x00\x00\x36" + `{"mode":"576i25","pixels":"v210","audio_channels":2}  `
	feed := func(name, content string) string { return "feed:" + put(t, in+"/"+name, content) }
	for _, test := range []struct {
		status int
		says   string
		args   []string
	}{
		{exitUsage, "1080i25", []string{"--source", "fake:1080i50"}},
		{exitUsage, "kind of source", []string{"--source", "camera"}},
		{exitFailed, "empty", []string{"--source", feed("empty", "")}},
		{exitFailed, "SDIFEED1", []string{"--source", feed("text", "this is no feed")}},
		{exitFailed, "frame", []string{"--source", feed("no frames", head)}},
		{exitFailed, "4294967295", []string{"--source", feed("long", head+"VIDE\xff\xff\xff\xff")}},
		{exitFailed, "absent", []string{"--source", "feed:" + in + "/absent"}},
		{exitUsage, "no unit", []string{"--source", "fake", "--duration", "90"}},
		{exitUsage, "at least 1", []string{"--source", "fake", "--frames", "0"}},
		{exitFailed, "GB free", []string{"--source", "fake", "--duration", "999h"}},
		{
			exitUsage, "line 2: storage.dri: unknown key; did you mean dir?",
			[]string{"--source", "fake", "--config", put(t, in+"/c.toml", "[storage]\ndri = 'x'")},
		},
		{exitUsage, "the source has 4", []string{"--source", "fake", "--audio-channels", "1-6"}},
		{exitUsage, "KEY=VALUE", []string{"--source", "fake", "--set", "title"}},
		{exitUsage, "too long", []string{"--source", "fake", "--set", "title=" + strings.Repeat("x", 40000)}},
		{exitUsage, "cannot attach", []string{"--source", "fake", "--attach", in + "/absent"}},
		{exitUsage, "ffv1", []string{"--source", "fake", "--codec", "ffv2"}},
		{exitFailed, "cannot write in", []string{"--source", "fake", "--output", in + "/absent/a.mxf"}},
		{exitFailed, "--force", []string{"--source", "fake", "--output", put(t, in+"/old.mxf", "old")}},
	} {
		dir := t.TempDir()
		_, said := exits(t, test.status, append([]string{"record", "--output", dir + "/a.mxf"}, test.args...)...)
		if left, _ := os.ReadDir(dir); len(left) > 0 || strings.Count(said, "\n") != 1 || !strings.Contains(said, test.says) {
			t.Errorf("%.80q said %q and left %v", test.args, said, left)
		}
	}
	if slurp(t, in+"/old.mxf") != "old" {
		t.Error("the existing file has changed")
	}
	succeeds(t, "record", "--source", "fake", "--frames", "1", "--output", in+"/old.mxf", "--force", "--verify")
	if sizeOf(in+"/old.mxf.sha256") < 64 {
		t.Error("--verify wrote no checksum")
	}
}

func TestTheExitStatusTellsLossFromAGapOnTheTape(t *testing.T) {
	for fault, status := range map[string]int{
		"no_signal": exitDone,
		"drop":      exitLosses,
		"sound_gap": exitLosses,
		"die":       exitLosses,
	} {
		path := t.TempDir() + "/a.mxf"
		out, _ := exits(t, status, "record", "--json", "--output", path, "--source",
			scenario(t, "frames = 12\n[[fault]]\nat = 5\nframes = 2\nkind = '"+fault+"'"))
		if report := decoded[wrapper.Report](t, out); report.Events[0].Frame != 5 ||
			!reflect.DeepEqual(report, reportOf(t, path)) {
			t.Errorf("%s: %s", fault, out)
		}
		succeeds(t, "verify", path)
	}
}

func TestEveryExampleScenarioGivesValidFiles(t *testing.T) {
	examples, _ := filepath.Glob("../../hack/fake-sdi/scenarios/*.toml")
	if len(examples) == 0 {
		t.Fatal("no examples")
	}
	for _, example := range examples {
		t.Run(filepath.Base(example), func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			var log bytes.Buffer
			status := run(t.Context(),
				[]string{"record", "--source", "fake:" + example, "--frames", "400", "--output", dir + "/a.mxf"}, &log, &log)
			files, _ := filepath.Glob(dir + "/*.mxf")
			if status != exitDone && status != exitLosses || len(files) == 0 {
				t.Fatalf("status %d: %s", status, &log)
			}
			succeeds(t, append([]string{"verify"}, files...)...)
		})
	}
}

func TestReplacingAFileRemovesItsOldChecksums(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	record := []string{"record", "--source", scenario(t, "frames = 2"), "--output", path, "--force"}
	succeeds(t, append(record, "--verify")...)
	contains(t, slurp(t, path+".md5"), "  a.mxf\n")
	succeeds(t, record...)
	if sizeOf(path+".md5") >= 0 || sizeOf(path+".sha256") >= 0 {
		t.Error("the old checksums are still there")
	}
}

func TestASignalClosesTheFile(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		path := t.TempDir() + "/a.mxf"
		p := spawn(t, nil, "record", "--source", "fake", "--buffer", "20s", "--output", path)
		testenv.Eventually(t, "frames", func() bool { return sizeOf(path+wrapper.PartSuffix) > 16<<20 })
		if status := p.end(signal); status != exitDone {
			t.Errorf("%s: status %d", signal, status)
		}
		succeeds(t, "verify", path)
	}
}

func TestAGrowingFileOpensAndAKilledOneRecoversAsIfClosed(t *testing.T) {
	const frames = 330
	var tape bytes.Buffer
	writeFeed(t, &tape, func(s *fake.Scenario) {
		s.Frames = frames
		s.Faults = []fake.Fault{
			{Kind: "timecode_jump", Span: fake.Span{At: 100}, To: "05:00:00;00"},
			{Kind: "timecode_absent", Span: fake.Span{At: 200, Frames: 9}},
		}
	})
	dir := t.TempDir()
	killed := dir + "/killed.mxf"
	closed := dir + "/closed.mxf"
	part := killed + wrapper.PartSuffix
	source, pipe := fifo(t)
	p := spawn(t, nil, "record", "--source", source, "--output", killed, "--set", "title=Kept")
	_, err := pipe.Write(tape.Bytes())
	check(t, err)
	testenv.Eventually(t, "the second partition", func() bool { return sizeOf(part) > int64(tape.Len()) })

	contains(t, string(testenv.Run(t, "ffprobe", "-v", "error", "-show_streams", part)), "codec_name=v210", "height=486",
		"r_frame_rate=30000/1001", "pcm_s24le")
	contains(t, string(testenv.Run(t, "mediainfo", part)), "Open / Incomplete", "486 pixels", "29.970", "10 bits")
	_, said := exits(t, exitFailed, "recover", part)
	contains(t, said, "being recorded")
	p.end(syscall.SIGKILL)
	exits(t, exitFailed, "verify", part)

	recovered := decoded[wrapper.Report](t, succeeds(t, "recover", "--json", part))
	if recovered.Frames <= 300 || recovered.Title != "Kept" || sizeOf(part) >= 0 {
		t.Fatalf("%+v", recovered)
	}
	succeeds(t, "record", "--source", "feed:"+put(t, dir+"/feed", tape.String()), "--frames",
		fmt.Sprint(recovered.Frames), "--output", closed)
	for _, path := range []string{killed, closed} {
		succeeds(t, "verify", path)
		succeeds(t, "extract", path, "--to", path+".d")
	}
	for _, name := range []string{"timecodes.csv", "captions.scc", "captions.ttml", "checksums.csv"} {
		if text := slurp(t, killed+".d/"+name); len(text) < 200 || text != slurp(t, closed+".d/"+name) {
			t.Errorf("%s differs, or holds too little", name)
		}
	}
	tracks := func(path string) any {
		return decoded[map[string]any](t, succeeds(t, "inspect", "--json", path))["timecodes"]
	}
	if got := tracks(killed); !strings.Contains(fmt.Sprint(got), "05:00:00;00") ||
		!reflect.DeepEqual(got, tracks(closed)) {
		t.Errorf("the timecode tracks differ: %v", got)
	}
}

func TestAReallyFullDiskEndsInAValidFile(t *testing.T) {
	for _, rival := range []bool{false, true} {
		dir := t.TempDir()
		if err := syscall.Mount("tmpfs", dir, "tmpfs", 0,
			map[bool]string{false: "size=40m", true: "size=150m"}[rival]); err != nil {
			t.Skip("cannot mount a small file system:", err)
		}
		t.Cleanup(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
		path := dir + "/a.mxf"
		source, pipe := fifo(t)
		p := spawn(t, nil, "record", "--source", source, "--output", path, "--attach", "main.go")
		var tape bytes.Buffer
		writeFeed(t, &tape, func(s *fake.Scenario) { s.Frames = 170 })
		_, err := pipe.Write(tape.Next(10 << 20))
		check(t, err)
		testenv.Eventually(t, "frames", func() bool { return sizeOf(path+wrapper.PartSuffix) > 16<<20 })
		if rival && os.WriteFile(dir+"/rival", make([]byte, 150<<20), 0o666) == nil {
			t.Fatal("the disk is not full")
		}
		go pipe.Write(tape.Bytes()) //nolint:errcheck // it ends when the pipe is closed
		if _ = p.Wait(); p.ProcessState.ExitCode() != exitLosses {
			t.Errorf("status %d", p.ProcessState.ExitCode())
		}
		succeeds(t, "verify", path)
		if report := reportOf(t, path); report.Frames < 25 || report.Totals[wrapper.DiskFull].Events != 1 {
			t.Errorf("%+v", report)
		}
	}
}
