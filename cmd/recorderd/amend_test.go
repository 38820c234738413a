package main

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/inspect"
)

const oneCaption = "[[caption]]\nat = 12\nframes = 3\ntext = \"Hi\"\n"

func setFlags(values map[string]string) (flags []string) {
	for key, value := range values {
		flags = append(flags, "--set", key+"="+value)
	}
	return flags
}

func summaryOf(t testing.TB, path string) inspect.Summary {
	return decoded[inspect.Summary](t, succeeds(t, "inspect", "--json", path))
}

// described is all that metadata can change in a file, without what differs between any two recordings.
func described(t *testing.T, path string) map[string]any {
	succeeds(t, "verify", path)
	s := summaryOf(t, path)
	s.Metadata.MainIdentifier = ""
	r := reportOf(t, path)
	dir := t.TempDir()
	succeeds(t, "extract", path, "--to", dir)
	testenv.Same(t, "the two reports", slurp(t, dir+"/report.json"), slurp(t, fileset.Report(path)))
	all := map[string]any{
		"metadata": s.Metadata, "format": s.Format, "tracks": s.Tracks, "segments": s.Segments, "timecodes": s.Timecodes,
		"report":    []any{r.Identifier, r.Title, r.AspectRatio, r.Analysis, r.Events, r.Verdict},
		"manifest":  regexp.MustCompile(`<(Resp|Annot|Loc|Mime).*`).FindAllString(slurp(t, dir+"/manifest.xml"), -1),
		"languages": regexp.MustCompile(`RFC5646.*"(fr|de|und)"`).FindAllString(succeeds(t, "inspect", "--dump", path), -1),
	}
	for _, name := range []string{"metadata.xml", "captions.ttml", "label.txt"} {
		text, _ := os.ReadFile(filepath.Join(dir, name)) // a missing one must be missing in both
		all[name] = string(text)
	}
	return all
}

func TestAmendGivesWhatTheSameValuesGiveAtRecording(t *testing.T) {
	label := put(t, t.TempDir()+"/label.txt", "side A")
	record := func(values map[string]string) string {
		path := t.TempDir() + "/a.mxf"
		succeeds(t, append([]string{
			"record", "--source", scenario(t, oneCaption), "--frames", "16", "-o", path, "--attach", label, "--verify",
		}, setFlags(values)...)...)
		return path
	}
	plain := map[string]string{"identifier": "A-0041", "title": "Old", "aspect_ratio": "4:3"}
	full := map[string]string{
		"identifier": "A-0042", "title": "Café <b>", "secondary_title": "Reel 2", "organization": "A & B",
		"organization_code": "AB", "language": "fr", "secondary_languages": "de", "audio_layout_comment": "Mix",
		"channel_labels": "L,-,C", "dialnorm": "-24", "afd": "1010", "aspect_ratio": "16:9", "segments": "0-4, 6-99",
		"operator": "Ada", "tape_format": "U-matic", "deck_model": "BVU-950", "tbc_serial": strings.Repeat("9", 50),
		"card_manufacturer": "Acme", "shelf": "B7",
	}
	back := maps.Clone(plain)
	for key := range full {
		back[key] = plain[key]
	}
	delete(back, "card_manufacturer") // the card's own answer is not kept
	path := record(plain)
	first := described(t, path)
	main := summaryOf(t, path).Metadata.MainIdentifier
	pictures := regexp.MustCompile(`data:[^"]+|<path [^>]+`)
	shown := pictures.FindAllString(slurp(t, fileset.HTMLReport(path)), -1)

	contains(t, succeeds(t, append([]string{"amend", path}, setFlags(full)...)...), "generation 2", `from "Old" to`)
	want := described(t, record(full))
	for name, got := range described(t, path) {
		testenv.Same(t, name, got, want[name])
	}
	page := slurp(t, fileset.HTMLReport(path))
	contains(t, page, "Café &lt;b&gt;", "A-0042", "aspect-ratio: 16 / 9", "amended title from")
	if len(shown) < 3 || !slices.Equal(shown, pictures.FindAllString(page, -1)) {
		t.Errorf("the page has not kept its %d pictures and plots", len(shown))
	}
	sums := slurp(t, fileset.MD5(path)) + slurp(t, fileset.SHA256(path))
	succeeds(t, "seal", path)
	testenv.Same(t, "checksum files", sums, slurp(t, fileset.MD5(path))+slurp(t, fileset.SHA256(path)))
	contains(t, string(testenv.Run(t, "ffprobe", "-show_streams", path)), "display_aspect_ratio=16:9")

	succeeds(t, append([]string{"amend", path}, setFlags(back)...)...)
	want = described(t, record(map[string]string{"identifier": "A-0041", "title": "Old", "card_manufacturer": "Acme"}))
	testenv.Same(t, "the captions", want["captions.ttml"], first["captions.ttml"])
	for name, got := range described(t, path) {
		testenv.Same(t, name, got, want[name])
	}
	contains(t, succeeds(t, "amend", path, "--set", "title=Old"), "nothing was changed")
	s := summaryOf(t, path)
	testenv.Same(t, "Main identifier and generation", []any{s.Metadata.MainIdentifier, s.Generation}, []any{main, 3})
	contains(t, strings.Join(s.History, "\n"), `identifier from "A-0041" to "A-0042"`, `shelf from "B7" to ""`)
}

func TestAnAmendedAspectSurvivesATranscode(t *testing.T) {
	dir := t.TempDir()
	succeeds(t, "record", "--source", scenario(t, ""), "--frames", "2", "-o", dir+"/a.mxf", "--header", "plain")
	succeeds(t, "amend", dir+"/a.mxf", "--set", "aspect_ratio=16:9")
	if strings.Contains(succeeds(t, "inspect", "--dump", dir+"/a.mxf"), "RootPreface") {
		t.Error("the header is no longer plain")
	}
	succeeds(t, "transcode", dir+"/a.mxf", dir+"/b.mxf", "--codec", "ffv1")
	testenv.Same(t, "aspect", summaryOf(t, dir+"/b.mxf").Format.AspectRatio, "16:9")
	_, log := exits(t, exitUsage, "amend", dir+"/b.mxf", "--set", "aspect_ratio=4:3")
	contains(t, log, "each FFV1 picture")
}

func TestAmendRefuses(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	succeeds(t, "record", "--source", scenario(t, `mode = "720p50"`), "--frames", "1", "-o", path)
	before := slurp(t, path)
	for value, why := range map[string]string{
		"Start Timecode=01:00:00:00": "every frame", "aspect_ratio=4:3": "always 16:9", "language=French!": "RFC 5646",
		"channel_labels=L,R,C,LFE,Ls,Rs": "6 channel labels", "title=a\x01": "control character", "title": "KEY=VALUE",
	} {
		_, log := exits(t, exitUsage, "amend", path, "--set", value)
		contains(t, log, why)
	}
	exits(t, exitUsage, "amend", path)
	held, err := disk.OS.OpenToRead(path)
	check(t, err)
	_, log := exits(t, exitFailed, "amend", path, "--set", "title=x")
	contains(t, log, "locked")
	held.Close()
	if slurp(t, path) != before {
		t.Error("the file was changed")
	}
	put(t, fileset.Undo(path), "")
	out, _ := exits(t, exitFailed, "verify", path)
	contains(t, out, fileset.Undo(path))
	exits(t, exitFailed, "seal", path)
}

func TestAFileOfRelease010CanBeAmended(t *testing.T) {
	dir := unpack(t, "0.1.0")
	succeeds(t, "recover", dir+"/cut.mxf.part")
	for name, main := range map[string]string{"closed": "A-0042", "cut": "urn:uuid:"} {
		path := dir + "/" + name + ".mxf"
		old := summaryOf(t, path)
		succeeds(t, "amend", path, "--set", "identifier=A-0043", "--set", "language=de", "--set", "operator=Ada")
		succeeds(t, "verify", "--strict", path)
		s := summaryOf(t, path)
		contains(t, s.Metadata.MainIdentifier, main)
		testenv.Same(t, name, []any{s.Metadata.Identifier, s.Metadata.Title, s.Events, s.Timecodes, len(s.Writers)},
			[]any{"A-0043", "Café", old.Events, old.Timecodes, len(old.Writers) + 1})
		succeeds(t, "transcode", path, dir+"/copy.mxf", "--codec", "uncompressed", "--force")
		checkManifest(t, dir+"/copy.mxf")
	}
}
