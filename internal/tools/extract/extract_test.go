package extract

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/vanc"
	"recorderd/wrapper"
)

// extracted returns the content of each file by its name, and the problems.
func extracted(t *testing.T, path string, o Options) (map[string]string, []string) {
	t.Helper()
	outer := t.TempDir()
	o.To = filepath.Join(outer, "out")
	r, err := File(t.Context(), path, o)
	testenv.Check(t, err)
	files := filesIn(t, o.To)
	if len(files) != len(r.Files) || len(filesIn(t, outer)) != len(files) {
		t.Errorf("%d files were written, and these listed: %+v", len(filesIn(t, outer)), r.Files)
	}
	return files, r.Problems
}

func filesIn(t *testing.T, dir string) map[string]string {
	files := map[string]string{}
	testenv.Check(t, fs.WalkDir(os.DirFS(dir), ".", func(name string, e fs.DirEntry, err error) error {
		if err == nil && e.Type().IsRegular() {
			var b []byte
			b, err = os.ReadFile(filepath.Join(dir, name))
			files[name] = string(b)
		}
		return err
	}))
	return files
}

func contain(t *testing.T, files, want map[string]string) {
	t.Helper()
	for name, part := range want {
		if text, has := files[name]; !has || !strings.Contains(text, part) {
			t.Errorf("no %.200q in %s: %.1000q", part, name, text)
		}
	}
}

func withPackets(_ int64, f *wrapper.Frame) {
	for _, p := range []vanc.Packet{
		vanc.CEA608{Pair: [2]byte{0x94, 0x20}}.Packet(9, nil),
		{Line: 11, DID: 0x41, SDID: 0x06, Data: []byte{1, 2, 3}},
	} {
		f.ANC = vanc.Layout{}.AppendANC(f.ANC, &vanc.Received{Packet: p})
	}
	f.Timecodes[timecode.Deck] = timecode.Word{0x0f, 4: 0x21}
}

func TestEveryDutyOfADecoder(t *testing.T) {
	d := mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97"))
	d.Extras.Attachments = append(d.Extras.Attachments, wrapper.Attachment{Path: mxftest.Put(t, "empty", nil)})
	files, problems := extracted(t, mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3, withPackets)),
		Options{Picture: true, Ancillary: true})
	picture := mxftest.FrameOf(d, 2).Picture.Bytes()
	contain(t, files, map[string]string{
		"manifest.xml":  "<FileID>urn:uuid:",
		"notes é.txt":   "notes",
		"box.png":       "PNG",
		"empty":         "",
		"film.stl":      string(mxftest.STL),
		"captions.ttml": "Hello",
		"film.ttml":     "Hello",
		"captions.vtt":  "Hello",
		"captions.srt":  "Hello",
		"captions.scc":  "01:00:00:00\t9420 9420 9420",
		"report.json":   `"frames": 3`,
		"metadata.xml":  `key="a &lt;key&gt;"`,
		"metadata.json": `=Æ <b>&\"日本語\" 😀`,
		"ancillary.csv": "\n2,anc,11,41,06,false,010203\n",
		"timecodes.csv": "\n2,01:00:00:02,,,,,,,,,10:00:00:02,00000000,,,,00000021,,,,,0200001000000000,,0f00000021000000\n",
		"checksums.csv": fmt.Sprintf(
			"\n2,2,picture,699840,%08x\n",
			crc32.Checksum(picture, crc32.MakeTable(crc32.Castagnoli)),
		),
		"picture.uyvy": string(picture),
	})
	if len(problems) > 0 || len(files) != 17 || len(files["picture.uyvy"]) != 3*len(picture) {
		t.Errorf("%d files, and the problems %q", len(files), problems)
	}
}

func TestTheManifestPassesXmllint(t *testing.T) {
	odd := mxftest.WithAllExtras(t, mxftest.Tiny(t))
	odd.Extras.Attachments[0].Name = "a:b %zz [1]#?<&>.txt"
	for _, d := range []wrapper.Description{mxftest.Tiny(t), odd} {
		files, _ := extracted(t, mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3)), Options{})
		testenv.Run(t, "xmllint", "--noout", "--nonet", "--schema", filepath.Join(testenv.Root(), "docs", "manifest.xsd"),
			mxftest.Put(t, "manifest.xml", []byte(files["manifest.xml"])))
	}
}

func TestPictureAndAudioAreWhatFFmpegReads(t *testing.T) {
	d := mxftest.Describe(t, "486i29.97")
	d.Format.Channels = 3
	d.Mono = false
	theirs := filepath.Join(t.TempDir(), "ffmpeg.mxf")
	args := strings.Fields("-f lavfi -i testsrc=s=96x64:r=25 -f lavfi -i anoisesrc=r=48000 -t 1 -bf 2 -c:a pcm_s24le")
	testenv.Run(t, "ffmpeg", append(args, theirs)...)
	for path, c := range map[string][2]string{
		mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3)): {"picture.uyvy", "[0:a:0][0:a:1]join=2:3.0:0.0-FL|0.1-FR|1.0-FC"},
		theirs: {"picture.mpv", "anull"},
	} {
		files, problems := extracted(t, path, Options{Picture: true, Audio: true})
		picture := testenv.Run(t, "ffmpeg", "-i", path, "-map", "0:v", "-c", "copy", "-f", "data", "-")
		want := testenv.Run(t, "ffmpeg", "-i", path, "-filter_complex", c[1], "-f", "s32le", "-")
		got := testenv.Run(t, "ffmpeg", "-i", mxftest.Put(t, "a.wav", []byte(files["sound.wav"])), "-f", "s32le", "-")
		if len(problems) > 0 || files[c[0]] != string(picture) || len(want) == 0 || !bytes.Equal(got, want) {
			t.Errorf("%s: %d of %d bytes of picture, %d of %d of audio, %q",
				c[0], len(files[c[0]]), len(picture), len(got), len(want), problems)
		}
	}
}

func TestAudioPast4GiBIsRF64(t *testing.T) {
	const seconds = 2000
	for size, form := range map[int64]string{48: "RIFF", seconds * 48000 * 48: "RF64"} {
		header := waveHeader(48000, 3, 16, size)
		path := mxftest.Put(t, "a.wav", header)
		testenv.Check(t, os.Truncate(path, waveHeaderSize+size)) // sparse
		got := testenv.Run(t, "ffprobe", "-show_entries", "stream=codec_name,channels,duration_ts", "-of", "csv=p=0", path)
		if want := fmt.Sprintf("pcm_s24le,16,%d\n", size/48); string(got) != want || string(header[:4]) != form ||
			len(header) != waveHeaderSize {
			t.Errorf("%s: %q, not %q", header[:4], got, want)
		}
	}
}

func TestDamageIsReportedAndMovesNothing(t *testing.T) {
	d := mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97"))
	b := mxftest.Record(t, d, 5)
	o := Options{Picture: true, Audio: true}
	want, _ := extracted(t, mxftest.Put(t, "a.mxf", b), o)
	contents := mxftest.Contents(t, mxftest.Open(t, b))
	b[contents[0].Packets[1].End()-1] ^= 1
	clear(b[contents[2].Offset:contents[3].Offset])
	b = bytes.Replace(b, []byte("\x05notes"), []byte("\x05NOTES"), 1)
	got, problems := extracted(t, mxftest.Put(t, "a.mxf", b), o)
	for _, part := range []string{"notes é.txt fails", "fails its checksum in frame 0", "1 of the frames from 2 on"} {
		if !slices.ContainsFunc(problems, func(p string) bool { return strings.Contains(p, part) }) {
			t.Errorf("no %q in %q", part, problems)
		}
	}
	for _, name := range []string{"picture.uyvy", "sound.wav"} {
		if end := len(want[name]) * 2 / 3; len(got[name]) != len(want[name]) || got[name][end:] != want[name][end:] {
			t.Errorf("the end of %s has moved", name)
		}
	}
}

func TestNoNameLeadsOutOfTheFolderOrOverAnother(t *testing.T) {
	d := mxftest.Tiny(t)
	names := [][2]string{
		{"../up", "up"},
		{"/abs/root", "root"},
		{"a/../../b", "b"},
		{"..", "unnamed"},
		{"dir/", "dir/unnamed"},
		{".ssh/keys", "keys"},
		{"manifest.xml", "manifest-2.xml"},
		{"UP", "UP-2"},
		{"up/under", "under"},
		{"fonts/a.otf", "fonts/a.otf"},
		{"fonts", "fonts-2"},
		{"line\nbreak", "line_break"},
		{"report.json", "report.json"},
		{strings.Repeat("é", 200) + ".txt", strings.Repeat("é", 125) + ".txt"},
	}
	for _, name := range names {
		d.Extras.Attachments = append(
			d.Extras.Attachments,
			wrapper.Attachment{Path: mxftest.Put(t, "a", []byte(name[0])), Name: name[0]},
		)
	}
	files, _ := extracted(t, mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 1)), Options{})
	for _, name := range names {
		if files[name[1]] != name[0] {
			t.Errorf("%s holds %.50q, not %q", name[1], files[name[1]], name[0])
		}
	}
}

func TestNothingIsReplacedUnaskedOrThroughALink(t *testing.T) {
	d := mxftest.WithAllExtras(t, mxftest.Tiny(t))
	path := mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3))
	outside := mxftest.Put(t, "outside", []byte("kept"))
	o := Options{To: t.TempDir()}
	testenv.Check(t, os.Symlink(outside, filepath.Join(o.To, "box.png")))
	if _, err := File(t.Context(), path, o); !errors.Is(err, fs.ErrExist) || len(filesIn(t, o.To)) > 0 {
		t.Errorf("%v, and %d files", err, len(filesIn(t, o.To)))
	}
	o.Replace = true
	if _, err := File(t.Context(), path, o); err != nil || filesIn(t, filepath.Dir(outside))["outside"] != "kept" ||
		filesIn(t, o.To)["box.png"] == "" {
		t.Errorf("the link was followed, or not replaced: %v", err)
	}
	d.Extras.Attachments[0].Name = "fonts/a.otf"
	o.To = t.TempDir()
	testenv.Check(t, os.Symlink(filepath.Dir(outside), filepath.Join(o.To, "fonts")))
	if _, err := File(t.Context(), mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3)), o); err == nil ||
		len(filesIn(t, filepath.Dir(outside)))+len(filesIn(t, o.To)) != 1 {
		t.Errorf("a linked folder was written in, or files are left: %v", err)
	}
	d.Extras.Attachments[0].Name = "a.mxf"
	path = mxftest.Put(t, "a.mxf", mxftest.Record(t, d, 3))
	if _, err := File(t.Context(), path, Options{To: filepath.Dir(path), Replace: true}); err == nil {
		t.Error("an attachment replaced the input")
	}
}

func TestOtherWritersTripletsChecksumsAndNames(t *testing.T) {
	m := mxftest.TakeApart(t, mxftest.Record(t, mxftest.Tiny(t), 2))
	m.MakeForeign()
	for _, s := range m.Preface.All(mxf.TimecodeLabelSubDescriptor) {
		s.PutText(mxf.DateTimeSymbol, "=HYPERLINK(1)")
	}
	var want []byte
	for _, f := range m.Frames() {
		f.Elements[0].Key = mxf.TripletKey
		want = append(
			binary.BigEndian.AppendUint32(append(want, mxf.TripletKey[:]...), 0x83<<24|uint32(len(f.Elements[0].Value))),
			f.Elements[0].Value...)
	}
	files, _ := extracted(t, mxftest.Put(t, "a.mxf", m.Bytes()), Options{})
	contain(t, files, map[string]string{"triplets.klv": string(want), "timecodes.csv": ",Sys_4_user_bits,'=HYPERLINK(1),"})

	m.Plain()
	m.Legacy = true
	files, problems := extracted(t, mxftest.Put(t, "a.mxf", m.Bytes()), Options{Audio: true})
	contain(
		t,
		files,
		map[string]string{
			"checksums.csv": fmt.Sprintf("1,3,sound,4004,%08x", crc32.ChecksumIEEE(m.Frames()[1].Elements[1].Value)),
		},
	)
	if len(problems) > 0 {
		t.Error(problems)
	}
}

func TestSamplesOfOtherWriters(t *testing.T) {
	files, _ := extracted(t, testenv.Sample(t, "bmx-rp2057-text.mxf"), Options{})
	contain(t, files, map[string]string{"stream-0.xml": "<?xml"})
	files, _ = extracted(t, testenv.Sample(t, "opencube-j2k-cdci.mxf"), Options{Picture: true})
	contain(t, files, map[string]string{"picture.j2c": "\xff\x4f\xff\x51"})
	files, _ = extracted(t, testenv.Sample(t, "ffmpeg-op1a-st385.mxf"), Options{})
	contain(t, files, map[string]string{"timecodes.csv": "1,23:58:30:01,23:58:30:01"})
	path := testenv.Sample(t, "opencube-wave-mca.mxf")
	files, _ = extracted(t, path, Options{Audio: true})
	want := testenv.Run(t, "ffmpeg", "-i", path, "-f", "s24le", "-")
	if files["sound.wav"][waveHeaderSize:] != string(want) {
		t.Error("clip-wrapped audio is not what FFmpeg reads")
	}
}

func FuzzExtract(f *testing.F) {
	for _, b := range mxftest.FuzzSeeds(f) {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		outer := t.TempDir()
		o := Options{To: filepath.Join(outer, "out"), Picture: true, Audio: len(b) > 20_000, Ancillary: true}
		r, err := File(t.Context(), mxftest.Put(t, "a.mxf", b), o)
		if errors.Is(err, mxfread.ErrNotMXF) || err != nil && strings.HasSuffix(err.Error(), "track to extract") {
			return
		}
		testenv.Check(t, err)
		if len(filesIn(t, outer)) != len(r.Files) || len(filesIn(t, o.To)) != len(r.Files) {
			t.Errorf("other files were written than %+v", r.Files)
		}
	})
}
