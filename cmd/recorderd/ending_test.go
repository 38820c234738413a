package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"syscall"
	"testing"

	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
)

func feedRecord(kind string, payload []byte) []byte {
	return append(binary.BigEndian.AppendUint32([]byte(kind), uint32(len(payload))), payload...)
}

// startLiveFeed returns a source, and a function that sends it the pictures from first up to end.
func startLiveFeed(t *testing.T) (source string, pipe *os.File, send func(first, end uint64)) {
	source, pipe = fifo(t)
	_, err := pipe.Write(append([]byte("SDIFEED1"),
		feedRecord("FRMT", []byte(`{"mode":"576i25","pixels":"uyvy","audio_channels":0,"live":true}`))...))
	check(t, err)
	return source, pipe, func(first, end uint64) {
		for counter := first; counter < end; counter++ {
			head := append(binary.BigEndian.AppendUint64(nil, counter), 0, 0, 0, 0)
			_, err := pipe.Write(feedRecord("VIDE", append(head, bytes.Repeat([]byte{128}, 720*576*2)...)))
			check(t, err)
		}
	}
}

func (p *process) status() int {
	_ = p.Wait() // the status says more
	return p.ProcessState.ExitCode()
}

func TestALiveFeedThatEndsBeforeTheDurationIsALoss(t *testing.T) {
	source, pipe, send := startLiveFeed(t)
	path := t.TempDir() + "/a.mxf"
	p := spawn(t, nil, "record", "--source", source, "--output", path, "--duration", "1m")
	send(0, 10)
	check(t, pipe.Close())
	testenv.Same(t, "status", p.status(), exitLosses)
	r := reportOf(t, path)
	testenv.Same(t, "ended by", r.EndedBy, report.EndSourceError)
	contains(t, r.Summary, "ended early", "are missing")
}

func TestAPauseOfALiveFeedIsALossIfItsCounterJumps(t *testing.T) {
	source, pipe, send := startLiveFeed(t)
	dir := t.TempDir()
	p := spawn(t, nil, "record", "--source", source, "--output", dir+"/a.mxf", "--no-analysis")
	send(0, 5)
	p.awaitLog(t, "no_signal begins")
	send(205, 210)
	check(t, pipe.Close())
	testenv.Same(t, "status", p.status(), exitLosses)
	succeeds(t, "transcode", dir+"/a.mxf", dir+"/b.mxf", "--codec", "uncompressed", "--to", "100")
	for path, frames := range map[string]int64{dir + "/a.mxf": 200, dir + "/b.mxf": 95} {
		r := reportOf(t, path)
		if r.Totals[report.Dropped].Frames != frames || r.Totals[report.NoSignal].Events > 0 || r.Verdict != report.Losses {
			t.Errorf("%s: %+v", path, r.Totals)
		}
	}
}

func TestForceReplacesOnlyTheFileThatIsNamed(t *testing.T) {
	dir := t.TempDir()
	put(t, dir+"/A17.mxf", "old")
	put(t, dir+"/A17-2.mxf", "another tape")
	source := scenario(t, "frames = 6\n[[fault]]\nkind = 'format'\nat = 3\nmode = '576i25'\n")
	contains(t, succeeds(t, "record", "--source", source, "--output", dir+"/A17.mxf", "--force"), "goes on in A17-3.mxf")
	testenv.Same(t, "the other tape", slurp(t, dir+"/A17-2.mxf"), "another tape")
	contains(t, succeeds(t, "inspect", "--json", dir+"/A17.mxf"), `"ended_by": "format_change"`, `"severity": "warning"`)
	contains(t, slurp(t, dir+"/A17.report.html"), "File after<dd>A17-3.mxf")
	testenv.Same(t, "previous file", reportOf(t, dir+"/A17-3.mxf").PreviousFile, "A17.mxf")
}

// It records on /dev/shm, so that its promise of most of a disk refuses no other test.
func TestTwoProcessesAreNotPromisedTheSameSpace(t *testing.T) {
	dir, err := os.MkdirTemp("/dev/shm", "space")
	if err != nil {
		t.Skip("there is no /dev/shm")
	}
	defer os.RemoveAll(dir)
	free, err := disk.OS.Free(dir)
	check(t, err)
	if free < 500<<20 {
		t.Skip("/dev/shm is too small")
	}
	source, _, send := startLiveFeed(t)
	seconds := fmt.Sprint(free*6/10/(25*720*576*2), "s")
	first := spawn(t, nil, "record", "--source", source, "--output", dir+"/a.mxf", "--duration", seconds)
	send(0, 5)
	testenv.Eventually(t, "a frame", func() bool { return sizeOf(dir+"/a.mxf.part") > 10<<20 })
	second := []string{"record", "--source", scenario(t, "mode = '576i25'\nframes = 1"), "--output", dir + "/b.mxf",
		"--duration", seconds}
	_, said := exits(t, exitFailed, second...)
	contains(t, said, "other recordings need")
	first.end(syscall.SIGKILL)
	succeeds(t, second...)
}
