package wrapper_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"recorderd/wrapper"
)

const (
	label     = "the label as it was"
	subtitles = `<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en">` +
		`<body><div><p begin="0s" end="1s">was</p></div></body></tt>`
)

// withSupplied describes a file with an attachment and subtitles, which were saved an hour ago.
func withSupplied(t *testing.T) wrapper.Description {
	dir := t.TempDir()
	d := tiny(t)
	d.Extras = wrapper.Extras{Attachments: []wrapper.Attachment{{Path: dir + "/label.txt"}}, Subtitles: dir + "/s.ttml"}
	for path, content := range map[string]string{dir + "/label.txt": label, dir + "/s.ttml": subtitles} {
		check(t, os.WriteFile(path, []byte(content), 0o666))
		check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-time.Hour)))
	}
	return d
}

func saveAgain(path, word string) error {
	old, err := os.ReadFile(path)
	return errors.Join(err, os.WriteFile(path, []byte(strings.Replace(string(old), "was", word, 1)), 0o666))
}

var changes = map[string]func(path string) error{
	"deleted":   os.Remove,
	"moved":     func(path string) error { return os.Rename(path, path+".old") },
	"shorter":   func(path string) error { return saveAgain(path, "is") },
	"longer":    func(path string) error { return saveAgain(path, "will be") },
	"same size": func(path string) error { return saveAgain(path, "now") },
}

// embeddedIn returns the attachment and whether there are subtitles, and counts the files that are reported missing.
func embeddedIn(t *testing.T, path string) []any {
	r := open(t, path)
	extras, _, err := r.Extras(t.TempDir())
	check(t, err)
	closed, err := r.Report()
	check(t, err)
	var attached []byte
	for _, a := range extras.Attachments {
		attached, _ = os.ReadFile(a.Path)
	}
	text, _ := os.ReadFile(extras.Subtitles)
	same(t, "the report's captions", closed.Captions, text != nil)
	return []any{string(attached), string(text), len(runs(closed, wrapper.AttachmentMissing))}
}

func beginWith(t *testing.T, path string, d wrapper.Description, supplied *wrapper.Supplied) *wrapper.Writer {
	w, err := create(path, wrapper.Options{Supplied: supplied})
	check(t, err)
	t.Cleanup(func() { _ = w.Abort() })
	check(t, errors.Join(w.Begin(d), w.Begin(d))) // as before the first lock
	write(t, w, d, 2)
	return w
}

func TestSuppliedFilesAreEmbeddedAsTheyWereOrLeftOut(t *testing.T) {
	for name, change := range changes {
		for _, memory := range []int64{1 << 20, 0} {
			wrapper.SetSuppliedMemory(t, memory)
			d := withSupplied(t)
			supplied, err := d.Extras.Load()
			check(t, errors.Join(err, change(d.Extras.Attachments[0].Path), change(d.Extras.Subtitles)))
			sim, dir := simulatedFolder(t)
			w := beginWith(t, dir+"/a.mxf", d, supplied)
			check(t, w.Sync())
			killed := sim.Snapshot()
			_, err = w.Close()
			check(t, err)
			supplied.Release()
			want := []any{label, subtitles, 0}
			if memory == 0 && name != "deleted" && name != "moved" {
				want = []any{"", subtitles, 1}
			}
			same(t, name, embeddedIn(t, dir+"/a.mxf"), want)

			useDisk(dir, killed)
			_, err = recoverPart(dir+"/a.mxf.part", wrapper.RecoverOptions{})
			check(t, err)
			same(t, name+", recovered", embeddedIn(t, dir+"/a.mxf"), []any{"", "", 2})
		}
	}
}

func TestALargeAttachmentThatHangsDoesNotBlockTheClose(t *testing.T) {
	wrapper.SetSuppliedMemory(t, 0)
	d := withSupplied(t)
	supplied, err := d.Extras.Load()
	check(t, err)
	defer supplied.Release()
	supplied.Hang(t)
	_, dir := simulatedFolder(t)
	_, err = beginWith(t, dir+"/a.mxf", d, supplied).Close()
	check(t, err)
	same(t, "embedded", embeddedIn(t, dir+"/a.mxf"), []any{"", subtitles, 1})
}

func TestAContinuationWithNoRoomForItsAttachmentsGoesOnWithout(t *testing.T) {
	d := withSupplied(t)
	d.Extras.Subtitles = ""
	d.Extras.PreviousFile = "a.mxf"
	check(t, os.Truncate(d.Extras.Attachments[0].Path, 8<<20))
	supplied, err := d.Extras.Load()
	check(t, err)
	defer supplied.Release()
	sim, dir := simulatedFolder(t)
	sim.SetFree(14 << 20)
	_, err = beginWith(t, dir+"/a-2.mxf", d, supplied).Close()
	check(t, err)
	same(t, "embedded", embeddedIn(t, dir+"/a-2.mxf"), []any{"", "", 1})
}
