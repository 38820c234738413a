package wrapper_test

import (
	"bytes"
	"errors"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
	"recorderd/wrapper"
)

func TestTheHeaderAndIndexThatAFailedSyncDroppedAreWrittenAgain(t *testing.T) {
	sim, dir := simulatedFolder(t)
	d := tiny(t)
	var failing atomic.Bool
	sim.Before = func(op, path string) error {
		if op == "sync" && strings.HasSuffix(path, ".part") && failing.Swap(false) {
			sim.DropUnsynced(path, false)
			return syscall.EIO
		}
		return nil
	}
	w := begin(t, dir+"/a.mxf", d)
	writeAndFailSync := func(frames int64) {
		failing.Store(true)
		write(t, w, d, frames)
		_ = w.Sync()
		write(t, w, d, 1)
		check(t, w.Sync())
	}
	writeAndFailSync(1)
	cut := sim.PowerCut(fixedRandom())
	check(t, cut.Remove(dir+"/a.mxf.part.journal"))
	_, err := wrapper.Recover(dir+"/a.mxf.part", wrapper.RecoverOptions{FS: cut})
	check(t, err)

	write(t, w, d, 237)
	writeAndFailSync(1) // the first partition's last frame
	_, err = w.Close()
	check(t, err)
	useDisk(dir, sim.PowerCut(fixedRandom()))
	same(t, "frames", checkFrames(t, dir+"/a.mxf", d).Frames, int64(241))
}

func TestTheRIPIsWrittenOnlyWhenTheFooterIsDurable(t *testing.T) {
	sim, dir := simulatedFolder(t)
	part := dir + "/a.mxf.part"
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 2)
	check(t, w.Sync())
	var before []string
	sim.Before = func(op, path string) error {
		if path != part {
			return nil
		}
		file := contentOf(t, sim.Snapshot(), part)
		if _, _, err := partitioner.ReadRIP(bytes.NewReader(file), int64(len(file))); err != nil {
			before = append(before, op)
		}
		return nil
	}
	_, err := w.Close()
	check(t, err)
	same(t, "the last changes up to the RIP", before[len(before)-2:], []string{"sync", "write"})
}

func TestARecoveryThatMeetsABadSectorHasRepairedNothing(t *testing.T) {
	sim, part := killedAfter(t, tiny(t), 245)
	starts := packageStarts(contentOf(t, sim, part))
	zero(t, sim, part, starts[1], starts[2])
	before := contentOf(t, sim, part)
	for name, at := range map[string]int{"a system item": starts[100], "an index": starts[0] - 100} {
		failReadsAt(sim, part, at)
		_, err := recoverPart(part, wrapper.RecoverOptions{})
		sim.BeforeRead = nil
		if !errors.Is(err, wrapper.ErrUnreadable) || !bytes.Equal(contentOf(t, sim, part), before) {
			t.Fatalf("%s: the file was changed, or the error is %v", name, err)
		}
	}
}

func TestAKillInACloseOrAProbeIsNotALostEnd(t *testing.T) {
	sim, dir := simulatedFolder(t)
	part := dir + "/a.mxf.part"
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 2)
	check(t, w.Sync())

	probed := sim.Snapshot()
	f, err := probed.Open(part)
	check(t, err)
	page := make([]byte, disk.Page)
	copy(page, "recorderd is testing whether this file may grow so far")
	_, err = f.WriteAt(page, wrapper.HeaderSize+1<<20)
	check(t, errors.Join(err, f.Close()))

	kills := []disk.FS{probed}
	sim.Before = func(string, string) error {
		kills = append(kills, sim.Snapshot())
		return nil
	}
	_, err = w.Close()
	check(t, err)
	for i, killed := range kills {
		closed, err := wrapper.Recover(part, wrapper.RecoverOptions{FS: killed})
		check(t, err)
		if closed.Frames != 2 || wrapper.Unsaved(closed) {
			t.Errorf("kill %d: %s", i, closed.Summary)
		}
	}
}
