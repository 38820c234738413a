package wrapper_test

import (
	"errors"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

func fixedRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 1)) }

func notesOf(r *wrapper.Report, kind wrapper.Kind) (notes string) {
	for _, e := range r.Events {
		if e.Kind == kind {
			notes += e.Note + "\n"
		}
	}
	return notes
}

// A failed sync drops its data here as Linux does: reads still show it, but it never reaches the disk.
func TestErrorsThatPassCostNothingWhereverTheyCome(t *testing.T) {
	d := tiny(t)
	d.StartFromSource = true // so that closing rewrites system items
	for first := int64(0); ; first++ {
		sim, dir := simulatedFolder(t)
		var changes atomic.Int64
		sim.Before = func(op, path string) error {
			if n := changes.Add(1) - 1; n < first || n > first+1 || op == "remove" {
				return nil
			}
			if op == "sync" {
				sim.DropUnsynced(path, false)
			}
			return syscall.EIO
		}
		w := begin(t, dir+"/a.mxf", d)
		write(t, w, d, 3)
		_ = w.Sync()
		write(t, w, d, 2)
		_, err := w.Close()
		check(t, err)
		if changes.Load() <= first {
			return
		}
		useDisk(dir, sim.PowerCut(fixedRandom()))
		if closed := checkFrames(t, dir+"/a.mxf", d); closed.Frames != 5 || closed.Verdict == wrapper.Losses {
			t.Fatalf("errors from change %d: %+v", first, closed)
		}
	}
}

func TestFramesAreDurableAfterAFailedSyncOnlyOnceWrittenAgain(t *testing.T) {
	for _, goneFromCache := range []bool{false, true} {
		sim, dir := simulatedFolder(t)
		d := tiny(t)
		var failing atomic.Bool
		sim.Before = func(op, path string) error {
			if op == "sync" && strings.HasSuffix(path, ".part") && failing.Swap(false) {
				sim.DropUnsynced(path, goneFromCache)
				return syscall.EIO
			}
			return nil
		}
		w := begin(t, dir+"/a.mxf", d)
		write(t, w, d, 2)
		check(t, w.Sync())
		failing.Store(true)
		write(t, w, d, 1)
		_ = w.Sync() // this one fails, and the disk would accept the next
		if w.Sync() == nil || w.Durable() != 2 {
			t.Fatalf("%d frames are called durable", w.Durable())
		}
		err := w.WriteFrame(frameOf(d, 3))
		same(t, "the recording ends", err != nil, goneFromCache)
		_, err = w.Close()
		check(t, err)
		useDisk(dir, sim.PowerCut(fixedRandom()))
		closed := checkFrames(t, dir+"/a.mxf", d)
		same(t, "losses", closed.Verdict == wrapper.Losses, goneFromCache)
		testenv.Contains(t, notesOf(closed, report.DiskError), "input/output error")
	}
}

func TestTheDiskIsTriedUntilTheBufferIsFull(t *testing.T) {
	wrapper.SetPatience(t, time.Hour)
	sim, dir := simulatedFolder(t)
	var failing atomic.Bool
	var tries atomic.Int64
	sim.Before = func(op, path string) error {
		if op == "write" && strings.HasSuffix(path, ".part") && failing.Load() && tries.Add(1) < 20 {
			return syscall.EIO
		}
		return nil
	}
	w, err := create(dir+"/a.mxf", wrapper.Options{
		Buffer: func() (float64, time.Duration) { return float64(tries.Load()) / 4, time.Hour },
	})
	check(t, err)
	check(t, w.Begin(tiny(t)))
	write(t, w, tiny(t), 3)
	failing.Store(true)
	err = w.WriteFrame(frameOf(tiny(t), 3))
	same(t, "given up", []any{errors.Is(err, syscall.EIO), tries.Load()}, []any{true, int64(4)})
	failing.Store(false)
	_, err = w.Close()
	check(t, err)
	closed := checkFrames(t, dir+"/a.mxf", tiny(t))
	same(t, "report", []any{closed.Frames, closed.EndedBy}, []any{int64(3), report.EndWriteError})
}

func TestARecoveredReportNamesTheErrorThatTheDiskWouldNotStore(t *testing.T) {
	wrapper.SetPatience(t, 100*time.Millisecond)
	sim, dir := simulatedFolder(t)
	var failing atomic.Bool
	sim.Before = func(_, path string) error {
		if failing.Load() && strings.HasPrefix(path, dir) {
			return syscall.EIO
		}
		return nil
	}
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 3)
	failing.Store(true)
	writeErr := w.WriteFrame(frameOf(tiny(t), 3))
	if _, err := w.Close(); writeErr == nil || !errors.Is(err, syscall.EIO) {
		t.Fatal(writeErr, err)
	}
	failing.Store(false)
	closed, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{})
	check(t, err)
	testenv.Contains(t, notesOf(closed, wrapper.WriteError), "input/output error")
	same(t, "report", []any{closed.Frames, closed.EndedBy}, []any{int64(3), report.EndWriteError})
}

func TestANoteWhoseSyncFailedIsWrittenAgain(t *testing.T) {
	sim, dir := simulatedFolder(t)
	var failing atomic.Bool
	sim.Before = func(op, path string) error {
		if op == "sync" && strings.HasSuffix(path, ".journal") && failing.Swap(false) {
			sim.DropUnsynced(path, false)
			return syscall.EIO
		}
		return nil
	}
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 2)
	check(t, w.Sync())
	failing.Store(true)
	w.Note(wrapper.Event{Kind: wrapper.Mark, Frame: 1})
	_ = w.SyncNotes()
	check(t, w.SyncNotes())
	useDisk(dir, sim.PowerCut(fixedRandom()))
	closed, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{})
	check(t, err)
	same(t, "marks", runs(closed, wrapper.Mark), [][2]int64{{1, 0}})
}

func TestTheSizeLimitIsNotAFullDisk(t *testing.T) {
	sim, dir := simulatedFolder(t)
	sim.MaxFileSize = 16 << 20
	d := describe(t, "576i25", capture.UYVY, 2)
	w := begin(t, dir+"/a.mxf", d)
	for w.HasRoom(1) {
		write(t, w, d, 1)
	}
	var err error
	for err == nil {
		err = w.WriteFrame(frameOf(d, w.Frames()))
	}
	if !errors.Is(err, wrapper.ErrFileSize) || errors.Is(err, wrapper.ErrDiskFull) {
		t.Error(err)
	}
	_, err = w.Close()
	check(t, err)
	same(t, "frames", checkFrames(t, dir+"/a.mxf", d).Frames, w.Frames())
}

func TestFramesAreWrittenAgainIfASyncFailsWhileAFailedFileCloses(t *testing.T) {
	sim, dir := simulatedFolder(t)
	var failWrite, failSync atomic.Bool
	sim.Before = func(op, path string) error {
		switch {
		case !strings.HasSuffix(path, ".part"):
		case op == "write" && failWrite.Swap(false):
			failSync.Store(true)
			return syscall.EROFS
		case op == "sync" && failSync.Swap(false):
			sim.DropUnsynced(path, false)
			return syscall.EIO
		}
		return nil
	}
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 3)
	failWrite.Store(true)
	same(t, "failed", errors.Is(w.WriteFrame(frameOf(tiny(t), 3)), syscall.EROFS), true)
	_, err := w.Close()
	check(t, err)
	useDisk(dir, sim.PowerCut(fixedRandom()))
	same(t, "frames", checkFrames(t, dir+"/a.mxf", tiny(t)).Frames, int64(3))
}
