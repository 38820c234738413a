package review

import (
	"bytes"
	"compress/zlib"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"recorderd/control"
	"recorderd/internal/codec"
	"recorderd/internal/contain"
	"recorderd/internal/qc/scope"
	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/wrapper"
)

var check = testenv.Check

// script stands in for recorderd. It waits while there is a file "hold", and fails if there is one named "fail".
const script = `#!/bin/sh
here=$(dirname "$0")
echo "$*" >> "$here/calls"
while test -e "$here/hold"; do sleep 0.02; done
test -e "$here/fail" && echo "recorderd: there is no ffmpeg on the PATH" >&2 && exit 1
for last; do :; done
test "$1" = transcode && echo clip > "$last"
echo '{"changes": [{"key": "title", "old": "", "new": "x"}]}'
`

type rig struct {
	*Service
	t        *testing.T
	dir, bag string
	behind   bool
	mux      http.ServeMux
}

// newRig has a master "a" of three tiny frames.
func newRig(t *testing.T) *rig {
	r := &rig{t: t, dir: t.TempDir()}
	r.put("recorderd", script)
	mxftest.Write(t, r.dir+"/a.mxf", mxftest.WithAllExtras(t, mxftest.Tiny(t)), 3)
	r.Service = New(Options{
		Dir: r.dir, Children: tasks.Children{Executable: r.dir + "/recorderd"},
		Changed: func() {}, Behind: func() bool { return r.behind },
		Part: contain.NewPart("review", func(err error) { t.Error(err) }),
		Recordings: func() []control.RecordingTasks {
			return []control.RecordingTasks{{File: r.dir + "/a.mxf", Tasks: []control.Task{{Step: "deliver", Result: r.bag}}}}
		},
	})
	r.Routes(func(pattern string, handler http.HandlerFunc) { r.mux.Handle(pattern, handler) })
	t.Cleanup(r.Close)
	return r
}

func (r *rig) put(name, content string) {
	path := filepath.Join(r.dir, name)
	check(r.t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(r.t, os.WriteFile(path, []byte(content), 0o700))
}

func (r *rig) read(name string) string {
	data, _ := os.ReadFile(filepath.Join(r.dir, name))
	return string(data)
}

// ask sends a GET, or a POST if there is a body.
func (r *rig) ask(status int, path, body string) string {
	r.t.Helper()
	method := http.MethodGet
	if body != "" {
		method = http.MethodPost
	}
	w := httptest.NewRecorder()
	r.mux.ServeHTTP(w, httptest.NewRequest(method, "/api/review/"+path, strings.NewReader(body)))
	if status != 0 && w.Code != status {
		r.t.Fatalf("%s: status %d, not %d: %.300s", path, w.Code, status, w.Body)
	}
	return w.Body.String()
}

func (r *rig) await(path, body, want string) (reply string) {
	r.t.Helper()
	testenv.Eventually(r.t, want, func() bool {
		reply = r.ask(0, path, body)
		return strings.Contains(reply, want)
	})
	return reply
}

// writeGreys records a master whose frame n is a flat grey of the 8-bit code 100+n.
func writeGreys(t *testing.T, path string, name wrapper.Codec) {
	d := mxftest.Describe(t, "486i29.97")
	code := func(picture []byte) []byte { return picture }
	if name != wrapper.Uncompressed {
		if err := codec.Check(name); err != nil {
			testenv.Missing(t, err.Error())
		}
		encoder, err := codec.NewEncoder(name, d)
		check(t, err)
		defer encoder.Close()
		d.Coding = encoder.Coding()
		code = func(picture []byte) []byte {
			encoder.Submit(picture)
			coded, err := encoder.Next()
			check(t, err)
			return coded
		}
	}
	mxftest.Write(t, path, d, 4, func(n int64, f *wrapper.Frame) {
		f.Picture.Set(code(bytes.Repeat([]byte{128, byte(100 + n)}, d.Format.PictureBytes()/2)))
	})
}

func TestEachFrameIsTheOneAskedForInEveryCoding(t *testing.T) {
	for _, name := range []wrapper.Codec{wrapper.Uncompressed, wrapper.FFV1, wrapper.JPEG2000} {
		t.Run(string(name), func(t *testing.T) {
			r := newRig(t)
			writeGreys(t, r.dir+"/b.mxf", name)
			for i, n := range []int{3, 0, 2} {
				var v frameView
				check(t, json.Unmarshal([]byte(r.ask(200, fmt.Sprint("b/frames/", n, "?field=", i), "")), &v))
				inflater, err := zlib.NewReader(bytes.NewReader(v.Waveform))
				check(t, err)
				trace, err := io.ReadAll(inflater)
				check(t, err)
				column := trace[10*scope.Levels:][:scope.Levels]
				testenv.Same(t, "luma", scope.Levels-len(bytes.TrimLeft(column, "\x00")), 4*(100+n))
				testenv.Contains(t, fmt.Sprint(v.Timecodes), fmt.Sprint("Master 00:00:00:0", n), fmt.Sprint("10:00:00:0", n))
			}
		})
	}
}

func TestAFrameIsRefusedIfItIsDamagedOrARecordingIsBehind(t *testing.T) {
	r := newRig(t)
	writeGreys(t, r.dir+"/b.mxf", wrapper.Uncompressed)
	r.put("b.mxf", strings.Replace(r.read("b.mxf"), strings.Repeat("\x80\x66", 20), strings.Repeat("x", 40), 1))
	testenv.Contains(t, r.ask(500, "b/frames/2", ""), "fails its checksums")
	r.ask(200, "b/frames/3", "")
	for _, frame := range []string{"4", "-1", "x"} {
		r.ask(400, "b/frames/"+frame, "")
	}
	r.behind = true
	r.ask(503, "b/frames/3", "")
}

func TestNoNameLeavesTheFolderOrFollowsALink(t *testing.T) {
	r := newRig(t)
	r.put("inner/a.report.json", r.read("a.report.json"))
	r.put("link.report.json", r.read("a.report.json"))
	check(t, os.Symlink(r.dir+"/a.mxf", r.dir+"/link.mxf"))
	check(t, os.Symlink(r.dir+"/a.report.json", r.dir+"/other.report.json"))
	for _, name := range []string{"inner%2Fa", "..%2F" + filepath.Base(r.dir) + "%2Fa", "other", "none"} {
		r.ask(404, name+"/details", "")
	}
	r.ask(404, "link/frames/0", "")
	r.ask(404, "link/play", `{"frame": 0}`)
	r.ask(404, "link/metadata", `{"set": {"title": "x"}}`)
	r.ask(404, "link/decision", `{"decision": "accepted"}`)
	r.put("private", `{"version": 1, "decision": "accepted"}`)
	check(t, os.Symlink(r.dir+"/private", r.dir+"/a.review.json"))
	testenv.Contains(t, r.ask(200, "a/state", ""), `"decision":""`, "symbolic link")
}

func TestNotesAndTheDecisionLeaveTheMasterAlone(t *testing.T) {
	r := newRig(t)
	before := r.read("a.mxf")
	r.ask(200, "a/notes", `{"frame": 2, "text": "a crease"}`)
	r.ask(200, "a/decision", `{"decision": "retake"}`)
	r.ask(400, "a/notes", `{"frame": 3, "text": "after the end"}`)
	r.ask(400, "a/notes", `{"frame": 0, "text": " "}`)
	r.ask(400, "a/decision", `{"decision": "yes"}`)
	r.ask(400, "a/decision", `{}`)
	testenv.Contains(t, r.read("a.review.json"), `"retake"`, "a crease", "01:00:00:02")
	review, err := readReview(fileset.Master(r.dir, "a"))
	check(t, err)
	testenv.Contains(t, r.ask(200, "a/notes/remove", `{"id": "`+review.Notes[0].ID+`"}`), `"notes":[]`)
	testenv.Same(t, "the master is as it was", r.read("a.mxf") == before, true)

	r.put("a.review.json", "damaged")
	r.ask(500, "a/decision", `{"decision": "accepted"}`)
	testenv.Same(t, "a damaged review", r.read("a.review.json"), "damaged")
}

func TestClipsAreMadeOneAtATimeAndRemoved(t *testing.T) {
	r := newRig(t)
	r.put("a.report.json", `{"mode": "576i25", "frames": 100000}`)
	r.put("fail", "")
	r.await("a/play", `{"frame": 0}`, "no ffmpeg")
	check(t, os.Remove(r.dir+"/fail"))
	var v video
	for i := range maxClips + 2 {
		check(t, json.Unmarshal([]byte(r.await("a/play", fmt.Sprintf(`{"frame": %d}`, 200*i), "clips/")), &v))
	}
	testenv.Same(t, "the clip", r.ask(200, "a/"+v.URL, ""), "clip\n")
	testenv.Contains(t, r.ask(200, "a/play", `{"frame": 3599}`), v.URL)
	kept, err := os.ReadDir(r.clipFolder())
	check(t, err)
	testenv.Same(t, "clips", len(kept), maxClips)

	r.put("hold", "")
	r.ask(200, "a/play", `{"frame": 5000}`)
	r.ask(200, "a/play", `{"frame": 6000}`)
	testenv.Eventually(t, "a call", func() bool { return strings.Contains(r.read("calls"), "--from=5000 --to=5200") })
	r.Close()
	testenv.Same(t, "a second clip was begun", strings.Contains(r.read("calls"), "--from=6000"), false)
	_, err = os.Stat(r.clipFolder())
	testenv.Same(t, "the clips are gone", os.IsNotExist(err), true)
}

func TestTheAccessCopyIsPlayedInRangesWithItsSubtitles(t *testing.T) {
	r := newRig(t)
	r.bag = r.dir + "/bag"
	r.put("bag/data/service/x_sc.mp4", "0123456789")
	testenv.Contains(t, r.ask(200, "a/play", `{"frame": 1}`), "access.mp4")
	request := httptest.NewRequest(http.MethodGet, "/api/review/a/access.mp4", nil)
	request.Header.Set("Range", "bytes=2-4")
	w := httptest.NewRecorder()
	r.mux.ServeHTTP(w, request)
	testenv.Same(t, "the range", w.Body.String(), "234")
	testenv.Contains(t, r.ask(200, "a/captions.vtt", ""), "WEBVTT", "Hello", "--> 00:00:00.08")
	testenv.Contains(t, r.ask(200, "a/captions.vtt?from=1", ""), "Hello", "--> 00:00:00.03")
}

func TestACorrectionOutlastsItsRequest(t *testing.T) {
	r := newRig(t)
	r.put("hold", "")
	r.ask(400, "a/metadata", `{"set": {"title=x": "y"}}`)
	testenv.Contains(t, r.ask(200, "a/metadata", `{"set": {"title": "--x"}}`), running)
	r.ask(409, "a/metadata", `{"set": {"title": "y"}}`)
	r.ask(409, "a/play", `{"frame": 0}`)
	check(t, os.Remove(r.dir+"/hold"))
	r.await("a/state", "", "Corrected title")
	testenv.Contains(t, r.read("calls"), "amend --json --set=title=--x -- ")
	r.put("fail", "")
	r.ask(200, "a/metadata", `{"set": {"title": "y"}}`)
	r.await("a/state", "", `"failed"`)
}
