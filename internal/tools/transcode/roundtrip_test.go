package transcode

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/input/units"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/testutil/testenv"
	"recorderd/internal/tools/verify"
	"recorderd/report"
	"recorderd/timecode"
	"recorderd/wrapper"
)

// tapeMaker makes a recording in which every property is random.
type tapeMaker struct {
	*rand.Rand
	t   *testing.T
	dir string
}

func oneOf[T any](m *tapeMaker, values ...T) T { return values[m.IntN(len(values))] }

func (m *tapeMaker) chance() bool { return m.IntN(2) == 0 }

func (m *tapeMaker) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(m.Uint32())
	}
	return b
}

func (m *tapeMaker) text() string {
	return oneOf(m, "", "Tête <1> & \"2\"", "a;b:c,d", "line\nbreak", "日本語", "=1+1")
}

func (m *tapeMaker) file(name string, content []byte) string {
	path := filepath.Join(m.dir, name)
	check(m.t, os.MkdirAll(filepath.Dir(path), 0o777))
	check(m.t, os.WriteFile(path, content, 0o666))
	return path
}

const subtitlesWithAnImage = `<tt xmlns="http://www.w3.org/ns/ttml" xml:lang="en" ` +
	`xmlns:smpte="http://www.smpte-ra.org/schemas/2052-1/2010/smpte-tt"><body>` +
	`<div begin="0s" end="1s" smpte:backgroundImage="images/a.png"/></body></tt>`

func (m *tapeMaker) description(modes []capture.Mode) wrapper.Description {
	f := capture.Format{Mode: oneOf(m, modes...), Pixels: oneOf(m, capture.V210, capture.V210, capture.UYVY, capture.R210)}
	f.Channels = oneOf(m, 0, 1, 2, 3, 4, 9, 16)
	f.SampleRate = oneOf(m, 48000, 48000, 96000)
	d := wrapper.Description{
		Format: f, Wide: f.SD() && m.chance(), SecondFieldFirst: f.Interlaced && m.chance(), FixedAspect: m.chance(),
		VBI: m.chance(), SampleBits: 24, Mono: m.chance(), AltHashTag: m.chance(), PlainHeader: m.chance(),
		Start: timecode.FromFrames(m.Int64N(2e6), f.Rate.Base(), f.Rate.Den > 1 && f.Rate.Base() != 24 && m.chance()),
		Metadata: wrapper.Metadata{
			Identifier: oneOf(m, "", "A-0041"), OtherIdentifiers: []string{"B 7"}, Title: m.text(),
			SecondaryTitle: m.text(), Organization: m.text(), Language: oneOf(m, "", "de-CH", "haw"),
			AFD: oneOf(m, "", "1010"), Devices: []wrapper.Device{{Type: "Videotape recorder", Model: m.text()}},
		},
		Extras: wrapper.Extras{
			Supplementary: map[string]string{"shelf": m.text(), "Shelf": "2", "video_stream_hash": "mine"},
			SourceLimits:  []string{"no VITC"}, SourceSettings: map[string]string{"input": "sdi"},
			EndedBy: oneOf(m, report.EndOutPoint, report.EndDiskFull), NextFile: oneOf(m, "", "a-2.mxf"),
			Segments: oneOf(m, nil, []wrapper.Segment{{Frames: 1, Note: m.text()}}),
			Analysis: report.Analysis{Programme: &report.Programme{Frames: 1}, Dropouts: &report.Dropouts{Lines: 3}},
		},
	}
	d.Advance(m.Int64N(5))
	if f.SampleRate == 48000 && m.chance() {
		d.SampleBits = 16
	}
	if f.Channels > 0 && m.chance() {
		d.Metadata.ChannelLabels = []string{"L"}
		d.Metadata.DialNorm = new(int8(-24))
	}
	for i := range m.IntN(4) {
		name := oneOf(m, "report.json", "a.txt", "a.txt.gz", "captions.scc", "recorderd-reversible.gz", "é")
		path := m.file(fmt.Sprint(i), m.bytes(oneOf(m, 0, 9, 70_000)))
		d.Extras.Attachments = append(d.Extras.Attachments, wrapper.Attachment{Path: path, Name: name})
	}
	if m.chance() {
		m.file("images/a.png", m.bytes(20))
		d.Extras.Subtitles = m.file("s.ttml", []byte(subtitlesWithAnImage))
	}
	return d
}

// element returns an ST 436 value with one entry of random samples.
func (m *tapeMaker) element() []byte {
	size := 4 * (2 + m.IntN(60))
	b := []byte{0, 1, 0, byte(9 + m.IntN(12)), 1, 4, 0, byte(size)}
	b = binary.BigEndian.AppendUint32(b, uint32(size))
	return oneOf(m, nil, append(binary.BigEndian.AppendUint32(b, 1), m.bytes(size)...))
}

func (m *tapeMaker) frame(d *wrapper.Description, n int64) *wrapper.Frame {
	f := &wrapper.Frame{
		Picture: &wrapper.Picture{}, Sound: make([]int32, d.Samples(n)*d.Format.Channels),
		ANC: m.element(), VBI: m.element(), Timecodes: timecode.NoTimecodes(),
		LTCChannel: m.IntN(d.Format.Channels + 1), VITCLine: m.IntN(300), Samples: m.IntN(2000),
		Faults: oneOf(m, 0, 0, capture.Dropped|capture.AudioGap, capture.NoSignal, capture.ANCError, capture.Damaged),
		Shape:  wrapper.Shape{Known: m.chance(), Wide: m.chance(), SecondFieldFirst: m.chance()},
		Signals: wrapper.Signals{
			Unreadable: oneOf(m, 0, capture.VITC|capture.LTC), DriftPPM: oneOf(m, 0, -300), FaintLTC: m.chance(),
		},
	}
	f.Signals.Coded[m.IntN(capture.MaxChannels)] = capture.Coded{Bits: 16, Type: 28, Second: m.chance()}
	shift := oneOf(m, 0, 12, 31) // from noise at full scale down to next to nothing
	for i := range f.Sound {
		f.Sound[i] = int32(m.Uint32()) >> shift >> (32 - d.SampleBits) << (32 - d.SampleBits)
	}
	for kind := range f.Timecodes {
		f.Timecodes[kind] = oneOf(m, timecode.Absent, timecode.Word(m.bytes(8)), d.Master(n).Word(d.Format.Rate.Base()))
	}
	return f
}

// picture has a few rows of any bits, the reserved codes and the padding included. More would only be slower.
func (m *tapeMaker) picture(f capture.Format) []byte {
	b := make([]byte, f.PictureBytes())
	f.FillBlack(b)
	for range 3 {
		copy(b[m.IntN(len(b)):], m.bytes(6000))
	}
	if padding := pixels.NewPadding(f); m.chance() && padding.Of(b) != nil {
		check(m.t, padding.Flip(b, padding.Of(b)))
	}
	return b
}

func (m *tapeMaker) record(modes []capture.Mode, name wrapper.Codec) string {
	d := m.description(modes)
	encode := func(picture []byte) []byte { return picture }
	if name != wrapper.Uncompressed {
		e, err := codec.NewEncoder(name, d)
		check(m.t, err)
		defer e.Close()
		d.Coding = e.Coding()
		encode = func(picture []byte) []byte {
			e.Submit(picture)
			coded, err := e.Next()
			check(m.t, err)
			return coded
		}
	}
	path := m.dir + "/a.mxf"
	w, err := wrapper.Create(path, wrapper.Options{})
	check(m.t, err)
	check(m.t, w.Begin(d))
	for n := range 1 + m.Int64N(7) {
		f := m.frame(&d, n)
		f.Picture.Set(encode(m.picture(d.Format)))
		check(m.t, w.WriteFrame(f))
		w.Note(report.Event{Kind: oneOf(m, report.Mark, report.Black, report.Dropout), Frame: n, Note: m.text()})
	}
	_, err = w.Close()
	check(m.t, err)
	return path
}

// contents is all that a master holds, but for its name and its history.
type contents struct {
	Description wrapper.Description
	Report      *report.Report
	Files       map[string]string
	Frames      []wrapper.Record
	Pictures    [][md5.Size]byte
}

func contentsOf(t *testing.T, path string) contents {
	t.Helper()
	r, err := wrapper.Open(path)
	check(t, err)
	defer r.Close()
	c := contents{Description: r.Description(), Files: map[string]string{}}
	c.Report, err = r.Report()
	check(t, err)
	dir := t.TempDir()
	e, _, err := r.Extras(dir)
	check(t, err)
	for i, a := range e.Attachments {
		c.Files[fmt.Sprint(i, a.Name)] = fileSum(a.Path)
	}
	for _, name := range []string{"s.ttml", "images/a.png"} {
		c.Files[name] = fileSum(filepath.Join(dir, "subtitles", name))
	}
	c.Description.Extras = e
	c.Description.Extras.Attachments = nil
	c.Description.Extras.Subtitles = strings.TrimPrefix(e.Subtitles, dir)
	c.Description.Extras.History = nil
	c.Report.History = nil
	c.Report.File = ""
	decoder, err := codec.NewFrameDecoder(t.Context(), r.Description(), path, codec.Read(r, path, 0, r.Frames()))
	check(t, err)
	defer decoder.Close()
	check(t, decoder.Next.Each(t.Context(), func(f *codec.Frame) error {
		if !f.Shape.Known {
			f.Shape = wrapper.Shape{}
		}
		f.StoredCRC = 0 // FFV1's slices may state another aspect
		f.StoredBytes = 0
		c.Frames = append(c.Frames, f.Record)
		c.Pictures = append(c.Pictures, md5.Sum(f.Data))
		return nil
	}))
	return c
}

func sameContents(t *testing.T, got, want contents) {
	t.Helper()
	same(t, "description", got.Description, want.Description)
	same(t, "report", got.Report, want.Report)
	same(t, "files", got.Files, want.Files)
	same(t, "pictures", got.Pictures, want.Pictures)
	if !slices.EqualFunc(got.Frames, want.Frames, func(a, b wrapper.Record) bool { return reflect.DeepEqual(a, b) }) {
		t.Error("the frames differ")
	}
}

func convert(t *testing.T, o Options) *Result {
	t.Helper()
	o.Sums = true
	result, err := File(t.Context(), o)
	check(t, err)
	data, err := os.ReadFile(o.Out)
	check(t, err)
	same(t, "sums", result.MD5+result.SHA256, fmt.Sprintf("%x%x", md5.Sum(data), sha256.Sum256(data)))
	var seen bytes.Buffer
	found, err := verify.File(t.Context(), o.Out, verify.Options{Tee: &seen})
	check(t, err)
	if !found.OK || !bytes.Equal(seen.Bytes(), data) {
		t.Errorf("%s: %+v", o.Out, found)
	}
	return result
}

func TestRandomRecordingsGoToMatroskaAndBackUnchanged(t *testing.T) {
	testenv.Need(t, "ffmpeg")
	seeds := uint64(4)
	modes := slices.DeleteFunc(capture.Modes(), func(m capture.Mode) bool { return !m.SD() })
	if os.Getenv("RECORDERD_TEST_LONG") != "" {
		seeds = 60
		modes = capture.Modes()
	}
	for seed := range seeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &tapeMaker{rand.New(rand.NewPCG(17, seed)), t, t.TempDir()}
			name := [...]wrapper.Codec{wrapper.Uncompressed, wrapper.FFV1, wrapper.JPEG2000}[seed%3]
			if codec.Check(name) != nil {
				testenv.Missing(t, string(name))
			}
			master := m.record(modes, name)
			want := contentsOf(t, master)
			mkv := m.dir + "/a.mkv"
			there := convert(t, Options{
				In: master, Out: mkv, AudioCodec: [...]string{PCM, FLAC}[seed%2], PixelAspect: oneOf(m, "", BT601),
				RemoveInput: true,
			})
			same(t, "verdict", there.Verdict, want.Report.Verdict)
			back := convert(t, Options{In: mkv, Out: m.dir + "/back.mxf", RemoveInput: true})
			same(t, "removed", there.InputRemoved && back.InputRemoved, true)
			sameContents(t, contentsOf(t, m.dir+"/back.mxf"), want)
		})
	}
}

// tape returns a master with four channels, of which the last two are silent.
func tape(t *testing.T, frames int64, padded bool) string {
	testenv.Need(t, "ffmpeg")
	m := &tapeMaker{rand.New(rand.NewPCG(1, 1)), t, t.TempDir()}
	mode, err := capture.ParseMode("486i29.97")
	check(t, err)
	d := wrapper.Description{SampleBits: 24, VBI: true, Created: time.Now()}
	d.Format = capture.Format{Mode: mode, Pixels: capture.V210, Channels: 4, SampleRate: 48000}
	d.Metadata.ChannelLabels = []string{"L", "R"}
	picture := make([]byte, d.Format.PictureBytes())
	if padded {
		picture[3] = 0x40
	}
	w, err := wrapper.Create(m.dir+"/a.mxf", wrapper.Options{})
	check(t, err)
	check(t, w.Begin(d))
	for n := range frames {
		f := m.frame(&d, n)
		f.Faults &^= capture.Damaged
		for i := 0; i < len(f.Sound); i += 4 {
			clear(f.Sound[i+2 : i+4])
		}
		picture[0] = byte(n)
		f.Picture.Set(picture)
		check(t, w.WriteFrame(f))
	}
	_, err = w.Close()
	check(t, err)
	return m.dir + "/a.mxf"
}

func TestAPartLeadsBackToThatPart(t *testing.T) {
	master := tape(t, 64, false) // a start after two seconds makes the reader use the cues
	from, err := units.ParsePosition("61")
	check(t, err)
	part := Options{In: master, Out: master + ".part.mxf", Codec: wrapper.Uncompressed, From: &from}
	part.AudioChannels = []int{1, 3, 0}
	convert(t, part)
	want := contentsOf(t, part.Out)
	want.Description.Metadata.Devices = nil // the transcoder
	same(t, "labels", want.Description.Metadata.ChannelLabels, []string{"R", "", "L"})

	convert(t, Options{In: master, Out: master + ".1.mkv", From: &from, AudioChannels: part.AudioChannels})
	convert(t, Options{In: master + ".1.mkv", Out: master + ".1.mxf"})
	sameContents(t, contentsOf(t, master+".1.mxf"), want)

	convert(t, Options{In: master, Out: master + ".2.mkv", AudioCodec: FLAC})
	convert(t, Options{In: master + ".2.mkv", Out: master + ".2.mxf", From: &from, AudioChannels: part.AudioChannels})
	sameContents(t, contentsOf(t, master+".2.mxf"), want)
}

func TestTheInputIsRemovedOnlyIfTheOutputHoldsEverything(t *testing.T) {
	master := tape(t, 2, true)
	for says, o := range map[string]Options{
		"padding bits":    {Out: master + ".mxf", Codec: wrapper.FFV1},
		"audio channel 2": {Out: master + ".mkv", AudioChannels: []int{0}},
	} {
		o.In = master
		o.RemoveInput = true
		result, err := File(t.Context(), o)
		if result == nil || result.InputRemoved || sizeOf(master) == 0 || !strings.Contains(fmt.Sprint(err), says) {
			t.Errorf("%s: got %v", says, err)
		}
	}
	result := convert(t, Options{In: master, Out: master + ".2.mkv", AudioChannels: []int{0, 1}, RemoveInput: true})
	same(t, "removed, with silent channels left out", result.InputRemoved && sizeOf(master) == 0, true)
}

// spoiled is a Matroska output that changes its last frame on the way in, so that all its checksums are good.
type spoiled struct {
	container
	change func(*codec.Frame)
}

func (c spoiled) write(f *codec.Frame) error {
	if f.Number == 1 {
		c.change(f)
	}
	return c.container.write(f)
}

func TestTheReadBackOfMatroskaFindsEachKindOfChange(t *testing.T) {
	master := tape(t, 2, true)
	kind, err := kindOf(".mkv")
	check(t, err)
	defer func() { kind.create = createMatroska }()
	for says, change := range map[string]func(*codec.Frame){
		"audio of frame 1":            func(f *codec.Frame) { f.Sound[0] ^= 256 },
		"VBI of frame 1":              func(f *codec.Frame) { f.VBI = []byte{0, 0, 0} },
		"flags of frame 1":            func(f *codec.Frame) { f.Signals.DriftPPM++ },
		"frame 1 does not decode to ": func(f *codec.Frame) { f.Padding = nil },
	} {
		kind.create = func(ctx context.Context, j *job) (container, error) {
			out, err := createMatroska(ctx, j)
			return spoiled{out, change}, err
		}
		_, err := File(t.Context(), Options{In: master, Out: master + ".mkv", RemoveInput: true})
		if !strings.Contains(fmt.Sprint(err), says) || sizeOf(master) == 0 || sizeOf(master+".mkv") > 0 {
			t.Errorf("%s: got %v", says, err)
		}
	}
}
