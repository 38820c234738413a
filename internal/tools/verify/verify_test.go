package verify

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"recorderd/capture"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/testutil/mxftest"
	"recorderd/internal/testutil/testenv"
	"recorderd/partitioner"
	"recorderd/timecode"
)

func run(t testing.TB, b []byte, o Options) *Result {
	t.Helper()
	r, err := Reader(t.Context(), bytes.NewReader(b), int64(len(b)), o)
	testenv.Check(t, err)
	return r
}

func rulesOf(r *Result) (names []string) {
	for _, f := range r.Findings {
		names = append(names, f.Rule)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func TestEveryKindOfFileThatWeWriteConforms(t *testing.T) {
	for i, mode := range []string{"486i29.97", "486p59.94", "576i25", "576p50", "720p59.94", "1080i30", "1080p23.98"} {
		d := mxftest.Describe(t, mode)
		d.Format.Pixels = []capture.Pixels{capture.UYVY, capture.V210, capture.R210}[i%3]
		d.Format.Channels = []int{0, 3, 16}[i%3]
		d.Format.SampleRate = 48000 << (i % 2)
		d.Mono = i%4 == 2
		d.AltHashTag = i == 3
		d.Start = timecode.Timecode{Hour: 23, Minute: 59, Second: 59, Frame: d.Format.Rate.Base() - 2, Drop: i < 2}
		r := run(t, mxftest.Record(t, d, 5), Options{})
		if len(r.Findings) > 0 || !r.AS07 || r.Frames != 5 || r.Checksums < 10 || r.Summary != "a sound AS-07 file" {
			t.Errorf("%s: %+v", mode, r)
		}
	}
}

var everyBit = flag.Bool("every-bit", false, "flip every bit in TestAFlippedBitIsFound, not a sample")

func TestAFlippedBitIsFound(t *testing.T) {
	b := mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 3)
	f := mxftest.Open(t, b)
	random := rand.New(rand.NewPCG(1, 2))
	flip := func(what string, offset, length, frame int64) {
		bits := random.Perm(int(8 * length))
		if !*everyBit {
			bits = bits[:min(len(bits), 48)]
		}
		for _, bit := range bits {
			b[offset+int64(bit/8)] ^= 1 << (bit % 8)
			r := run(t, b, Options{})
			b[offset+int64(bit/8)] ^= 1 << (bit % 8)
			named := slices.ContainsFunc(
				r.Findings,
				func(f Finding) bool { return f.Frame <= frame && frame < f.Frame+f.Frames },
			)
			if r.OK || frame >= 0 && !named {
				t.Errorf("%s, frame %d, bit %d of byte %d: %+v", what, frame, bit%8, bit/8, r.Findings)
			}
		}
	}
	for _, c := range mxftest.Contents(t, f) {
		for _, k := range c.Packets {
			if k.Kind() != mxfread.Fill {
				flip(k.Kind().String()+" key and length", k.Offset, int64(k.Size), c.Frame)
				flip(k.Kind().String(), k.Value().Offset, min(k.Length, 200), c.Frame)
			}
		}
	}
	for _, p := range f.Partitions {
		flip("partition offsets", p.Offset+klv.HeaderSize+8, 24, -1)
		flip("body offset", p.Offset+klv.HeaderSize+52, 8, -1)
		for _, k := range p.Segments {
			s, _ := f.ParseSegment(k)
			size := int64(len(s.Entries) * (11 + 4*s.SliceCount))
			flip("index entries", k.End()-size, size, -1)
		}
	}
	for _, s := range f.Streams() {
		if s.Role != mxfread.ManifestRole {
			flip(string(s.Role), s.Extents[0].End()-4, 4, -1)
		}
	}
	flip("RIP", f.RIPOffset, f.Size-f.RIPOffset, -1)
}

func TestDamageIsPassedAndItsFramesAreListed(t *testing.T) {
	b := mxftest.Record(t, mxftest.Tiny(t), 500)
	contents := mxftest.Contents(t, mxftest.Open(t, b))
	for _, frame := range []int{7, 8, 9, 499} {
		b[contents[frame].Packets[1].Value().Offset] ^= 1
	}
	clear(b[contents[100].Offset+300 : contents[103].Offset+5])
	clear(b[contents[238].Offset:contents[243].Offset]) // with a partition pack and its index
	r := run(t, b, Options{})
	if got := fmt.Sprint(r.Damaged); r.OK || r.Frames != 500 || got != "[7-9 100-103 238-242 499]" {
		t.Errorf("%s of %d frames: %+v", got, r.Frames, r.Findings)
	}
	want := Finding{
		"checksum",
		Error,
		"AS-07 §6.7.2.2",
		7,
		3,
		contents[7].Packets[1].Offset,
		"the picture of track 2 fails its checksum",
	}
	if !slices.Contains(r.Findings, want) {
		t.Errorf("no %+v in %+v", want, r.Findings)
	}
}

func TestAFileCutAnywhereFails(t *testing.T) {
	b := mxftest.TakeApart(t, mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Tiny(t)), 3)).Bytes()
	for size := len(b) - 1; size >= 0; size -= 1 + (len(b)-size)/40 {
		for _, quick := range []bool{false, true} {
			if r := run(t, b[:size], Options{Quick: quick}); r.OK {
				t.Fatalf("%d of %d bytes: %+v", size, len(b), r)
			}
		}
	}
	frame := mxftest.Contents(t, mxftest.Open(t, b))[1]
	if r := run(t, b[:frame.Offset+500], Options{}); fmt.Sprint(r.Damaged) != "[1-2]" ||
		!strings.Contains(r.Findings[0].Message, "cut short") {
		t.Errorf("%+v", r)
	}
}

func TestAPartFileNamesItsRemedy(t *testing.T) {
	r, err := File(t.Context(), mxftest.Put(t, "a.mxf.part", mxftest.Record(t, mxftest.Tiny(t), 1)), Options{})
	testenv.Check(t, err)
	if r.OK || r.Summary != "unfinished" || !strings.Contains(r.Findings[0].Message, "recorderd recover") {
		t.Errorf("%+v", r)
	}
}

// watched counts the bytes that are read, and fails from an offset on.
type watched struct {
	b          []byte
	read, fail int64
}

var errDisk = errors.New("bad sector")

func (w *watched) ReadAt(b []byte, offset int64) (int, error) {
	if w.fail > 0 && offset <= w.fail && w.fail < offset+int64(len(b)) {
		return 0, errDisk
	}
	if w.fail == 0 {
		w.read += int64(len(b))
	}
	return bytes.NewReader(w.b).ReadAt(b, offset)
}

func TestOptions(t *testing.T) {
	b := mxftest.Record(t, mxftest.Describe(t, "576i25"), 20)
	size := int64(len(b))
	for _, quick := range []bool{false, true} {
		var tee bytes.Buffer
		var last int64
		r := run(t, b, Options{Quick: quick, Tee: &tee, Progress: func(done, total int64) {
			if done < last || total != size {
				t.Errorf("progress went from %d to %d of %d", last, done, total)
			}
			last = done
		}})
		if !r.OK || r.Frames != 20 || (r.Checksums == 0) != quick || last != size || !bytes.Equal(tee.Bytes(), b) {
			t.Errorf("the tee got %d of %d bytes: %+v", tee.Len(), size, r)
		}
	}
	file := &watched{b: b}
	if _, err := Reader(t.Context(), file, size, Options{Quick: true}); err != nil || file.read > size/50 {
		t.Errorf("a quick check read %d bytes: %v", file.read, err)
	}
	if _, err := Reader(t.Context(), &watched{b: b, fail: size - 2<<20}, size, Options{}); !errors.Is(err, errDisk) {
		t.Errorf("a failure to read gave %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancelling := Options{Progress: func(int64, int64) { cancel() }}
	if _, err := Reader(ctx, bytes.NewReader(b), size, cancelling); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelling gave %v", err)
	}
}

func TestOtherWritersWaysAreValid(t *testing.T) {
	ours := mxftest.TakeApart(t, mxftest.Record(t, mxftest.WithAllExtras(t, mxftest.Describe(t, "486i29.97")), 3)).Bytes()
	for name, c := range map[string]struct {
		change func(*model)
		rules  string
	}{
		"no frame records":  {func(*model) {}, ""},
		"BER local lengths": {func(m *model) { m.BER = true }, ""},
		"labels of 2017": {func(m *model) {
			m.Preface.First(mxf.CryptographicContext).Item(mxf.MICCarriage).UL = mxf.MICCarriage2017
			labels := m.Preface.Labels(mxf.DMSchemes)
			labels[slices.Index(labels, mxf.GSPScheme)] = mxf.GSPScheme2017
			m.Remove(m.Root.Refs(mxf.RootExtensions)...)
			m.Preface.PutLabels(mxf.DMSchemes, labels)
			m.Sets = m.Sets[1:]
		}, ""},
		"BBC checksums": {func(m *model) { m.Plain(); m.Legacy = true }, "not_as07"},
		"run-in":        {func(m *model) { m.Plain(); m.RunIn = make([]byte, 65535) }, "not_as07 run_in"},
		"open header":   {func(m *model) { m.Plain(); m.Partitions[0].Status = partitioner.OpenIncomplete }, "not_as07"},
		"no RIP": {func(m *model) {
			m.Plain()
			m.NoRIP = true
			mxftest.Drop(m.Preface, mxf.IsRIPPresent)
		}, "not_as07"},
		"a packet for each field": {func(m *model) {
			m.Plain()
			m.Preface.PutLabels(mxf.EssenceContainers, append(m.Preface.Labels(mxf.EssenceContainers), mxf.JPEG2000I1Container)).
				First(mxf.CDCIDescriptor).PutLabel(mxf.EssenceContainer, mxf.JPEG2000I1Container)
			everyFrame(func(f *mxftest.Frame) { f.Elements = slices.Insert(f.Elements, 0, f.Elements[0]) })(m)
		}, "not_as07"},
	} {
		m := mxftest.TakeApart(t, ours)
		m.MakeForeign()
		c.change(m)
		b := m.Bytes()
		if r := run(t, b, Options{}); !r.OK || r.Frames != 3 || r.Checksums < 12 || strings.Join(rulesOf(r), " ") != c.rules {
			t.Errorf("%s: %+v", name, r)
		}
		b[mxftest.Contents(t, mxftest.Open(t, b))[2].Packets[2].End()-1] ^= 1
		if r := run(t, b, Options{}); fmt.Sprint(r.Damaged) != "[2]" {
			t.Errorf("%s, with a flipped bit: %+v", name, r)
		}
	}
}

func TestSamplesOfOtherWriters(t *testing.T) {
	for _, name := range mxftest.Samples {
		r, err := File(t.Context(), testenv.Sample(t, name), Options{})
		want := "a sound MXF file, but not AS-07"
		if strings.Contains(name, "header-only") {
			want = "damaged"
		}
		testenv.Check(t, err)
		if r.Summary != want || r.OK != (want != "damaged") {
			t.Errorf("%s: %+v", name, r)
		}
	}
}

func TestFFmpegsFilesAreValidButNotAS07(t *testing.T) {
	for name, options := range map[string]string{
		"long GOP": "-c:v mpeg2video -g 12 -bf 2",
		"D-10": "-vf scale=720:608 -c:v mpeg2video -pix_fmt yuv422p -g 1 -b:v 30M -minrate 30M -maxrate 30M " +
			"-bufsize 1200k -rc_init_occupancy 1200k -flags +ildct -f mxf_d10",
		"DV":      "-vf scale=720:576 -pix_fmt yuv420p -c:v dvvideo",
		"DNxHD":   "-an -s 1920x1080 -pix_fmt yuv422p -c:v dnxhd -b:v 36M -f mxf_opatom",
		"OP-Atom": "-vn -ac 1 -f mxf_opatom",
	} {
		path := filepath.Join(t.TempDir(), "a.mxf")
		seconds := map[bool]string{true: "11", false: "0.4"}[name == "long GOP"]
		testenv.Run(t, "ffmpeg",
			append(strings.Fields("-f lavfi -i testsrc=s=96x64:r=25 -f lavfi -i sine=r=48000 -t "+seconds+" "+options), path)...)
		r, err := File(t.Context(), path, Options{})
		testenv.Check(t, err)
		if r.Summary != "a sound MXF file, but not AS-07" || name == "long GOP" && r.Frames != 275 {
			t.Errorf("%s: %+v", name, r)
		}
		b, err := os.ReadFile(path)
		testenv.Check(t, err)
		if run(t, b[:len(b)*2/3], Options{}).OK {
			t.Errorf("%s passes when it is cut short", name)
		}
	}
}

func TestFindingsAreBounded(t *testing.T) {
	f := newFindings(nil, 0, false)
	for frame := int64(0); frame < 10*maxAlikeFrames; frame += 2 {
		f.addFrames(checksum, Run{frame, 1}, 0, "wrong")
	}
	if r := f.finish(); len(r.Findings) != maxAlikeFrames || r.Omitted != 4*maxAlikeFrames ||
		len(r.Damaged) != 5*maxAlikeFrames {
		t.Errorf("%d findings, %d omitted, %d runs", len(r.Findings), r.Omitted, len(r.Damaged))
	}
}

func FuzzVerify(f *testing.F) {
	for _, b := range mxftest.FuzzSeeds(f) {
		f.Add(b)
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		var tee bytes.Buffer
		full := run(t, b, Options{Tee: &tee})
		quick := run(t, b, Options{Quick: true})
		if full.OK && (!quick.OK || !bytes.Equal(tee.Bytes(), b)) {
			t.Errorf("it passes, but the tee got %d of %d bytes, or a quick check finds %+v", tee.Len(), len(b), quick.Findings)
		}
	})
}

// BenchmarkVerify gives the time of verifying 1.7 GB from the disk, as a multiple of that of reading it.
func BenchmarkVerify(b *testing.B) {
	d := mxftest.Describe(b, "1080i29.97")
	path := filepath.Join(b.TempDir(), "a.mxf")
	d.Format.Pixels, d.Format.Channels, d.Mono = capture.V210, 8, false
	mxftest.Write(b, path, d, 300)
	file, size, err := mxfread.OpenPath(path)
	testenv.Check(b, err)
	defer file.Close()
	cold := func(best *time.Duration, work func() error) {
		testenv.Check(b, unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED))
		began := time.Now()
		testenv.Check(b, work())
		*best = min(*best, time.Since(began))
	}
	plain := time.Hour
	verifying := time.Hour
	for b.Loop() {
		for range 3 {
			cold(&plain, func() error {
				_, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, io.NewSectionReader(file, 0, size), make([]byte, 1<<20))
				return err
			})
			cold(&verifying, func() error {
				r, err := File(b.Context(), path, Options{})
				if err == nil && !r.OK {
					b.Fatal(r.Findings)
				}
				return err
			})
		}
	}
	ratio := verifying.Seconds() / plain.Seconds()
	b.ReportMetric(ratio, "x-read")
	b.ReportMetric(float64(size)/1e6/verifying.Seconds(), "MB/s")
	if ratio > 1.2 {
		b.Errorf("verifying took %v and reading %v, which is over 1.2 times", verifying, plain)
	}
}

func BenchmarkVerifyATinyFile(b *testing.B) {
	file := mxftest.Record(b, mxftest.Tiny(b), 10)
	for b.Loop() {
		run(b, file, Options{})
	}
}
