package main

import (
	"os"
	"strings"
	"testing"

	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/inspect"
)

// readRecording makes a short recording with captions and an attachment.
func readRecording(t *testing.T, flags ...string) string {
	dir := t.TempDir()
	succeeds(t, append([]string{
		"record",
		"--source",
		scenario(t, ""),
		"--frames",
		"30",
		"--output",
		dir + "/a.mxf",
		"--set",
		"title=Ünï <1>",
		"--attach",
		put(t, dir+"/log.txt", "a log"),
	}, flags...)...)
	return dir + "/a.mxf"
}

func TestVerifyNamesClauseFrameAndByteAndSetsItsStatus(t *testing.T) {
	good := readRecording(t)
	contains(t, succeeds(t, "verify", "--strict", good), "OK: a valid AS-07 file (30 frames, ")
	b := []byte(slurp(t, good))
	b[20<<20] ^= 4
	bad := put(t, good+"2", string(b))
	succeeds(t, "verify", "--quick", bad)
	said, _ := exits(t, exitFailed, "verify", bad, good)
	contains(t, said, "FAILED: damaged", "error: frame 10, byte ", "AS-07 §6.7.2.2", "damaged frames: 10\n", good+": OK")
	said, _ = exits(t, exitFailed, "verify", "--json", good, bad)
	if v := decoded[struct {
		verification
		Files []verification
	}](t, said); v.OK || v.File != bad || v.Findings[0].Frame != 10 || len(v.Files) != 2 || !v.Files[0].OK {
		t.Error(said)
	}
	_, said = exits(t, exitFailed, "extract", bad, "--to", bad+".d", "--picture")
	contains(t, said, "fails its checksum in frame 10")
}

func TestASoundFileThatIsNotAS07IsCalledThatAndDoesNotPass(t *testing.T) {
	path := t.TempDir() + "/other.mxf"
	ffmpeg(t, "-f", "lavfi", "-i", "testsrc=d=0.2:r=25", path)
	said, _ := exits(t, exitFailed, "verify", path)
	contains(t, said, "NOT AS-07: a valid MXF file")
	contains(t, succeeds(t, "verify", "--any-mxf", path), "OK: a valid MXF file, but not AS-07")
}

func TestTimedTextBesideTheFileWarnsAndCanBeExtracted(t *testing.T) {
	path := readRecording(t, "--timed-text", "beside")
	contains(t, succeeds(t, "verify", path), "warning: ", "timed text")
	exits(t, exitFailed, "verify", "--strict", path)
	succeeds(t, "extract", path, "--to", path+".d")
	if slurp(t, path+".d/captions.ttml") != slurp(t, strings.TrimSuffix(path, "mxf")+"ttml") {
		t.Error("the timed text is not that beside the file")
	}
}

func TestInspectAndExtractInTextAndJSON(t *testing.T) {
	path := readRecording(t)
	contains(t, succeeds(t, "inspect", path), "Ünï <1>", "486i29.97", "VITC on line 14", "log.txt")
	contains(
		t,
		succeeds(t, "inspect", "--json", path),
		`"format"`,
		`"tracks"`,
		`"timecodes"`,
		`"metadata"`,
		`"parts"`,
		`"events": [`,
	)
	if nodes := decoded[struct{ Nodes []inspect.Node }](
		t,
		succeeds(t, "inspect", "--dump", "--json", path),
	).Nodes; len(
		nodes,
	) != strings.Count(
		succeeds(t, "inspect", "--dump", path),
		"\n",
	) {
		t.Errorf("the two dumps differ: %d nodes", len(nodes))
	}
	args := []string{"extract", path, "--to", path + ".d", "--wav", "--framemd5"}
	contains(t, succeeds(t, args...), "/manifest.xml", "/log.txt", "/captions.scc", "/sound.wav", "/picture.framemd5")
	_, said := exits(t, exitFailed, args...)
	contains(t, said, "already exists", "--force")
	contains(t, succeeds(t, append(args, "--force", "--json")...), `"name": "checksums.csv"`)
	exits(t, exitUsage, "extract", path)
}

func TestReadingWhatIsNoMXFFileGetsOneLine(t *testing.T) {
	dir := t.TempDir()
	for _, path := range []string{dir, dir + "/missing", put(t, dir+"/empty", ""), put(t, dir+"/text", "text")} {
		exits(t, exitFailed, "verify", path)
		for _, args := range [][]string{{"inspect"}, {"inspect", "--dump"}, {"extract", "--to", dir + "/out"}} {
			if _, said := exits(
				t,
				exitFailed,
				append(args, path)...); strings.Count(said, "\n") != 1 ||
				!strings.Contains(said, path) {
				t.Errorf("%q: %s", args, said)
			}
		}
	}
	if _, err := os.Stat(dir + "/out"); err == nil {
		t.Error("a folder was made for nothing")
	}
}

func TestFFmpegAndMediaInfoReadAFileWithEveryKindOfPart(t *testing.T) {
	dir := t.TempDir()
	put(t, dir+"/font.otf", "OTTO")
	ttml := put(
		t,
		dir+"/film.ttml",
		`<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en"><head><font src="font.otf"/></head>`+
			`<body><div><p begin="0s" end="1s">Hi</p></div></body></tt>`,
	)
	for subtitles, name := range map[string]string{
		ttml: "font.otf", put(t, dir+"/film.stl", string(mxftest.STL)): "film.stl",
	} {
		path := readRecording(t, "--subtitles", subtitles, "--set", "box=12")
		succeeds(t, "verify", "--strict", path)
		succeeds(t, "extract", path, "--to", path+".d")
		if slurp(t, path+".d/"+name) != slurp(t, dir+"/"+name) {
			t.Errorf("%s does not come back", name)
		}
		contains(t, string(testenv.Run(t, "mediainfo", path)), "OP-1b", "Closed / Complete", "486 pixels")
		if sums := testenv.Run(
			t,
			"ffmpeg",
			"-v",
			"error",
			"-xerror",
			"-i",
			path,
			"-map",
			"0:v",
			"-f",
			"framecrc",
			"-",
		); strings.Count(
			string(sums),
			"\n0,",
		) != 30 {
			t.Errorf("%s: %s", name, sums)
		}
	}
}
