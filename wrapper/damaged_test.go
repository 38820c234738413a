package wrapper_test

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

// killedAfter returns the disk and the .part file of a recording that was killed when all its frames were synced.
func killedAfter(t *testing.T, d wrapper.Description, frames int64) (*simdisk.Disk, string) {
	sim, dir := simulatedFolder(t)
	w := begin(t, dir+"/a.mxf", d)
	write(t, w, d, frames-1)
	check(t, w.Sync())
	write(t, w, d, 1)
	killed := sim.Snapshot()
	useDisk(dir, killed)
	return killed, dir + "/a.mxf.part"
}

func contentOf(t *testing.T, files disk.FS, path string) []byte {
	f, err := files.Open(path)
	check(t, err)
	defer f.Close()
	size, err := f.Size()
	check(t, err)
	b := make([]byte, size)
	_, err = f.ReadAt(b, 0)
	check(t, err)
	return b
}

func zero(t *testing.T, files disk.FS, path string, from, to int) {
	f, err := files.Open(path)
	check(t, err)
	_, err = f.WriteAt(make([]byte, to-from), int64(from))
	check(t, errors.Join(err, f.Sync(), f.Close()))
}

func masterOf(part string) string { return strings.TrimSuffix(part, wrapper.PartSuffix) }

func TestAZeroedEndIsReportedEvenIfTheRecoveryIsCutOff(t *testing.T) {
	for _, d := range []wrapper.Description{tiny(t), describe(t, "576i25", capture.UYVY, 2)} {
		for _, kept := range []int{3, 5} {
			sim, part := killedAfter(t, d, 6)
			file := contentOf(t, sim, part)
			zero(t, sim, part, packageStarts(file)[kept]+300*(kept%5), len(file))
			cuts := cutAtEveryChange(sim, fixedRandom(), func() int64 { return 0 }, func() {
				_, err := recoverPart(part, wrapper.RecoverOptions{})
				check(t, err)
			})
			for _, c := range cuts {
				closed, err := wrapper.Recover(part, wrapper.RecoverOptions{FS: c.disk})
				if errors.Is(err, fs.ErrNotExist) {
					continue
				}
				check(t, err)
				same(t, "recovered", []any{closed.Frames, wrapper.Unsaved(closed)}, []any{int64(kept), true})
				testenv.Contains(t, closed.Summary, "zeroed or damaged")
			}
		}
	}
}

func TestAFileWhoseFramesAreAllZeroedIsNotCalledEmpty(t *testing.T) {
	sim, part := killedAfter(t, tiny(t), 6)
	zero(t, sim, part, wrapper.HeaderSize, len(contentOf(t, sim, part)))
	if _, err := recoverPart(part, wrapper.RecoverOptions{}); err == nil || errors.Is(err, wrapper.ErrEmpty) {
		t.Error(err)
	}
}

func TestAZeroedHeaderIsMadeAgain(t *testing.T) {
	d := tiny(t)
	d.Metadata.Title = "News"
	for _, size := range []int{512, 4096, 8192, wrapper.HeaderSize + 100} {
		sim, part := killedAfter(t, d, 4)
		zero(t, sim, part, 0, size)
		if size <= 4096 {
			check(t, sim.Remove(part+".journal"))
		}
		_, err := recoverPart(part, wrapper.RecoverOptions{})
		check(t, err)
		closed := checkFrames(t, masterOf(part), d)
		same(t, "recovered", []any{closed.Frames, closed.Title, wrapper.Unsaved(closed)}, []any{int64(4), "News", false})
		testenv.Contains(t, closed.Summary, "the header was damaged")
	}
}

func TestRecoverySaysWhatItHasNotChecked(t *testing.T) {
	for _, checkAll := range []bool{false, true} {
		_, part := killedAfter(t, tiny(t), 6)
		closed, err := recoverPart(part, wrapper.RecoverOptions{Check: checkAll})
		check(t, err)
		same(t, "says so", strings.Contains(notesOf(closed, wrapper.Recovered), "5 frames that were already"), !checkAll)
		same(t, "report", []any{closed.Verdict, closed.EndedBy}, []any{wrapper.Losses, report.EndCrash})
	}
}

func failReadsAt(sim *simdisk.Disk, badPath string, at int) {
	sim.BeforeRead = func(path string, offset, size int64) error {
		if path == badPath && offset <= int64(at) && int64(at) < offset+size {
			return syscall.EIO
		}
		return nil
	}
}

func TestAFileWithABadSectorIsLeftAloneAndRecoveredIntoANewOne(t *testing.T) {
	d := tiny(t)
	sim, part := killedAfter(t, d, 245)
	file := contentOf(t, sim, part)
	starts := packageStarts(file)
	for name, c := range map[string]struct {
		path    string
		at      int
		unsaved bool
	}{
		"header":        {part, 5000, false},
		"index":         {part, starts[240] - 100, false},
		"a system item": {part, starts[241], true},
		"the end":       {part, starts[244] + 1, true},
		"journal":       {part + ".journal", 10, false},
	} {
		bad := sim.Snapshot()
		useDisk(strings.TrimSuffix(part, "/a.mxf.part"), bad)
		failReadsAt(bad, c.path, c.at)
		if _, err := recoverPart(part, wrapper.RecoverOptions{}); !errors.Is(err, wrapper.ErrUnreadable) {
			t.Fatalf("%s: %v", name, err)
		}
		to := masterOf(part) + "-new.mxf"
		_, err := recoverPart(part, wrapper.RecoverOptions{To: to})
		check(t, err)
		if _, err := recoverPart(part, wrapper.RecoverOptions{To: to}); !errors.Is(err, fs.ErrExist) {
			t.Errorf("%s, again: %v", name, err)
		}
		bad.BeforeRead = nil
		closed := checkFrames(t, to, d)
		same(t, name, []any{closed.Frames >= 244, wrapper.Unsaved(closed)}, []any{true, c.unsaved})
		testenv.Contains(t, notesOf(closed, report.DiskError), "input/output error")
		if !bytes.Equal(contentOf(t, bad, part), file) || !bad.Exists(part+".journal") {
			t.Errorf("%s: the .part file or its journal has changed", name)
		}
	}
}

func TestAnAttachmentThatIsDamagedInAClosedPartIsLeftOut(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	record(t, path, withSupplied(t), 2)
	file, err := os.ReadFile(path)
	check(t, err)
	file[bytes.Index(file, []byte(label))] ^= 1
	path, err = recoverBytes(t, file, wrapper.RecoverOptions{})
	check(t, err)
	same(t, "embedded", embeddedIn(t, path), []any{"", subtitles, 1})
}

func TestRecoveryLeavesAFileThatIsBeingRecorded(t *testing.T) {
	dir := t.TempDir()
	w := begin(t, dir+"/a.mxf", tiny(t))
	write(t, w, tiny(t), 2)
	for _, to := range []string{"", dir + "/b.mxf"} {
		if _, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{To: to}); !errors.Is(err, wrapper.ErrInUse) {
			t.Errorf("to %q: %v", to, err)
		}
	}
	same(t, "files", filesBelow(t, dir), []string{"a.mxf.part", "a.mxf.part.journal"})
}
