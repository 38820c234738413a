package secondcopy

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/internal/storage/disk"
	"recorderd/internal/testutil/testenv"
)

var check = testenv.Check

type rig struct {
	t        *testing.T
	from, to string
}

func newRig(t *testing.T) *rig {
	r := &rig{t, t.TempDir(), t.TempDir()}
	r.put(r.from, "a.mxf", "master")
	r.put(r.from, "a.report.json", "{}")
	r.put(r.from, "a.mxf.md5", "abc  a.mxf\n")
	return r
}

func (r *rig) put(dir, name, content string) {
	check(r.t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
}

func (r *rig) copy(o Options) (Result, error) {
	if o.To == "" {
		o.To = r.to
	}
	return File(r.t.Context(), r.from+"/a.mxf", o)
}

// copies lists the folder's files, hidden ones too, with their content.
func (r *rig) copies() string {
	entries, _ := os.ReadDir(r.to)
	var all []string
	for _, e := range entries {
		data, _ := os.ReadFile(filepath.Join(r.to, e.Name()))
		all = append(all, e.Name()+"="+strings.TrimSpace(string(data)))
	}
	return strings.Join(all, ", ")
}

func sumOf(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func TestACopyAndItsRerunAndANewGeneration(t *testing.T) {
	r := newRig(t)
	r.put(r.to, ".a.mxf.copying", "what a killed run has left")
	first := "a.mxf=master, a.mxf.md5=abc  a.mxf, a.mxf.sha256=" + sumOf("master") + "  a.mxf, a.report.json={}"
	for range 2 {
		result, err := r.copy(Options{})
		check(t, err)
		testenv.Same(t, "copies", r.copies(), first)
		testenv.Same(t, "sum", result.SHA256, sumOf("master"))
		testenv.Contains(t, result.Warning, "own file system")
	}
	r.put(r.from, "a.mxf", "amended")
	r.put(r.from, "a.report.json", `{"generation":2}`)
	_, err := r.copy(Options{})
	check(t, err)
	testenv.Same(t, "copies", r.copies(), "a.gen2.mxf=amended, a.gen2.mxf.md5=abc  a.gen2.mxf, a.gen2.mxf.sha256="+
		sumOf("amended")+`  a.gen2.mxf, a.gen2.report.json={"generation":2}, `+first)
}

func TestARefusalLeavesTheFolderAsItWas(t *testing.T) {
	for want, prepare := range map[string]func(r *rig) Options{
		"holds something else": func(r *rig) Options {
			r.put(r.to, "a.mxf", "mister")
			return Options{}
		},
		"a.report.json exists": func(r *rig) Options {
			r.put(r.to, "a.report.json", "[]")
			return Options{}
		},
		"does not match its .sha256": func(r *rig) Options {
			r.put(r.from, "a.mxf.sha256", sumOf("mister")+"  a.mxf\n")
			return Options{}
		},
		"amend": func(r *rig) Options {
			r.put(r.from, "a.mxf.undo", "")
			return Options{}
		},
		"is missing: mount": func(r *rig) Options { return Options{To: r.to + "/disk"} },
		"no longer mounted": func(r *rig) Options { return Options{MountPoint: r.to} },
		"own folder":        func(r *rig) Options { return Options{To: r.from} },
		"in use": func(r *rig) Options {
			locked, err := disk.OS.Open(r.from + "/a.mxf")
			check(r.t, err)
			r.t.Cleanup(func() { locked.Close() })
			return Options{}
		},
	} {
		r := newRig(t)
		o := prepare(r)
		before := r.copies()
		_, err := r.copy(o)
		testenv.Contains(t, fmt.Sprint(err), want)
		testenv.Same(t, want, r.copies(), before)
	}
}

func TestACopyHasNoNameUntilItIsProved(t *testing.T) {
	r := newRig(t)
	r.put(r.from, "a.mxf", strings.Repeat("x", 9<<20))
	ctx, cancel := context.WithCancel(t.Context())
	_, err := File(ctx, r.from+"/a.mxf", Options{To: r.to, Progress: func(_, _ int64) {
		if disk.OS.Exists(r.to + "/a.mxf") {
			t.Error("the copy has its name")
		}
		cancel()
	}})
	testenv.Same(t, "error", err, context.Canceled)
	testenv.Same(t, "copies", r.copies(), "")
}

func TestAChangedReviewGetsTheNextNumber(t *testing.T) {
	r := newRig(t)
	for _, decision := range []string{"retake", "accepted", "accepted", "retake"} {
		r.put(r.from, "a.review.json", `{"version":1,"decision":"`+decision+`"}`)
		_, err := r.copy(Options{OnlyReview: true})
		check(t, err)
	}
	testenv.Contains(t, r.copies(), "a.mxf=master", `a.review.json={"version":1,"decision":"retake"}`,
		`a.review.2.json={"version":1,"decision":"accepted"}`, `a.review.3.json={"version":1,"decision":"retake"}`)
	testenv.Same(t, "reviews", strings.Count(r.copies(), "a.review."), 3)
}
