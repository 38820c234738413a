package amend

import (
	"bytes"
	"crypto/md5"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"

	"recorderd/internal/format/mxfread"
	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/simdisk"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/fixity"
	"recorderd/internal/tools/verify"
	"recorderd/wrapper"
)

const master = "/a.mxf"

var check = testenv.Check

var longer = map[string]string{"title": strings.Repeat("A longer title. ", 400), "operator": "Ada"}

// sealed returns a disk with a master, its reports and its checksum files.
func sealed(t testing.TB) *simdisk.Disk {
	data := mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 3)
	r, err := wrapper.NewReader(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	report, err := r.Report()
	check(t, err)
	page, err := htmlreport.Render(report, nil, htmlreport.Master{})
	check(t, err)
	text, err := json.Marshal(report)
	check(t, err)
	d := simdisk.New()
	for path, content := range map[string][]byte{
		master: data, fileset.Report(master): text, fileset.HTMLReport(master): page,
		fileset.MD5(master):    fixity.Line(fmt.Sprintf("%x", md5.Sum(data)), master),
		fileset.SHA256(master): fixity.Line(fmt.Sprintf("%x", sha256.Sum256(data)), master),
	} {
		check(t, disk.WriteFile(d, path, content))
	}
	return d
}

func read(t testing.TB, d *simdisk.Disk, path string) []byte {
	t.Helper()
	f, err := d.OpenToRead(path)
	check(t, err)
	defer f.Close()
	size, _ := f.Size()
	data := make([]byte, size)
	_, err = f.ReadAt(data, 0)
	check(t, err)
	return data
}

type fileSet map[string][]byte

func filesOf(t testing.TB, d *simdisk.Disk) fileSet {
	all := fileSet{master: read(t, d, master)}
	for _, path := range besidePaths {
		if d.Exists(path(master)) {
			all[path(master)] = read(t, d, path(master))
		}
	}
	return all
}

func (a fileSet) equal(b fileSet) bool {
	for path := range a {
		if !bytes.Equal(a[path], b[path]) {
			return false
		}
	}
	return len(a) == len(b)
}

// checkAmended wants every file to be that of the new generation.
func checkAmended(t *testing.T, all fileSet, title string) {
	t.Helper()
	data := all[master]
	found, err := verify.Reader(t.Context(), bytes.NewReader(data), int64(len(data)), verify.Options{})
	check(t, err)
	if !found.OK || len(found.Findings) > 1 { // FFV1 has its warning
		t.Errorf("%+v", found)
	}
	testenv.Contains(t, string(all[fileset.SHA256(master)]), fmt.Sprintf("%x", sha256.Sum256(data)))
	testenv.Contains(t, string(all[fileset.MD5(master)]), fmt.Sprintf("%x", md5.Sum(data)))
	testenv.Contains(t, string(all[fileset.Report(master)]), `"generation": 2`, `"title": "`+title)
	testenv.Contains(t, string(all[fileset.HTMLReport(master)]), "<dt>Title<dd>"+title)
}

// checkInterrupted wants the old files or the new ones, at once or after a second run.
func checkInterrupted(t *testing.T, what string, d *simdisk.Disk, old fileSet, title string) {
	t.Helper()
	if !d.Exists(fileset.Undo(master)) {
		if now := filesOf(t, d); !now.equal(old) {
			checkAmended(t, now, title)
		}
		return
	}
	found := verify.Result{OK: true}
	found.CheckUndo(d, master)
	if found.OK || !strings.Contains(found.Findings[0].Message, fileset.Undo(master)) {
		t.Errorf("%s: verify says %+v", what, found)
	}
	result, err := File(t.Context(), master, Options{FS: d})
	if err != nil || len(result.Undone) == 0 || d.Exists(fileset.Undo(master)) || !filesOf(t, d).equal(old) {
		t.Errorf("%s: a second run did not restore the files: %v", what, err)
	}
}

func TestAKillOrAPowerCutAtEveryWriteLosesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, set := range []map[string]string{longer, {"title": "B", "a <key>": "", "segments": ""}} {
		d := sealed(t)
		old := filesOf(t, d)
		after := map[string]*simdisk.Disk{}
		d.Before = func(op, path string) error {
			what := fmt.Sprint(len(after)/2, " ", op, " ", path)
			after["a kill at "+what] = d.Snapshot()
			after["a power cut at "+what] = d.PowerCut(random)
			return nil
		}
		_, err := File(t.Context(), master, Options{FS: d, Set: set})
		check(t, err)
		checkAmended(t, filesOf(t, d.PowerCut(random)), set["title"])
		for what, d := range after {
			checkInterrupted(t, what, d, old, set["title"])
		}
	}
}

// interrupted returns the disk after a kill in the middle of the writes to the master.
func interrupted(t testing.TB, d *simdisk.Disk) (killed *simdisk.Disk) {
	d.Before = func(op, path string) error {
		if op == "truncate" && path == master {
			killed = d.Snapshot()
		}
		return nil
	}
	_, err := File(t.Context(), master, Options{FS: d, Set: longer})
	check(t, err)
	return killed
}

func TestASecondRunCanBeCutOffTooAndThenFinishes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	d := sealed(t)
	old := filesOf(t, d)
	d = interrupted(t, d)
	var after []*simdisk.Disk
	undoing := true
	d.Before = func(op, path string) error {
		undoing = undoing && (op != "create" || path != temporary(master))
		if undoing {
			after = append(after, d.PowerCut(random))
		}
		return nil
	}
	result, err := File(t.Context(), master, Options{FS: d, Set: longer})
	check(t, err)
	testenv.Same(t, "the changes", result.Changes, result.Undone)
	checkAmended(t, filesOf(t, d), longer["title"])
	for i, d := range after {
		checkInterrupted(t, fmt.Sprint("power cut ", i), d, old, longer["title"])
	}
}

func TestAFullDiskAtEveryWriteLosesNothing(t *testing.T) {
	start := sealed(t)
	old := filesOf(t, start)
	// Either the disk has no more room, or it refuses even to overwrite, as one that copies on write does.
	for _, refusesAll := range []bool{false, true} {
		for first := 0; ; first++ {
			d := start.Snapshot()
			writes := 0
			d.Before = func(op, _ string) error {
				if op != "write" {
					return nil
				}
				writes++
				if writes == first+1 {
					d.SetFree(0)
				}
				if writes > first && refusesAll {
					return syscall.ENOSPC
				}
				return nil
			}
			_, err := File(t.Context(), master, Options{FS: d, Set: longer})
			if writes <= first {
				check(t, err)
				break
			}
			stays := d.Exists(fileset.Undo(master))
			if err != nil && (!disk.IsFull(err) || stays != strings.Contains(err.Error(), "keep "+fileset.Undo(master))) {
				t.Errorf("write %d: %v", first, err)
			}
			d.Before = nil
			d.SetFree(1 << 30)
			checkInterrupted(t, fmt.Sprint("a full disk at write ", first), d, old, longer["title"])
		}
	}
}

func flip(t *testing.T, d *simdisk.Disk, path string, offset int64) {
	data := read(t, d, path)
	data[offset] ^= 1
	check(t, disk.WriteFile(d, path, data))
}

func TestADamagedFileGetsNoFreshChecksums(t *testing.T) {
	d := sealed(t)
	data := read(t, d, master)
	f, err := mxfread.Open(t.Context(), bytes.NewReader(data), int64(len(data)))
	check(t, err)
	picture := bytes.Index(data, mxftest.FrameOf(mxftest.Tiny(t), 1).Picture.Bytes())
	for want, offset := range map[string]int64{
		"fails its checksum":        int64(picture),
		"does not match /a.mxf.md5": f.RIP[1].Offset - 100, // in the header's fill, which only the sums cover
	} {
		d := d.Snapshot()
		flip(t, d, master, offset)
		old := filesOf(t, d)
		_, err := File(t.Context(), master, Options{FS: d, Set: longer})
		testenv.Contains(t, fmt.Sprint(err), want)
		if !filesOf(t, d).equal(old) || d.Exists(fileset.Undo(master)) {
			t.Errorf("%s: the files were changed", want)
		}
	}
}

func TestAnUndoFileThatIsDamagedOrAnothersIsNotUsed(t *testing.T) {
	killed := interrupted(t, sealed(t))
	damaged := killed.Snapshot()
	flip(t, damaged, fileset.Undo(master), 30_000)
	replaced := sealed(t)
	check(t, disk.WriteFile(replaced, fileset.Undo(master), read(t, killed, fileset.Undo(master))))
	for want, d := range map[string]*simdisk.Disk{"it is damaged": damaged, "another recording": replaced} {
		old := filesOf(t, d)
		_, err := File(t.Context(), master, Options{FS: d, Set: longer})
		testenv.Contains(t, fmt.Sprint(err), want, fileset.Undo(master))
		if !filesOf(t, d).equal(old) {
			t.Errorf("%s: the files were changed", want)
		}
	}
}

func TestEveryPartitionLearnsOfTheNewFooterAndKeepsItsEssence(t *testing.T) {
	path := t.TempDir() + master
	mxftest.Write(t, path, mxftest.Tiny(t), 500)
	before, err := os.ReadFile(path)
	check(t, err)
	_, err = File(t.Context(), path, Options{Set: longer})
	check(t, err)
	after, err := os.ReadFile(path)
	check(t, err)
	f, err := mxfread.Open(t.Context(), bytes.NewReader(before), int64(len(before)))
	check(t, err)
	for i := 1; i <= 3; i++ {
		from := f.RIP[i].Offset + disk.Page
		if f.RIP[i].BodySID != 1 || !bytes.Equal(before[from:f.RIP[i+1].Offset], after[from:f.RIP[i+1].Offset]) {
			t.Errorf("partition %d has changed", i)
		}
	}
	found, err := verify.File(t.Context(), path, verify.Options{})
	if err != nil || !found.OK || found.Frames != 500 {
		t.Errorf("%+v, %v", found, err)
	}
}

func FuzzUndoFile(f *testing.F) {
	f.Add([]byte(`{"format":"recorderd undo 1","size":9,"ranges":[{"offset":1,"length":2},{"offset":8,"length":1}]}` +
		"\nabc"))
	f.Fuzz(func(t *testing.T, data []byte) {
		var u undo
		if u.parse(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))) != nil {
			return
		}
		for _, e := range u.Ranges {
			if e.Offset < 0 || e.Offset+e.Length > u.Size || e.Length > int64(len(data)) {
				t.Errorf("%+v is outside a file of %d bytes", e, u.Size)
			}
		}
	})
}
