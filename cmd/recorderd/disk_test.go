package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"recorderd/capture/fake"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

// killedRecording returns the .part file of a recording that was killed after some frames.
func killedRecording(t *testing.T) string {
	part := t.TempDir() + "/a.mxf.part"
	p := spawn(t, nil, "record", "--source", "fake", "--no-analysis", "--output", masterOf(part))
	testenv.Eventually(t, "some frames", func() bool { return sizeOf(part) > 20<<20 })
	p.end(syscall.SIGKILL)
	return part
}

func TestRecoverGivesStatus3OnlyForFramesThatItCouldNotSave(t *testing.T) {
	part := killedRecording(t)
	before := slurp(t, part)
	to := filepath.Dir(part) + "/b.mxf"
	contains(t, succeeds(t, "recover", part, "--to", to), "not a complete copy", "is kept")
	succeeds(t, "verify", to)
	succeeds(t, "transcode", to, t.TempDir()+"/c.mxf", "--codec", "uncompressed", "--from", "1")
	if slurp(t, part) != before {
		t.Error("the .part file has changed")
	}
	exits(t, exitUsage, "recover", part, "--to", part)

	check(t, errors.Join(os.Truncate(part, 15<<20), os.Truncate(part, int64(len(before)))))
	stdout, _ := exits(t, exitLosses, "recover", part)
	contains(t, stdout, "zeroed or damaged")
	succeeds(t, "verify", masterOf(part))
}

// recordUnder records 30 frames in a process that a shell command starts, and returns the files' reports.
func recordUnder(t *testing.T, prefix, dir string) []*report.Report {
	self, err := os.Executable()
	check(t, err)
	out := testenv.Run(t, "sh", "-c", prefix+` "$@"`, "sh", self, "record", "--source", scenario(t, ""), "--frames", "30",
		"--no-analysis", "--output", dir+"/a.mxf", "--json")
	files := decoded[recorded](t, string(out)).Files
	var frames int64
	for _, r := range files {
		frames += r.Frames
		succeeds(t, "verify", dir+"/"+r.File)
	}
	testenv.Same(t, "frames", frames, int64(30))
	return files
}

func TestARecordingGoesOnAtTheProcessesFileSizeLimit(t *testing.T) {
	files := recordUnder(t, "ulimit -f 50000; exec", t.TempDir()) // in blocks of 512 bytes
	testenv.Same(t, "first file", []any{files[0].EndedBy, files[0].Verdict}, []any{report.EndFileSize, report.Clean})
}

func TestARecordingOutlastsFailedWritesAndSyncs(t *testing.T) {
	testenv.Need(t, "strace")
	dir := t.TempDir()
	files := recordUnder(t, "exec strace -f -o /dev/null -P '"+dir+"/a.mxf.part' -e trace=pwrite64,fdatasync "+
		"-e inject=pwrite64:error=EIO:when=3..5 -e inject=fdatasync:error=EIO:when=1", dir)
	testenv.Same(t, "verdict", files[0].Verdict, report.Warnings)
	contains(t, files[0].Summary, "input/output error")
}

// A write lease makes an open wait, as a share that hangs does. Only the subtitles are opened in a way that waits.
func TestSubtitlesThatHangAreLeftOut(t *testing.T) {
	dir := t.TempDir()
	f, err := os.OpenFile(put(t, dir+"/s.ttml", codecSubtitles), os.O_RDWR, 0)
	check(t, err)
	defer f.Close()
	if _, err := unix.FcntlInt(f.Fd(), unix.F_SETLEASE, unix.F_WRLCK); err != nil {
		t.Skip("no lease: ", err)
	}
	succeeds(t, "record", "--source", scenario(t, ""), "--frames", "2", "--output", dir+"/a.mxf",
		"--subtitles", f.Name(), "--attach", put(t, dir+"/label.txt", "label"))
	extras := codecExtras(t, dir+"/a.mxf")
	testenv.Same(t, "embedded", []any{extras.Subtitles, len(extras.Attachments)}, []any{"", 1})
	testenv.Same(t, "missing", reportOf(t, dir+"/a.mxf").Totals[wrapper.AttachmentMissing].Events, int64(1))
}

func TestAContinuationHasTheAttachmentOfTheStartInARemovedFolder(t *testing.T) {
	dir := t.TempDir() + "/tapes"
	check(t, os.Mkdir(dir, 0o777))
	source, pipe := fifo(t)
	p := spawn(t, nil, "record", "--source", source, "--frames", "6", "--no-analysis", "--output", dir+"/a.mxf",
		"--attach", put(t, dir+"/label.txt", "label"))
	feedOf := func(mode string) string {
		var b strings.Builder
		writeFeed(t, &b, func(s *fake.Scenario) {
			s.Mode = mode
			s.Frames = 4
		})
		return b.String()
	}
	_, err := pipe.WriteString(feedOf("486i29.97"))
	check(t, err)
	testenv.Eventually(t, "a frame", func() bool { return sizeOf(dir+"/a.mxf.part") > 11<<20 })
	check(t, os.Rename(dir, dir+"-old"))
	check(t, os.RemoveAll(dir+"-old"))
	go func() { _, _ = pipe.WriteString(strings.TrimPrefix(feedOf("576i25"), "SDIFEED1")) }()
	if err, failed := errors.AsType[*exec.ExitError](p.Wait()); failed {
		t.Fatal(err)
	}
	for name, frames := range map[string]int64{"a.mxf": 4, "a-2.mxf": 2} {
		succeeds(t, "verify", dir+"/"+name)
		testenv.Same(t, name, []any{reportOf(t, dir+"/"+name).Frames, codecExtras(t, dir+"/"+name).Attachments},
			[]any{frames, []wrapper.Attachment{{Path: "label", Name: "label.txt"}}})
	}
}

func TestTheMonitorShowsABannerForADeletedPart(t *testing.T) {
	dir := t.TempDir()
	s := startService(t, serviceConfig(t, dir, roomyRing+"[[channel]]\nname = 'a'\nsource = 'fake'\n"))
	b := monitorOpen(t, s.monitor)
	s.ctl("start", "a", "--name", "one")
	check(t, os.Remove(dir+"/one.mxf.part"))
	b.sees("#alarms", "file moved in one.mxf")
	s.ctl("stop", "a")
}
