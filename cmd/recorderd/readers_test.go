package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/testutil/testenv"
)

// checkManifest validates a file's manifest against the Library of Congress's schema.
func checkManifest(t *testing.T, path string) {
	t.Run("manifest", func(t *testing.T) {
		dir := t.TempDir()
		succeeds(t, "extract", path, "--to", dir)
		schema := testenv.Sample(t, "policies/schemas/RDD48-Manifest-20180827.xsd")
		testenv.Run(t, "xmllint", "--nonet", "--noout", "--schema", schema, dir+"/manifest.xml")
	})
}

// recordFake records some frames of a scenario to a.mxf in a folder of its own.
func recordFake(t testing.TB, text string, frames int, flags ...string) string {
	path := t.TempDir() + "/a.mxf"
	succeeds(t, append([]string{"record", "--source", scenario(t, text), "--frames", fmt.Sprint(frames), "-o", path},
		flags...)...)
	return path
}

func TestOnlyAUniqueIdentifierIsMain(t *testing.T) {
	const id = "urn:uuid:550e8400-e29b-41d4-a716-446655440000"
	const ul = "urn:smpte:ul:060e2b34.01010101.0d0e0101.07010302"
	const umid = "urn:smpte:umid:060a2b34.01010105.01010d20.13000000.550e8400.e29b41d4.a7164466.55440000"
	for given, main := range map[string]string{
		"A-0041": "urn:uuid:", id: id, ul: ul, umid: umid, strings.ToUpper(id[9:]): id,
		strings.ReplaceAll(umid[15:], ".", ""): umid,
	} {
		path := recordFake(t, "", 1, "--no-analysis", "--set", "identifier="+given)
		m := summaryOf(t, path).Metadata
		if m.Identifier != given || reportOf(t, path).Identifier != given || !strings.HasPrefix(m.MainIdentifier, main) {
			t.Errorf("%s: %+v", given, m)
		}
		checkManifest(t, path)
	}
}

func TestAPlainHeaderLacksWhatStopsEmbARC(t *testing.T) {
	isPlain := func(path string, plain bool, tag string) {
		t.Helper()
		succeeds(t, "verify", path)
		dump := succeeds(t, "inspect", "--dump", path)
		for _, item := range []string{"RootPreface", "ContainerConstraintsSubDescriptor", "DateTimeDescription"} {
			if strings.Contains(dump, item) == plain {
				t.Errorf("plain is %v, which %s contradicts", plain, item)
			}
		}
		dateTime := regexp.MustCompile(`DateTimeDescriptor .*\n(.*: .*\n)*.*ContainerDuration`)
		if strings.Contains(dump, "IsRIPPresent") || dateTime.MatchString(dump) {
			t.Error("the header has an optional property that stops embARC")
		}
		contains(t, dump, `MIMEMediaType: "text/xml"`, "DateTimeDescriptor")
		// One checksum each for the picture, two audio tracks, ANC and VBI.
		contains(t, slurp(t, path)[10<<20:][:1<<16], tag+"\x00\x1c\x00\x00\x00\x05\x00\x00\x00\x04")
	}
	full := recordFake(t, "", 2)
	isPlain(full, false, "\xff\xff")
	plain := recordFake(t, "", 2, "--header", "plain")
	isPlain(plain, true, "\xff\xfe")
	config := put(t, t.TempDir()+"/c.toml", "[recording]\nheader = \"plain\"\nchecksum_tag = \"ffff\"\n")
	isPlain(recordFake(t, "", 2, "--config", config), true, "\xff\xff")
	out := t.TempDir() + "/b.mxf"
	succeeds(t, "transcode", full, out, "--header", "plain")
	isPlain(out, true, "\xff\xfe")
	succeeds(t, "transcode", plain, out, "--force", "--codec", "uncompressed")
	isPlain(out, true, "\xff\xfe")
	succeeds(t, "transcode", plain, out, "--force", "--header", "full")
	isPlain(out, false, "\xff\xff")
	exits(t, exitUsage, "transcode", plain, out, "--force", "--header", "small")
	exits(t, exitUsage, "record", "--source", "fake", "-o", out, "--header", "small")
}

func TestTheSignalChainIsInTheDeviceListAndWholeInTheXML(t *testing.T) {
	long := strings.Repeat("é", 40_000)
	values := map[string]string{
		"operator": long, "tape_format": "Betacam SP", "deck_model": "BVW-75", "tbc_manufacturer": long,
		"tbc_model": long, "converter_serial": "7", "card_model": "Mine",
	}
	m := summaryOf(t, recordFake(t, "", 1, setFlags(values)...)).Metadata
	testenv.Same(t, "supplementary", m.Supplementary, values)
	var chain []string
	for _, d := range m.Devices[:4] {
		chain = append(chain, d.Type+": "+d.Model+d.SerialNumber)
	}
	testenv.Same(t, "devices", chain, []string{
		"Videotape recorder: BVW-75", "Time base corrector: " + long[:64], "Converter: 7", "Capture card: Mine",
	})
}

func TestOtherReadersSeeThatFFV1IsInterlaced(t *testing.T) {
	for mode, want := range map[string][2]string{"486i29.97": {"bb", "BFF 486"}, "576i25": {"tt", "TFF 576"}} {
		path := recordFake(t, fmt.Sprintf("mode = %q", mode), 2, "--codec", "ffv1")
		info := testenv.Run(t, "mediainfo", "--Inform=Video;%ScanType% %ScanOrder% %Height%", path)
		contains(t, string(info), "Interlaced "+want[1])
		t.Run("conda", func(t *testing.T) {
			bin := testenv.Conda(t, condaReaders...) + "/bin/"
			contains(t, string(testenv.Run(t, bin+"ffprobe", "-show_streams", path)), "field_order="+want[0])
			contains(t, string(testenv.Run(t, bin+"mediainfo", "--Inform=Video;%ScanType%", path)), "Interlaced")
		})
	}
}

var condaReaders = []string{"ffmpeg=9", "mediainfo"}

func TestFFmpegsFilesAreDescribedAsFFmpegDoes(t *testing.T) {
	for _, size := range []string{"720x486", "720x576"} {
		for order, want := range map[string]string{"tff": "top field first", "bff": "bottom field first"} {
			path := t.TempDir() + "/theirs.mxf"
			ffmpeg(t, "-f", "lavfi", "-i", "testsrc=s="+size+":r=25,setfield="+order, "-frames", "1", "-flags", "+ilme+ildct",
				"-top", map[string]string{"tff": "1", "bff": "0"}[order], path)
			testenv.Same(t, size+" "+order, summaryOf(t, path).Format.FieldOrder, want)
			_, log := exits(t, exitFailed, "transcode", path, path+".mkv")
			if !strings.Contains(log, "not a recording made by recorderd;") {
				t.Error(log)
			}
		}
	}
}

func TestPCMInOPAtomIsExtractedAsWAV(t *testing.T) {
	dir := t.TempDir()
	path := dir + "/atom.mxf"
	ffmpeg(t, "-f", "lavfi", "-i", "anoisesrc=r=48000:d=1", "-c:a", "pcm_s24le", "-f", "mxf_opatom", path)
	want := ffmpeg(t, "-i", path, "-f", "s32le", "-")
	// Like Avid's, this container label does not say what the essence is.
	contains(t, slurp(t, path), string(mxf.BWFContainer[:]))
	put(t, path, strings.ReplaceAll(slurp(t, path), string(mxf.BWFContainer[:]), "\x80 private label."))
	succeeds(t, "extract", path, "--wav", "--to", dir)
	if len(want) == 0 || !bytes.Equal(ffmpeg(t, "-i", dir+"/sound.wav", "-f", "s32le", "-"), want) {
		t.Error("the samples are not those that FFmpeg reads")
	}
}

// TestTheManualsFFmpegRecipesKeepEveryChannelAndTheFieldOrder runs the commands as they are printed.
func TestTheManualsFFmpegRecipesKeepEveryChannelAndTheFieldOrder(t *testing.T) {
	testenv.Need(t, "ffmpeg", "ffprobe")
	recipes := map[string]struct{ scenario, codec, order string }{
		"Uncompressed, 486i":           {oneCaption, "uncompressed", "b"},
		"Uncompressed, 576i and 1080i": {`mode = "576i25"`, "uncompressed", "t"},
		"Uncompressed, 720 lines":      {`mode = "720p50"`, "uncompressed", "progressive"},
		"Uncompressed RGB, 1080i":      {"mode = \"1080i25\"\npixels = \"r210\"", "uncompressed", "t"},
		"Interlaced JPEG 2000, 486i":   {"", "j2k", "b"},
		"Interlaced JPEG 2000, 576i":   {`mode = "576i25"`, "j2k", "t"},
	}
	manual := slurp(t, testenv.Root()+"/docs/readers.md")
	printed := regexp.MustCompile(`(?m)^# (.*)\n(ffmpeg (?:.*[\\|]\n)*.*)`).FindAllStringSubmatch(manual, -1)
	testenv.Same(t, "the number of recipes", len(printed), len(recipes))
	for _, match := range printed {
		t.Run(match[1], func(t *testing.T) {
			r := recipes[match[1]]
			frames := 1
			if r.scenario == oneCaption {
				frames = 16
			}
			path := recordFake(t, r.scenario, frames, "--no-analysis", "--codec", r.codec)
			dir := t.TempDir()
			check(t, os.Symlink(path, dir+"/tape.mxf"))
			shell := exec.Command("sh", "-c", match[2])
			shell.Dir = dir
			if log, err := shell.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, log)
			}
			succeeds(t, "extract", path, "--wav", "--framemd5", "--to", dir)
			out := dir + "/copy.mkv"
			contains(t, string(testenv.Run(t, "ffprobe", "-show_streams", out)), "field_order="+r.order)
			scan := map[string]string{"b": "Interlaced BFF", "t": "Interlaced TFF", "progressive": "Progressive"}[r.order]
			contains(t, string(testenv.Run(t, "mediainfo", "--Inform=Video;%ScanType% %ScanOrder%", out)), scan)
			audio := ffmpeg(t, "-i", out, "-filter_complex", "[0:a:0][0:a:1]join=2:4c:0.0-FL|0.1-FR|1.0-FC|1.1-BC", "-vn",
				"-f", "s32le", "-")
			if !bytes.Equal(audio, ffmpeg(t, "-i", dir+"/sound.wav", "-f", "s32le", "-")) {
				t.Error("the four channels differ")
			}
			sums := regexp.MustCompile(`(?m)[0-9a-f]{32}$`)
			testenv.Same(t, "pictures", sums.FindAllString(string(ffmpeg(t, "-i", out, "-an", "-f", "framemd5", "-")), -1),
				sums.FindAllString(slurp(t, dir+"/picture.framemd5"), -1))
		})
	}
}
