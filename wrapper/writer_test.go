package wrapper_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"testing"
	"time"

	"recorderd/capture"
	"recorderd/internal/testutil/testenv"
	"recorderd/timecode"
	"recorderd/wrapper"
)

func TestAOneFrameFileAndAFileThatEndsWithItsPartition(t *testing.T) {
	for _, frames := range []int64{1, 240, 241} {
		_, dir := simulatedFolder(t)
		report := record(t, dir+"/a.mxf", tiny(t), frames)
		if checkFrames(t, dir+"/a.mxf", tiny(t)).Frames != frames || report.Verdict != wrapper.Clean {
			t.Errorf("%d frames gave %+v", frames, report)
		}
	}
}

func TestTheDescriptionComesBackFromTheHeader(t *testing.T) {
	d := describe(t, "486i29.97", capture.UYVY, 3)
	d.Coding.Codec = wrapper.Uncompressed
	d.Wide = true
	d.SecondFieldFirst = true
	d.SampleBits = 16
	d.Mono = true
	d.SequenceOffset = 2
	d.AltHashTag = true
	d.Start = timecode.Timecode{Hour: 23, Minute: 59, Second: 59, Frame: 29, Drop: true}
	d.Created = time.Date(2026, 1, 2, 3, 4, 5, 8e6, time.UTC)
	d.Metadata = wrapper.Metadata{
		Identifier:         "tape <42> & co",
		OtherIdentifiers:   []string{"B-7"},
		Title:              "夜のニュース 📼",
		SecondaryTitle:     "line 1\nline 2",
		Organization:       "Архив",
		OrganizationCode:   "A",
		Language:           "ja",
		SecondaryLanguages: "en de",
		AudioLayout:        "3TracksAudio",
		AudioLayoutComment: "hum",
		ChannelLabels:      []string{"L", "", "C"},
		DialNorm:           new(int8(-24)),
		AFD:                "1010 letterbox",
		Devices: []wrapper.Device{
			{Type: "deck", Manufacturer: "Sony", Model: "BVW-75", SerialNumber: "1", Usage: "played"},
		},
	}
	path := t.TempDir() + "/a.mxf"
	record(t, path, d, 3)
	checkFrames(t, path, d)
	got := open(t, path).Description()
	testenv.Contains(t, got.Metadata.MainIdentifier, "urn:uuid:")
	d.Metadata.MainIdentifier = got.Metadata.MainIdentifier
	same(t, "description", got, d)
}

func TestAFilePast4GiB(t *testing.T) {
	sim, dir := simulatedFolder(t)
	sim.Thin = true
	d := describe(t, "1080p25", capture.UYVY, 0)
	w := begin(t, dir+"/big.mxf", d)
	const frames = 1060
	f := &wrapper.Frame{Picture: &wrapper.Picture{}, Timecodes: timecode.NoTimecodes()}
	picture := make([]byte, d.Format.PictureBytes())
	f.Picture.Set(picture)
	for n := range frames {
		if n == frames-2 {
			copy(picture, "near the end")
			f.Picture.Set(picture)
		}
		check(t, w.WriteFrame(f))
	}
	_, err := w.Close()
	check(t, err)
	open(t, dir+"/big.mxf")
	sparse := t.TempDir() + "/big.mxf"
	check(t, sim.Export(dir+"/big.mxf", sparse))
	if info, err := os.Stat(sparse); err != nil || info.Size() <= 4<<30 {
		t.Fatal("the file is not past 4 GiB", err)
	}
	got := testenv.Run(t, "ffmpeg", "-v", "error", "-ss", fmt.Sprint((frames-2)/25.0), "-i", sparse, "-frames:v", "1",
		"-c:v", "copy", "-f", "rawvideo", "-")
	if !bytes.Equal(got, picture) {
		t.Errorf("FFmpeg seeks to another frame, which begins %q", got[:min(len(got), 12)])
	}
}

func TestNoFrameGivesNoFile(t *testing.T) {
	dir := t.TempDir()
	if _, err := begin(t, dir+"/a.mxf", tiny(t)).Close(); !errors.Is(err, wrapper.ErrEmpty) {
		t.Error(err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Error("left behind:", left)
	}
}

func TestNothingIsReplacedUnasked(t *testing.T) {
	path := t.TempDir() + "/a.mxf"
	w := begin(t, path, tiny(t))
	write(t, w, tiny(t), 2)
	if _, err := create(path, wrapper.Options{Replace: true}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a .part file: %v", err)
	}
	if _, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{}); !errors.Is(err, wrapper.ErrInUse) {
		t.Errorf("recovering a file that is being recorded: %v", err)
	}
	check(t, os.WriteFile(path, []byte("meanwhile"), 0o666))
	if _, err := w.Close(); err == nil {
		t.Error("Close took the name of a file that had appeared")
	}
	if _, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{}); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Recover: %v", err)
	}
	if b, _ := os.ReadFile(path); string(b) != "meanwhile" {
		t.Fatal("the other file has changed")
	}
	_, err := recoverPart(path+wrapper.PartSuffix, wrapper.RecoverOptions{Replace: true})
	check(t, err)
	same(t, "frames", checkFrames(t, path, tiny(t)).Frames, int64(2))
}

func TestADescriptionThatCannotBeStoredIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*wrapper.Description){
		"title is too long": func(d *wrapper.Description) { d.Metadata.Title = strings.Repeat("📼", 16384) },
		"control character": func(d *wrapper.Description) { d.Metadata.Organization = "a\x00b" },
		"does not exist":    func(d *wrapper.Description) { d.Start.Frame = 24 },
		"only at 24 bits": func(d *wrapper.Description) {
			d.SampleBits = 16
			d.Format.SampleRate = 96000
		},
		"four binary digits": func(d *wrapper.Description) { d.Metadata.AFD = "2" },
		"unknown codec":      func(d *wrapper.Description) { d.Coding.Codec = "h264" },
		"cannot attach":      func(d *wrapper.Description) { d.Extras.Attachments = []wrapper.Attachment{{Path: "absent"}} },
		"not a regular file": func(d *wrapper.Description) { d.Extras.Attachments = []wrapper.Attachment{{Path: "."}} },
	} {
		d := tiny(t)
		spoil(&d)
		w := begin(t, t.TempDir()+"/a.mxf", tiny(t))
		if err := w.Begin(d); !errors.Is(err, wrapper.ErrDescription) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}

func TestAFullDiskEndsInAValidFile(t *testing.T) {
	attachment := t.TempDir() + "/scan.bin"
	check(t, os.WriteFile(attachment, make([]byte, 3<<20), 0o666))
	for name, free := range map[string]int64{"a small disk": 20 << 20, "another program": 1 << 40} {
		sim, dir := simulatedFolder(t)
		sim.SetFree(free)
		d := describe(t, "576i25", capture.UYVY, 2)
		d.Extras.Attachments = []wrapper.Attachment{{Path: attachment}}
		w := begin(t, dir+"/a.mxf", d)
		write(t, w, d, 2)
		if free == 1<<40 {
			sim.SetFree(0)
		}
		var err error
		for err == nil {
			err = w.WriteFrame(frameOf(d, w.Frames()))
		}
		if !errors.Is(err, wrapper.ErrDiskFull) {
			t.Fatalf("%s: %v", name, err)
		}
		sim.SetFree(0)
		_, err = w.Close()
		check(t, err)
		left, _ := sim.Free(dir)
		if report := checkFrames(t, dir+"/a.mxf", d); report.Frames != w.Frames() || left > 2<<20 || len(report.Events) > 0 {
			t.Errorf("%s: %d of %d frames, %d bytes left unused, %v", name, report.Frames, w.Frames(), left, report.Events)
		}
	}
}

func TestFaultsBecomeOneEventForEachRun(t *testing.T) {
	_, dir := simulatedFolder(t)
	var heard []string
	w, err := create(dir+"/a.mxf", wrapper.Options{OnEvent: func(e wrapper.Event, ended bool) {
		heard = append(heard, fmt.Sprint(e.Kind, " ", e.Frame, " ", ended))
	}})
	check(t, err)
	check(t, w.Begin(tiny(t)))
	const none, dropped = capture.NoSignal, capture.Dropped
	for n, faults := range []capture.Faults{none, none, 0, dropped, dropped, 0, none} {
		f := frameOf(tiny(t), int64(n))
		f.Faults = faults
		check(t, w.WriteFrame(f))
	}
	report, err := w.Close()
	check(t, err)
	same(t, "events", report.Events, []wrapper.Event{
		{Kind: wrapper.AwaitingSignal, Severity: "note", Frames: 2,
			Timecode: "00:00:00:00", SourceTimecode: "10:00:00:00"},
		{Kind: wrapper.Dropped, Severity: "loss", Frame: 3, Frames: 2,
			Timecode: "00:00:00:03", SourceTimecode: "10:00:00:03"},
		{Kind: wrapper.NoSignal, Severity: "warning", Frame: 6, Frames: 1,
			Timecode: "00:00:00:06", SourceTimecode: "10:00:00:06"},
	})
	same(t, "as they happened", heard, []string{
		"awaiting_signal 0 false",
		"awaiting_signal 0 true",
		"dropped 3 false",
		"dropped 3 true",
		"no_signal 6 false",
		"no_signal 6 true",
	})
	if report.FramesBeforeLock != 2 || report.Verdict != wrapper.Losses {
		t.Errorf("%+v", report)
	}
}

func TestATapeWith50000BreaksInEveryTimecodeCloses(t *testing.T) {
	_, dir := simulatedFolder(t)
	d := tiny(t)
	d.Format.Channels = 0
	d.Metadata.Title = strings.Repeat("x", 32767)
	w := begin(t, dir+"/a.mxf", d)
	f := &wrapper.Frame{Picture: &wrapper.Picture{}}
	f.Picture.Set([]byte("picture"))
	for n := range int64(100_002) {
		for kind := range f.Timecodes {
			f.Timecodes[kind] = timecode.FromFrames(n/2*7+n%2, 24, false).Word(24)
		}
		check(t, w.WriteFrame(f))
	}
	report, err := w.Close()
	check(t, err)
	open(t, dir+"/a.mxf")
	if s := report.Timecodes[timecode.VITC]; s.Breaks != 50_000 ||
		!strings.Contains(strings.Join(report.Notes, ""), "4095 components") {
		t.Errorf("%+v, %q", s, report.Notes)
	}
}

func TestWritingAFrameAllocatesNothing(t *testing.T) {
	d := describe(t, "576i25", capture.V210, 8)
	w := begin(t, t.TempDir()+"/a.mxf", d)
	f := frameOf(d, 0)
	f.Timecodes = timecode.NoTimecodes()
	if n := testing.AllocsPerRun(50, func() { check(t, w.WriteFrame(f)) }); n > 0 {
		t.Errorf("%v allocations a frame", n)
	}
}
