package wrapper_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/report"
	"recorderd/wrapper"
)

// filesBelow lists the files below a folder, by their paths from it.
func filesBelow(t *testing.T, root string) (names []string) {
	check(t, fs.WalkDir(os.DirFS(root), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, path)
		}
		return err
	}))
	return names
}

const anothers = "another's"

func replace(path string) error {
	return errors.Join(os.WriteFile(path+".new", []byte(anothers), 0o666), os.Rename(path+".new", path))
}

type move struct {
	do func(dir, part string) error
	// master is the closed file's name, and others are the files that are not ours.
	master string
	others []string
}

var moves = map[string]move{
	"deleted":         {do: func(_, part string) error { return os.Remove(part) }},
	"renamed":         {do: func(dir, part string) error { return os.Rename(part, dir+"/b.mxf.part") }},
	"folder moved":    {do: func(dir, _ string) error { return os.Rename(dir, dir+"-moved") }},
	"folder removed":  {do: func(dir, _ string) error { return os.RemoveAll(dir) }},
	"journal deleted": {do: func(_, part string) error { return os.Remove(part + ".journal") }},
	"journal renamed": {do: func(dir, part string) error { return os.Rename(part+".journal", dir+"/j") }},
	"replaced":        {do: func(_, part string) error { return replace(part) }, others: []string{"a.mxf.part"}},
	"journal replaced": {
		do:     func(_, part string) error { return replace(part + ".journal") },
		others: []string{"a.mxf.part.journal"},
	},
	"name taken": {
		do:     func(dir, part string) error { return errors.Join(os.Remove(part), replace(dir+"/a.mxf")) },
		master: "a.rescued.mxf",
		others: []string{"a.mxf"},
	},
}

func TestAFileThatLosesItsPathIsSavedAndHarmsNoOther(t *testing.T) {
	d := tiny(t)
	for name, m := range moves {
		for when, framesAfter := range map[string]int64{"in mid-tape": 5, "just before the close": 0} {
			t.Run(name+" "+when, func(t *testing.T) {
				root := t.TempDir()
				dir := root + "/tapes"
				check(t, os.Mkdir(dir, 0o777))
				var alarms atomic.Int64
				w, err := create(dir+"/a.mxf", wrapper.Options{Replace: true, OnEvent: func(e wrapper.Event, _ bool) {
					if e.Kind == report.FileMoved {
						alarms.Add(1)
					}
				}})
				check(t, err)
				check(t, w.Begin(d))
				write(t, w, d, 5)
				check(t, m.do(dir, dir+"/a.mxf.part"))
				for range framesAfter {
					check(t, w.Sync())
					testenv.Eventually(t, "the alarm", func() bool { return alarms.Load() > 0 })
					write(t, w, d, 1)
				}
				_, err = w.Close()
				check(t, err)
				master := "a.mxf"
				if m.master != "" {
					master = m.master
				}
				same(t, "path", w.Path(), dir+"/"+master)
				closed := checkFrames(t, w.Path(), d)
				same(t, "report", []any{closed.File, closed.Frames, closed.Verdict},
					[]any{master, 5 + framesAfter, wrapper.Warnings})
				same(t, "alarms", alarms.Load(), int64(1))
				for _, other := range m.others {
					content, _ := os.ReadFile(dir + "/" + other)
					same(t, other, string(content), anothers)
				}
				if left := filesBelow(t, root); len(left) != 2+len(m.others) {
					t.Errorf("the files are %q", left)
				}
			})
		}
	}
}

func TestADeletedFileSurvivesAKillOnceItIsCopied(t *testing.T) {
	sim, dir := simulatedFolder(t)
	d := describe(t, "576i25", capture.UYVY, 2)
	w := begin(t, dir+"/a.mxf", d)
	write(t, w, d, 8)
	w.Note(wrapper.Event{Kind: wrapper.Mark, Frame: 1})
	check(t, errors.Join(sim.Remove(dir+"/a.mxf.part"), sim.Remove(dir+"/a.mxf.part.journal"), w.Sync()))
	write(t, w, d, 8) // while it is being copied
	testenv.Eventually(t, "the copy", func() bool { return w.Sync() == nil && w.Durable() == 16 })
	useDisk(dir, sim.PowerCut(fixedRandom()))
	_, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{Check: true})
	check(t, err)
	closed := checkFrames(t, dir+"/a.mxf", d)
	same(t, "recovered", []any{closed.Frames, wrapper.Unsaved(closed), len(runs(closed, wrapper.Mark))},
		[]any{int64(16), false, 1})
}

func TestAWriteBehindTheCopyReachesIt(t *testing.T) {
	sim, dir := simulatedFolder(t)
	d := tiny(t)
	var hold atomic.Bool
	held := make(chan struct{})
	resume := make(chan struct{})
	sim.Before = func(op, path string) error {
		if op == "sync" && strings.HasSuffix(path, ".part") && hold.Swap(false) {
			close(held)
			<-resume
		}
		return nil
	}
	w := begin(t, dir+"/a.mxf", d)
	write(t, w, d, 239)
	check(t, errors.Join(w.Sync(), sim.Remove(dir+"/a.mxf.part")))
	hold.Store(true)
	check(t, w.Sync())
	<-held
	same(t, "durable while deleted", w.Durable(), int64(0))
	write(t, w, d, 2) // this writes the first partition's index
	close(resume)
	_, err := w.Close()
	check(t, err)
	same(t, "frames", checkFrames(t, dir+"/a.mxf", d).Frames, int64(241))
}

func TestAFileThatIsReplacedDuringItsCloseIsSaved(t *testing.T) {
	for _, at := range []string{"create a.report.json.tmp", "rename a.mxf.part"} {
		sim, dir := simulatedFolder(t)
		part := dir + "/a.mxf.part"
		var replaced atomic.Bool
		sim.Before = func(op, path string) error {
			if op+" "+filepath.Base(path) != at || replaced.Swap(true) {
				return nil
			}
			check(t, sim.Remove(part))
			other, err := sim.Create(part)
			return errors.Join(err, other.Close())
		}
		w := begin(t, dir+"/a.mxf", tiny(t))
		write(t, w, tiny(t), 3)
		_, err := w.Close()
		check(t, err)
		same(t, at, []any{checkFrames(t, dir+"/a.mxf", tiny(t)).Frames, sim.Exists(part)}, []any{int64(3), true})
	}
}

func TestAbortDeletesOnlyItsOwnFile(t *testing.T) {
	dir := t.TempDir()
	w := begin(t, dir+"/a.mxf", tiny(t))
	check(t, errors.Join(replace(dir+"/a.mxf.part"), w.Abort()))
	same(t, "files", filesBelow(t, dir), []string{"a.mxf.part"})
}

func TestAFileThatIsCutShortIsALoss(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	w := begin(t, path, tiny(t))
	write(t, w, tiny(t), 9)
	check(t, os.Truncate(path+".part", wrapper.HeaderSize+80_000))
	if w.WriteFrame(frameOf(tiny(t), 9)) == nil {
		t.Error("the recording went on")
	}
	_, err := w.Close()
	check(t, err)
	same(t, "verdict", checkFrames(t, path, tiny(t)).Verdict, wrapper.Losses)

	w = begin(t, path+".mxf", tiny(t))
	write(t, w, tiny(t), 2)
	check(t, os.Truncate(path+".mxf.part", 0))
	if _, err := w.Close(); err == nil || errors.Is(err, wrapper.ErrEmpty) {
		t.Errorf("cut to nothing: %v", err)
	}
}

// mountMemory mounts a tmpfs, or skips the test if this user may not.
func mountMemory(t *testing.T, dir, size string) (unmount func()) {
	if err := syscall.Mount("none", dir, "tmpfs", 0, "size="+size); err != nil {
		t.Skip("cannot mount: ", err)
	}
	unmount = sync.OnceFunc(func() { check(t, syscall.Unmount(dir, syscall.MNT_DETACH)) })
	t.Cleanup(unmount)
	return unmount
}

func TestAFileUnderAMountIsCopiedOutOrKept(t *testing.T) {
	for size, fits := range map[string]bool{"50m": true, "1m": false} {
		dir := t.TempDir()
		w := begin(t, dir+"/a.mxf", tiny(t))
		write(t, w, tiny(t), 4)
		unmount := mountMemory(t, dir, size)
		_, err := w.Close()
		if !fits {
			if err == nil || !strings.Contains(err.Error(), "hidden") {
				t.Fatal(err)
			}
			unmount()
			_, err = recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{})
		}
		check(t, err)
		closed := checkFrames(t, dir+"/a.mxf", tiny(t))
		same(t, size, []any{closed.Frames, len(runs(closed, report.FileMoved))}, []any{int64(4), 1})
	}
}

func TestADeletedFileIsSavedOnADiskWithNoRoomForACopy(t *testing.T) {
	dir := t.TempDir()
	mountMemory(t, dir, "30m")
	d := describe(t, "576i25", capture.UYVY, 2)
	w := begin(t, dir+"/a.mxf", d)
	write(t, w, d, 5)
	check(t, errors.Join(os.Remove(dir+"/a.mxf.part"), w.Sync()))
	write(t, w, d, 15)
	_, err := w.Close()
	check(t, err)
	same(t, "frames", checkFrames(t, dir+"/a.mxf", d).Frames, int64(20))
}

func TestADeletedFileWhoseFolderCannotBeMadeAgainGoesAbove(t *testing.T) {
	root := t.TempDir()
	check(t, os.Mkdir(root+"/tapes", 0o777))
	w := begin(t, root+"/tapes/a.mxf", tiny(t))
	write(t, w, tiny(t), 3)
	check(t, errors.Join(os.RemoveAll(root+"/tapes"), replace(root+"/tapes")))
	_, err := w.Close()
	check(t, err)
	same(t, "saved", []any{w.Path(), checkFrames(t, w.Path(), tiny(t)).Frames}, []any{root + "/a.mxf", int64(3)})
}
