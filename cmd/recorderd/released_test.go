package main

import (
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"recorderd/config"
	"recorderd/wrapper"
)

// unpack returns a folder with the files that a release wrote. They never change. A release that writes different
// files adds its own.
func unpack(t *testing.T, release string) string {
	dir := t.TempDir()
	paths, err := filepath.Glob("testdata/" + release + "/*.gz")
	check(t, err)
	for _, path := range paths {
		packed, err := gzip.NewReader(strings.NewReader(slurp(t, path)))
		check(t, err)
		data, err := io.ReadAll(packed)
		check(t, err)
		check(t, os.WriteFile(filepath.Join(dir, strings.TrimSuffix(filepath.Base(path), ".gz")), data, 0o666))
	}
	return dir
}

func TestWhatVersion010StoredStillOpens(t *testing.T) {
	dir := unpack(t, "0.1.0")
	succeeds(t, "recover", "--check", dir+"/cut.mxf.part")
	// The sums are of the pictures and of the 24-bit sound as FFmpeg read them.
	for name, want := range map[string]struct {
		frames         int64
		picture, sound string
	}{
		"closed": {
			20, "7b59b9bb3f5fe81a572e971573dc7388f2ca45af99ebfe084ed3a582c8ccb34d",
			"f2e78de219b2166e7d10fd4c197567f0ca158358bb76f08444c32d52833d9bf9",
		},
		"cut": {
			19, "4038c9edee02c2576b7ef88d363660aaf88930e68091abdeda8a9cbccdd5c9c7",
			"e6bacb26512fb419513471f48ad59ea68c6fcb36f63a6974d1d01f6865c39d74",
		},
	} {
		path := dir + "/" + name + ".mxf"
		parts := dir + "/" + name + "/"
		succeeds(t, "verify", "--strict", path)
		succeeds(t, "extract", path, "--to", parts, "--picture", "--wav")
		_, pcm, _ := strings.Cut(slurp(t, parts+"sound.wav"), "data")
		for sum, data := range map[string]string{want.picture: slurp(t, parts+"picture.v210"), want.sound: pcm[4:]} {
			if got := fmt.Sprintf("%x", sha256.Sum256([]byte(data))); got != sum {
				t.Errorf("%s: %d bytes have the sum %s, not %s", name, len(data), got, sum)
			}
		}
		for _, extension := range []string{"ttml", "vtt", "srt"} {
			contains(t, slurp(t, parts+"captions."+extension), "Hi")
		}
		contains(t, slurp(t, parts+"metadata.xml"), "B7")
		contains(t, slurp(t, parts+"timecodes.csv"), "01:00:00;18")
		r := reportOf(t, path)
		if r.Frames != want.frames || r.Title != "Café" || r.Identifier != "A-0042" ||
			r.Totals[wrapper.Dropped].Frames != 1 ||
			!reflect.DeepEqual(r, decoded[wrapper.Report](t, slurp(t, parts+"report.json"))) {
			t.Errorf("%s: %+v", name, r)
		}
		succeeds(t, "transcode", path, dir+"/"+name+"-copy.mxf", "--codec", "uncompressed")
	}
	contains(t, slurp(t, dir+"/closed/label.txt"), "side A")
	_, err := config.Load(dir + "/recorder.toml")
	check(t, err)
}
