package wrapper_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/simdisk"
	"recorderd/wrapper"
)

// cut is the disk after a power cut, and the frames that had been promised by then.
type cut struct {
	disk    *simdisk.Disk
	durable int64
}

// cutAtEveryChange returns what a power cut would leave before each change that work makes, and after the last.
func cutAtEveryChange(sim *simdisk.Disk, random *rand.Rand, durable func() int64, work func()) (cuts []cut) {
	var mu sync.Mutex
	sim.Before = func(string, string) error {
		mu.Lock()
		defer mu.Unlock()
		promised := durable()
		cuts = append(cuts, cut{sim.PowerCut(random), promised})
		return nil
	}
	work()
	_ = sim.Before("", "")
	sim.Before = nil
	return cuts
}

// recoverCut recovers what is on the disk, cutting that at every change too if asked.
func recoverCut(t *testing.T, c cut, dir string, d wrapper.Description, again *rand.Rand) (recoveries int) {
	t.Helper()
	path := dir + "/a.mxf"
	useDisk(dir, c.disk)
	var err error
	work := func() {
		if !c.disk.Exists(path) {
			_, err = recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{})
		}
	}
	var later []cut
	if again == nil {
		work()
	} else {
		later = cutAtEveryChange(c.disk, again, func() int64 { return c.durable }, work)
	}
	if err != nil && c.durable == 0 {
		return 1 // nothing had been promised
	}
	check(t, err)
	report := checkFrames(t, path, d)
	if damaged := runs(report, wrapper.Recovered); report.Frames < c.durable ||
		len(damaged) > 0 && damaged[0][0] < c.durable {
		t.Fatalf("%d frames were durable, but the file has %d, with %v recovered", c.durable, report.Frames, damaged)
	}
	if !c.disk.Exists(wrapper.ReportPath(path)) {
		t.Fatal("there is no report")
	}
	for _, c := range later {
		recoverCut(t, c, dir, d, nil)
	}
	return 1 + len(later)
}

func TestAPowerCutAtAnyWriteLosesNoDurableFrame(t *testing.T) {
	for name, c := range map[string]struct {
		d                         wrapper.Description
		frames, syncEvery, nested int
	}{
		"across a partition": {tiny(t), 250, 14, 37},
		"uncompressed":       {describe(t, "486i29.97", capture.UYVY, 2), 8, 4, 3},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			sim, dir := simulatedFolder(t)
			random := rand.New(rand.NewPCG(7, uint64(c.frames)))
			c.d.Extras.Attachments = []wrapper.Attachment{{Path: "doc.go"}}
			var w atomic.Pointer[wrapper.Writer]
			durable := func() int64 {
				if w.Load() == nil {
					return 0
				}
				return w.Load().Durable()
			}
			cuts := cutAtEveryChange(sim, random, durable, func() {
				w.Store(begin(t, dir+"/a.mxf", c.d))
				for n := range c.frames {
					write(t, w.Load(), c.d, 1)
					if n%c.syncEvery == 1 {
						check(t, w.Load().Sync())
					}
				}
				_, err := w.Load().Close()
				check(t, err)
			})
			cuts[len(cuts)-1].durable = int64(c.frames)
			recoveries := 0
			for i, cut := range cuts {
				var again *rand.Rand
				if i%c.nested == 0 || c.nested < 10 && i > len(cuts)-14 { // the last ones are in Close
					again = random
				}
				recoveries += recoverCut(t, cut, dir, c.d, again)
			}
			t.Logf("%d cuts, %d recoveries", len(cuts), recoveries)
		})
	}
}

// interrupted returns the bytes of a .part file whose frames are all synced but the last, and where each begins.
func interrupted(t testing.TB, d wrapper.Description, frames int64) (file []byte, starts []int) {
	path := t.TempDir() + "/a.mxf"
	w := begin(t, path, d)
	write(t, w, d, frames-1)
	check(t, w.Sync())
	write(t, w, d, 1)
	file, err := os.ReadFile(path + wrapper.PartSuffix)
	check(t, errors.Join(err, w.Abort()))
	return file, packageStarts(file)
}

func packageStarts(file []byte) (starts []int) {
	for at := wrapper.HeaderSize; at < len(file); at += disk.Page {
		if bytes.HasPrefix(file[at:], mxf.SystemItemKey[:]) {
			starts = append(starts, at)
		}
	}
	return starts
}

func recoverBytes(t testing.TB, file []byte, options wrapper.RecoverOptions) (string, error) {
	path := t.TempDir() + "/a.mxf"
	check(t, os.WriteFile(path+wrapper.PartSuffix, file, 0o666))
	_, err := recoverPart(path+wrapper.PartSuffix, options)
	return path, err
}

func TestAFileCutAnywhereKeepsEveryWholeFrame(t *testing.T) {
	d := describe(t, "576i25", capture.UYVY, 2)
	file, starts := interrupted(t, d, 4)
	fill := bytes.LastIndex(file[starts[3]:], klv.Fill[:])
	for _, into := range []int{fill, fill + 7, starts[1] - starts[0] - 1} {
		path, err := recoverBytes(t, file[:starts[3]+into], wrapper.RecoverOptions{})
		check(t, err)
		if report := checkFrames(t, path, d); report.Frames != 4 || wrapper.Unsaved(report) {
			t.Errorf("%d bytes into the fill: %+v", into-fill, report)
		}
	}
	for where, into := range map[string]int{"between frames": 0, "mid-key": 7, "mid-length": 18,
		"the picture's length": 254, "mid-picture": 400_001, "the last element": fill - 1} {
		path, err := recoverBytes(t, file[:starts[3]+into], wrapper.RecoverOptions{})
		check(t, err)
		if report := checkFrames(t, path, d); report.Frames != 3 || wrapper.Unsaved(report) {
			t.Errorf("%s: %+v", where, report)
		}
	}
	for _, size := range []int{0, 5000, starts[0], starts[0] + fill - 1} {
		if _, err := recoverBytes(t, file[:size], wrapper.RecoverOptions{}); !errors.Is(err, wrapper.ErrEmpty) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
}

func TestDamageInMidFileIsReportedAndMovesNothing(t *testing.T) {
	for name, d := range map[string]wrapper.Description{"uncompressed": describe(t, "486i29.97", capture.UYVY, 2),
		"compressed": tiny(t)} {
		frames := int64(9)
		first := 2
		if name == "compressed" {
			frames = 250
			first = 238 // the hole takes a partition's head too
		}
		file, starts := interrupted(t, d, frames)
		_, _ = rand.NewChaCha8([32]byte{}).Read(file[starts[first]+300 : starts[first+3]+100])
		path, err := recoverBytes(t, file,
			wrapper.RecoverOptions{Black: func(wrapper.Description) ([]byte, error) { return []byte("black"), nil }})
		check(t, err)
		report := checkFrames(t, path, d)
		same(t, name, runs(report, wrapper.Recovered), [][2]int64{{int64(first), 4}, {frames, 0}})
		r := open(t, path)
		check(t, r.Skip(int64(first+1)))
		f, err := r.Next()
		check(t, err)
		black := make([]byte, d.Format.PictureBytes())
		d.Format.FillBlack(black)
		if name == "compressed" {
			black = []byte("black")
		}
		if !bytes.Equal(f.Picture.Bytes(), black) || slices.Max(f.Sound) != 0 || report.Verdict != wrapper.Losses {
			t.Errorf("%s: the lost frame is not black and silent, or the verdict is %s", name, report.Verdict)
		}
	}
}

func TestCheckFindsAFlippedBitAndKeepsThePicture(t *testing.T) {
	d := describe(t, "576i25", capture.UYVY, 0)
	file, starts := interrupted(t, d, 5)
	file[starts[1]+5000] ^= 1
	path, err := recoverBytes(t, file, wrapper.RecoverOptions{Check: true})
	check(t, err)
	same(t, "recovered", runs(checkFrames(t, path, d), wrapper.Recovered), [][2]int64{{1, 1}, {5, 0}})
	after, err := os.ReadFile(path)
	check(t, err)
	if !bytes.Equal(after[starts[1]+256:starts[2]], file[starts[1]+256:starts[2]]) {
		t.Error("the picture was not kept")
	}
}

// countingFS counts the bytes that are read.
type countingFS struct {
	*simdisk.Disk
	read *int
}

type countingFile struct {
	disk.File
	read *int
}

func (c countingFS) Open(path string) (disk.File, error) {
	f, err := c.Disk.Open(path)
	return countingFile{f, c.read}, err
}

func (c countingFile) ReadAt(b []byte, offset int64) (int, error) {
	n, err := c.File.ReadAt(b, offset)
	*c.read += n
	return n, err
}

func TestRecoveryDoesNotReadTheSyncedPictures(t *testing.T) {
	sim, dir := simulatedFolder(t)
	d := describe(t, "1080i25", capture.UYVY, 2)
	w := begin(t, dir+"/a.mxf", d)
	for range 20 {
		write(t, w, d, 1)
		check(t, w.Sync())
	}
	var read int
	useDisk(dir, countingFS{sim.PowerCut(rand.New(rand.NewPCG(1, 1))), &read})
	report, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{})
	check(t, err)
	if report.Frames != 20 || read > wrapper.HeaderSize+4*d.Format.PictureBytes() {
		t.Errorf("read %d bytes for %d frames", read, report.Frames)
	}
}

func TestAFileWhoseBytesHaveMovedIsLeftAlone(t *testing.T) {
	file, starts := interrupted(t, tiny(t), 6)
	file = slices.Delete(file, starts[2]+10, starts[2]+20)
	path, err := recoverBytes(t, file, wrapper.RecoverOptions{})
	if after, _ := os.ReadFile(path + wrapper.PartSuffix); err == nil || !bytes.Equal(after, file) {
		t.Errorf("the file was changed, or the error is %v", err)
	}
	if _, err := recoverBytes(t, bytes.Repeat([]byte("no MXF "), 1000), wrapper.RecoverOptions{}); !errors.Is(err,
		wrapper.ErrForeign) {
		t.Errorf("not MXF: %v", err)
	}
}

func TestFramesBehindAZeroedHeaderAreNotCalledEmpty(t *testing.T) {
	file, starts := interrupted(t, tiny(t), 6)
	clear(file[:starts[0]])
	path, err := recoverBytes(t, file, wrapper.RecoverOptions{})
	if after, _ := os.ReadFile(path + wrapper.PartSuffix); err == nil || errors.Is(err, wrapper.ErrEmpty) ||
		!bytes.Equal(after, file) {
		t.Errorf("the file was changed, or the error is %v", err)
	}
}

func TestRecoveryKeepsExtrasFromTheJournalOrTheFooter(t *testing.T) {
	dir := t.TempDir()
	const ttml = `<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en">` +
		`<body><div><p begin="0s" end="1s">Hi</p></div></body></tt>`
	for name, content := range map[string]string{"label.txt": "the label", "gone.txt": "gone", "subs.ttml": ttml} {
		check(t, os.WriteFile(dir+"/"+name, []byte(content), 0o666))
	}
	d := tiny(t)
	d.Extras = wrapper.Extras{
		Attachments: []wrapper.Attachment{
			{Path: dir + "/label.txt"},
			{Path: dir + "/gone.txt"},
		},
		Subtitles:     dir + "/subs.ttml",
		Supplementary: map[string]string{"shelf <1>": "A & B"},
	}
	sim, simDir := simulatedFolder(t)
	path := simDir + "/a.mxf"
	w := begin(t, path, d)
	write(t, w, d, 6)
	w.Note(wrapper.Event{Kind: wrapper.Mark, Frame: 2, Note: "part two"})
	check(t, errors.Join(w.Sync(), os.Remove(dir+"/gone.txt")))
	after := sim.PowerCut(rand.New(rand.NewPCG(1, 1)))
	useDisk(simDir, after)

	for _, from := range []string{"journal", "footer"} {
		report, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{})
		check(t, err)
		r := open(t, path)
		extras, _, err := r.Extras(t.TempDir())
		check(t, errors.Join(err, r.Close()))
		label, _ := os.ReadFile(extras.Attachments[0].Path)
		subtitles, _ := os.ReadFile(extras.Subtitles)
		same(t, from, []any{
			len(extras.Attachments),
			string(label),
			bytes.Contains(subtitles, []byte(">Hi<")),
			extras.Supplementary,
			extras.Segments,
			len(report.Events),
		}, []any{
			1,
			"the label",
			true,
			d.Extras.Supplementary,
			[]wrapper.Segment{{Frames: 2}, {Frame: 2, Frames: 4, Note: "part two"}},
			4,
		})
		check(t, errors.Join(os.RemoveAll(dir), after.Rename(path, path+wrapper.PartSuffix, false)))
	}
}

func FuzzRecover(f *testing.F) {
	d := tiny(f)
	file, _ := interrupted(f, d, 4)
	header := bytes.TrimRight(file[:wrapper.HeaderSize], "\x00")
	body := file[wrapper.HeaderSize:]
	f.Add(uint32(5000), []byte{1}, uint32(0))
	f.Add(uint32(len(header)+13000), []byte("damage"), uint32(100))
	f.Fuzz(func(t *testing.T, at uint32, damage []byte, cut uint32) {
		b := slices.Concat(header, body)
		copy(b[int(at)%len(b):], damage)
		sim, dir := simulatedFolder(t)
		part, err := sim.Create(dir + "/a.mxf.part")
		check(t, err)
		_, _ = part.WriteAt(b[:len(header)], 0)
		_, _ = part.WriteAt(b[len(header):len(b)-int(cut)%len(body)], wrapper.HeaderSize)
		part.Close()
		if _, err := recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{Check: true}); err == nil &&
			int(at)%len(b) >= len(header) {
			checkFrames(t, dir+"/a.mxf", d)
		}
	})
}

func FuzzJournal(f *testing.F) {
	f.Add([]byte(`{"extras":{"segments":[{"frame":1,"frames":2}]}}` + "\n" + `{"event":{"kind":"mark","frame":3}}` +
		"\n{\"ev"))
	f.Fuzz(func(t *testing.T, b []byte) {
		extras, events, _ := wrapper.ParseJournal(b)
		if slices.ContainsFunc(events, func(e wrapper.Event) bool { return e.Frame < 0 || e.Frames < 0 }) ||
			slices.ContainsFunc(extras.Segments, func(s wrapper.Segment) bool { return s.Frame < 0 || s.Frames < 1 }) {
			t.Fatalf("%+v, %+v", extras, events)
		}
	})
}
