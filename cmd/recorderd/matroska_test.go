package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/inspect"
	"recorderd/internal/tools/verify"
	"recorderd/wrapper"
)

// mkvOf records a short tape and returns its Matroska copy.
func mkvOf(t *testing.T, tape string, recordFlags []string, flags ...string) string {
	codecNeed(t, wrapper.FFV1)
	dir := t.TempDir()
	succeeds(t, slices.Concat([]string{"record", "--source", scenario(t, tape), "-o", dir + "/a.mxf"}, recordFlags)...)
	succeeds(t, append([]string{"transcode", dir + "/a.mxf", dir + "/a.mkv"}, flags...)...)
	return dir + "/a.mkv"
}

const mkvCaptions = "carriers = ['vitc', 'cea608']\n[[caption]]\nat = 9\nframes = 2\ntext = 'Hi'\n"

// mkvPolicy returns a policy that MediaConch 23.03 can test, which knows the count of slices by an older name.
func mkvPolicy(t *testing.T, name string) string {
	text := slurp(t, testenv.Sample(t, "policies/"+name+".xml"))
	text = strings.ReplaceAll(text, "Format_Settings_SliceCount", "extra/MaxSlicesCount")
	return put(t, t.TempDir()+"/policy.xml", text)
}

func TestMatroskaPassesMediaConchAndTheArchivesPolicies(t *testing.T) {
	testenv.Need(t, "mediaconch", "mkvinfo")
	const pal = "frames = 3\nmode = '576i25'\n"
	const ntsc = "frames = 12\nchannels = 16\n" + mkvCaptions
	for _, c := range [][4]string{
		{ntsc, "4:3", "--audio-channels 1-2", "vrecord-ntsc smithsonian-jpc-2026 mediaarea-ffv1 mediaarea-matroska"},
		{ntsc, "4:3", "--audio-channels 1-2 --audio-codec flac", "nypl-master"},
		{pal, "4:3", "", "vrecord-pal bfi-general"},
		{pal, "16:9", "--audio-codec flac --pixel-aspect bt601", "nypl-master"},
	} {
		note := put(t, t.TempDir()+"/note.txt", "plain text")
		path := mkvOf(t, c[0], []string{"--set", "aspect_ratio=" + c[1], "--set", "language=de-CH", "--attach", note},
			strings.Fields(c[2])...)
		if c[0] == ntsc { // these have every kind of attachment
			contains(t, string(testenv.Run(t, "mediaconch", "--force", "-mc", "-fs", path)), "pass!")
		}
		contains(t, string(testenv.Run(t, "mkvinfo", "--abort-on-warnings", path)), "Language: ger")
		for policy := range strings.FieldsSeq(c[3]) {
			t.Run(policy, func(t *testing.T) {
				out := testenv.Run(t, "mediaconch", "--force", "-fs", "-p", mkvPolicy(t, policy), path)
				if !bytes.HasPrefix(out, []byte("pass!")) {
					t.Errorf("%s: %.2000s", c[2], out)
				}
			})
		}
	}
}

func TestMatroskaWithEachFFmpegAndMediaInfo(t *testing.T) {
	test := func(t *testing.T, sliceCounts map[string]string) {
		path := mkvOf(t, "frames = 12\nchannels = 3\n"+mkvCaptions, []string{
			"--set", "title=News", "--set", "identifier=A-1", "--set", "tape_format=U-matic", "--set", "collection=JPC",
			"--set", "deck_manufacturer=Sony", "--set", "deck_model=BVU-950; PAL", "--set", "deck_serial=7",
			"--set", "tbc_model=DPS-575", "--attach", put(t, t.TempDir()+"/note.txt", "plain text"),
		}, "--audio-codec", "flac")
		master := strings.TrimSuffix(path, ".mkv") + ".mxf"
		hashes := func(path string) string {
			return string(testenv.Run(t, "ffmpeg", "-v", "error", "-xerror", "-i", path, "-map", "0:v", "-map", "0:a",
				"-f", "streamhash", "-hash", "md5", "-"))
		}
		sums := regexp.MustCompile("=(.*)").FindAllStringSubmatch(hashes(path), -1)
		codecSame(t, "stream hashes", hashes(path), hashes(master))
		contains(t, string(testenv.Run(t, "ffprobe", "-v", "error", "-show_format", path)),
			"VIDEO_STREAM_HASH="+sums[0][1], "AUDIO_STREAM_HASH="+sums[1][1], "TITLE=News", "CATALOG_NUMBER=A-1",
			"COLLECTION=JPC", "ORIGINAL_MEDIA_TYPE=U-matic", "DATE_DIGITIZED=20",
			"ENCODER_SETTINGS=Source_VTR: Sony BVU-950 PAL, SN 7; TBC_Framesync: DPS-575; Computer: ")
		// AV Spex finds the tags in the trace.
		contains(t, string(testenv.Run(t, "mediainfo", "--Details=1", "--Output=XML", path)),
			">ENCODER_SETTINGS<", ">VIDEO_STREAM_HASH<", `name="Cues"`)
		for mode, count := range sliceCounts {
			path := mkvOf(t, "frames = 1\nmode = '"+mode+"'", nil)
			told := testenv.Run(t, "mediainfo", "--Output=JSON", path)
			if !regexp.MustCompile(`"MaxSlicesCount": ?"(` + count + `)"`).Match(told) {
				t.Errorf("%s has not %s slices: %s", mode, count, told)
			}
		}
	}
	t.Run("system", func(t *testing.T) { test(t, map[string]string{"1080i25": "128|132"}) })
	t.Run("conda", func(t *testing.T) {
		t.Setenv("PATH", testenv.Conda(t, condaReaders...)+"/bin")
		test(t, map[string]string{"720p50": "64", "1080i25": "128"})
	})
}

// mkvBlocks returns the offset and the size of each packet of a stream, as FFmpeg finds them.
func mkvBlocks(t *testing.T, path, stream string) (blocks [][2]int) {
	out := testenv.Run(t, "ffprobe", "-v", "error", "-select_streams", stream, "-show_entries", "packet=pos,size",
		"-of", "csv=p=0", path)
	for line := range strings.FieldsSeq(string(out)) {
		cells := strings.Split(line, ",")
		size, _ := strconv.Atoi(cells[0])
		offset, _ := strconv.Atoi(cells[1])
		blocks = append(blocks, [2]int{offset + 4, size}) // after the block's own header
	}
	return blocks
}

// mkvFindsFlips changes a bit of a frame's picture, and then of its audio.
func mkvFindsFlips(t *testing.T, path string) {
	const frame = 4
	for stream, says := range map[string]string{"v": "picture", "a:1": "audio|FLAC"} {
		block := mkvBlocks(t, path, stream)[frame]
		data := []byte(slurp(t, path))
		at := block[0] + block[1]/2
		data[at] ^= 4
		bad := put(t, t.TempDir()+"/bad.mkv", string(data))
		out, _ := exits(t, exitFailed, "verify", "--json", bad)
		found := decoded[verify.Result](t, out)
		codecSame(t, "damaged frames", found.Damaged, []verify.Run{{Frame: frame, Frames: 1}})
		f := found.Findings[0]
		if strings.Contains(f.Message, "FLAC") { // its own checksum names the block
			at = block[0]
		}
		if f.Frame != frame || f.Offset != int64(at) || !regexp.MustCompile(says).MatchString(f.Message) {
			t.Errorf("byte %d of stream %s: %+v", at, stream, f)
		}
		exits(t, exitFailed, "seal", bad)
		exits(t, exitFailed, "extract", bad, "--to", t.TempDir(), "--wav")
		_, log := exits(t, exitFailed, "transcode", bad, bad+".mxf")
		contains(t, log, "frame 4")
	}
}

func TestVerifyFindsDamageInMatroska(t *testing.T) {
	for _, audio := range []string{"pcm", "flac"} {
		path := mkvOf(t, "frames = 6\nmode = '576i25'", nil, "--audio-codec", audio)
		succeeds(t, "verify", "--strict", path)
		succeeds(t, "seal", path)
		whole := slurp(t, path)
		contains(t, slurp(t, path+".sha256"), fmt.Sprintf("%x", sha256.Sum256([]byte(whole))))
		mkvFindsFlips(t, path)

		cut := put(t, path+".cut.mkv", whole[:mkvBlocks(t, path, "v")[3][0]+9])
		for _, quick := range []string{"--quick=false", "--quick"} {
			out, _ := exits(t, exitFailed, "verify", quick, cut)
			contains(t, out, "[truncated", "damaged frames: 3-5")
		}
		contains(t, succeeds(t, "inspect", cut), "cut short")

		data := []byte(whole)
		data[len(data)-400] ^= 1
		out, _ := exits(t, exitFailed, "verify", put(t, cut, string(data)))
		contains(t, out, "recorderd-reversible.gz is damaged")
		exits(t, exitFailed, "transcode", cut, cut+".mxf")
	}
}

func TestMatroskaGivesWhatItsMasterGives(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	dir, master := codecOriginal(t)
	mkv := dir + "/a.mkv"
	succeeds(t, "transcode", master, mkv, "--audio-codec", "flac")
	for _, path := range []string{master, mkv} {
		succeeds(t, "extract", path, "--to", path+".d", "--wav", "--ancillary", "--framemd5")
	}
	for _, name := range codecListing(t, master+".d") {
		got := slurp(t, filepath.Join(mkv+".d", name))
		namesItsFile := slices.Contains([]string{"captions.vtt", "metadata.json", "report-2.json"}, name)
		if !namesItsFile && got != slurp(t, filepath.Join(master+".d", name)) {
			t.Errorf("%s differs", name)
		}
	}
	got := decoded[inspect.Summary](t, succeeds(t, "inspect", "--json", mkv))
	want := decoded[inspect.Summary](t, succeeds(t, "inspect", "--json", master))
	codecSame(t, "events", got.Events, want.Events)
	codecSame(t, "packets", got.Ancillary, want.Ancillary)
	codecSame(t, "segments", got.Segments, want.Segments)
	codecSame(t, "timecode", got.Timecodes[1].Runs, want.Timecodes[1].Runs)
	codecSame(t, "title", got.Metadata.Title, want.Metadata.Title)
}

func TestMatroskaThatAnotherProgramHasChanged(t *testing.T) {
	testenv.Need(t, "mkvmerge", "mkvpropedit")
	path := mkvOf(t, "frames = 8", nil)
	dir := filepath.Dir(path)
	remux := func(name string, flags ...string) string {
		testenv.Run(t, "ffmpeg", slices.Concat([]string{"-i", path, "-c", "copy"}, flags, []string{dir + name})...)
		return dir + name
	}
	for file, says := range map[string]string{
		remux("/dropped.mkv"):                        "has dropped the attachment",
		remux("/foreign.mkv", "-map_metadata", "-1"): "recorderd did not write",
	} {
		for _, command := range [][]string{{"verify"}, {"inspect"}, {"extract", "--to", dir + "/x"}} {
			out, log := exits(t, exitFailed, append(command, file)...)
			contains(t, out+log, says)
		}
		_, log := exits(t, exitFailed, "transcode", file, dir+"/b.mxf")
		contains(t, log, says)
	}

	testenv.Run(t, "mkvmerge", "-o", dir+"/merged.mkv", path)
	succeeds(t, "verify", dir+"/merged.mkv", remux("/whole.mkv", "-map", "0"))
	succeeds(t, "transcode", dir+"/merged.mkv", dir+"/merged.mxf", "--from", "3")
	out, _ := exits(t, exitFailed, "verify", remux("/quiet.mkv", "-map", "0", "-c:a", "pcm_s24le", "-af", "volume=0.5"))
	contains(t, out, "audio track 1 fails its checksum")

	testenv.Run(t, "mkvpropedit", path, "--set", "title=Other")
	contains(t, succeeds(t, "verify", path), "changed the tags")
	_, log := exits(t, exitFailed, "transcode", path, dir+"/c.mxf", "--remove-input")
	contains(t, log, "is kept", "tags")
}

func TestTheMatroskaOfRelease010StillOpens(t *testing.T) {
	codecNeed(t, wrapper.FFV1)
	dir := unpack(t, "0.1.0")
	path := dir + "/copy.mkv"
	contains(t, succeeds(t, "verify", "--strict", path), "without ancillary packets")
	succeeds(t, "seal", path)
	contains(t, succeeds(t, "inspect", path), "Café", "A-0042", "01:00:00;06", "dropped")
	contains(t, succeeds(t, "extract", path, "--to", dir+"/x", "--wav"), "no checksums.csv")
	contains(t, slurp(t, dir+"/x/label.txt")+slurp(t, dir+"/x/captions.srt"), "side A", "Hi")
	mkvFindsFlips(t, path)

	succeeds(t, "transcode", path, dir+"/back.mxf")
	succeeds(t, "verify", dir+"/back.mxf")
	r := reportOf(t, dir+"/back.mxf")
	codecSame(t, "report", []any{r.Verdict, r.Codec, r.Totals[wrapper.Dropped].Frames, r.Timecodes[0].Last},
		[]any{wrapper.Losses, wrapper.Uncompressed, int64(1), "01:00:00;11"})
	codecSame(t, "audio", codecSound(t, dir+"/back.mxf"), codecSound(t, path))
}

func TestWhatCannotBeDoneIsNamedBeforeAnyWork(t *testing.T) {
	path := mkvOf(t, "frames = 1", nil)
	master := strings.TrimSuffix(path, ".mkv") + ".mxf"
	dir := t.TempDir()
	for says, args := range map[string][]string{
		"recorderd transcode":      {"record", "--source", "fake", "-o", dir + "/b.mkv"},
		"does not apply to a .mxf": {"transcode", path, dir + "/b.mxf", "--audio-codec", "flac"},
		"use pcm or flac":          {"transcode", master, dir + "/b.mkv", "--audio-codec", "aac"},
		"not a pixel aspect":       {"transcode", master, dir + "/b.mkv", "--pixel-aspect", "0:1"},
		"there is no channel 9":    {"transcode", master, dir + "/b.mkv", "--audio-channels", "1,9"},
	} {
		_, log := exits(t, exitUsage, args...)
		contains(t, log, says)
	}
	ffmpeg, err := exec.LookPath("ffmpeg")
	check(t, err)
	bin := t.TempDir()
	t.Setenv("PATH", bin)
	for _, args := range [][]string{{master, dir + "/b.mkv"}, {path, dir + "/b.mxf"}} {
		_, log := exits(t, exitFailed, append([]string{"transcode"}, args...)...)
		contains(t, log, "no ffmpeg on the PATH")
	}
	script := fmt.Sprintf("#!/bin/sh\ncase $* in *flac*) exit;; esac\nexec %q \"$@\"\n", ffmpeg)
	check(t, os.WriteFile(bin+"/ffmpeg", []byte(script), 0o777))
	_, log := exits(t, exitFailed, "transcode", master, dir+"/b.mkv", "--audio-codec", "flac")
	contains(t, log, "has no FLAC encoder")
	codecSame(t, "what is left", codecListing(t, dir), []string(nil))
}
