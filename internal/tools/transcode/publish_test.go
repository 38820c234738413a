package transcode

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

func twoFrames(t *testing.T) Options {
	picture := make([]byte, format.PictureBytes())
	in := record(t, wrapper.Coding{}, 0, picture, picture)
	return Options{In: in, Out: t.TempDir() + "/b.mxf", Codec: wrapper.Uncompressed}
}

func TestACopyThatTheDiskDamagesIsNotPublished(t *testing.T) {
	o := twoFrames(t)
	o.RemoveInput = true
	o.Progress = func(checking bool, done, _ int64) {
		if checking || done < 2 {
			return
		}
		f, err := os.OpenFile(filepath.Dir(o.Out)+"/.b.mxf.transcoding/output/b.mxf.part", os.O_RDWR, 0)
		check(t, err)
		_, err = f.WriteAt([]byte("damage"), sizeOf(f.Name())-500_000)
		check(t, errors.Join(err, f.Close()))
	}
	_, err := File(t.Context(), o)
	left, _ := os.ReadDir(filepath.Dir(o.Out))
	if err == nil || len(left) > 0 || sizeOf(o.In) == 0 {
		t.Errorf("got %v, and left %v", err, left)
	}
}

func TestTheReportOfAKilledTranscodeDoesNotBlockTheRerun(t *testing.T) {
	for _, replacedSince := range []bool{false, true} {
		o := twoFrames(t)
		killed, err := newWorkspace(o.In, o.Out)
		check(t, err)
		check(t, os.WriteFile(killed.output("b.mxf"), []byte("master"), 0o666))
		check(t, os.WriteFile(killed.output("b.report.json"), []byte("report"), 0o666))
		check(t, killed.publishBeside("b.report.json", false))
		check(t, killed.dir.Close())
		if replacedSince {
			check(t, os.WriteFile(wrapper.ReportPath(o.Out), []byte("another's"), 0o666))
		}
		_, err = File(t.Context(), o)
		if replacedSince {
			testenv.Same(t, "refused", errors.Is(err, fs.ErrExist), true)
		} else {
			check(t, err)
		}
	}
}

func TestAnOutputThatAppearsMeanwhileIsKeptAndGetsNoReport(t *testing.T) {
	o := twoFrames(t)
	o.Progress = func(bool, int64, int64) { check(t, os.WriteFile(o.Out, []byte("mine"), 0o666)) }
	_, err := File(t.Context(), o)
	left, _ := os.ReadDir(filepath.Dir(o.Out))
	testenv.Same(t, "result", []any{errors.Is(err, fs.ErrExist), len(left), sizeOf(o.Out)}, []any{true, 1, int64(4)})
}

func TestACopyWhoseAttachmentDiffersIsNotPublished(t *testing.T) {
	o := twoFrames(t)
	o.In = mxftest.Put(t, "a.mxf", mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97")), 2))
	o.Progress = func(bool, int64, int64) {
		check(t, os.WriteFile(filepath.Dir(o.Out)+"/.b.mxf.transcoding/scratch/input/0", []byte("other"), 0o666))
	}
	if _, err := File(t.Context(), o); !errors.Is(err, ErrDiffers) {
		t.Error(err)
	}
}
