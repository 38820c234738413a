package extract

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/klauspost/crc32"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/timecode"
)

const (
	maxElement = 16 << 20 // of data, or of audio that is interleaved
	maxSlots   = 64
)

// pass goes once through an essence container.
type pass struct {
	*job
	container *mxfread.Container
	values    *mxfread.Window
	as07      bool
	rate      capture.Rate // zero if the edit rate is not a frame rate
	clock     mxfread.Clock
	hasClock  bool

	timecodeFile, triplets      *file
	timecodes                   *TimecodeTable
	checksums, ancillary, lines *table
	captions                    *captionPass

	raws   map[*mxfread.Track]*rawTrack
	waves  []*wave
	padded int64 // bytes of zeros written in place of lost frames
}

// rawTrack is an output that holds a track's elements, one after another.
type rawTrack struct {
	*file
	next      int64 // frame
	fixedSize bool  // every frame has the same size
}

func (j *job) planEssence(containers []*mxfread.Container) (steps []func() error, err error) {
	pictures := 0
	audioTracks := 0
	as07 := j.IsAS07()
	for _, c := range containers {
		if c.IsDocument() {
			continue
		}
		p := &pass{
			job:       j,
			container: c,
			as07:      as07,
			raws:      map[*mxfread.Track]*rawTrack{},
			triplets:  j.folder.add("triplets.klv", "encrypted_triplets"),
		}
		p.clock, p.hasClock = mxfread.Master(c.Tracks).Clock()
		if p.hasClock && len(steps) == 0 {
			j.start = p.clock.At(0)
		}
		if c.FrameWrapped {
			p.planTables()
		}
		for _, t := range c.Essence {
			switch {
			case t.Kind == mxfread.Picture && j.Picture:
				pictures++
				uncompressed := t.Descriptor.Label(mxf.EssenceContainer).HasPrefix(mxf.UncompressedContainer, 14)
				out := j.folder.add("picture"+pictureExtension(t.Descriptor), "picture")
				p.raws[t] = &rawTrack{file: out, fixedSize: uncompressed}
			case t.Kind == mxfread.Sound && j.Audio:
				audioTracks++
				p.planAudio(t)
			}
		}
		steps = append(steps, p.run)
	}
	switch {
	case j.Picture && pictures == 0:
		return nil, errors.New("it has no picture track to extract")
	case j.Audio && audioTracks == 0:
		return nil, errors.New("it has no audio track to extract")
	}
	return steps, nil
}

var pictureExtensions = map[string]string{
	"JPEG 2000": ".j2c", "FFV1": ".ffv1", "MPEG": ".mpv", "D-10": ".m2v", "AVC": ".h264", "DV": ".dv", "VC-3": ".dnxhd",
}

var r210Layout = []byte{'F', 2, 'R', 10, 'G', 10, 'B', 10, 15: 0}

func pictureExtension(d *mxf.Set) string {
	container := d.Label(mxf.EssenceContainer)
	mapping, _ := mxf.Mapping(container)
	switch coding := d.Label(mxf.PictureEssenceCoding); {
	case coding.Is(mxf.V210Coding):
		return ".v210"
	case coding.Is(mxf.UYVYCoding):
		return ".uyvy"
	case container.HasPrefix(mxf.UncompressedContainer, 14) && slices.Equal(d.Bytes(mxf.PixelLayout), r210Layout):
		return ".r210"
	}
	return cmp.Or(pictureExtensions[mapping], ".bin")
}

func (p *pass) planTables() {
	algorithm := "crc32" // the BBC's (AS-07 §6.7.2.8)
	if p.as07 || p.container.Package == nil {
		algorithm = "crc32c"
	}
	p.timecodeFile = p.folder.add("timecodes.csv", "timecodes")
	p.checksums = newTable(p.folder.add("checksums.csv", "checksums"), "frame", "track", "kind", "bytes", algorithm)
	if p.Ancillary {
		p.planAncillary(p.folder)
	}
	if len(p.container.Essence) == 0 {
		return
	}
	const most = 100_000 // keeps the arithmetic of times in range
	if num, den := p.container.Essence[0].Rational(mxf.EditRate); den > 0 && num >= den && num <= most && num/den <= 120 {
		p.rate = capture.Rate{Num: num, Den: den}
	}
	if p.rate.Num == 0 ||
		!slices.ContainsFunc(p.container.Essence, func(t *mxfread.Track) bool { return t.Descriptor.Is(mxf.ANCDescriptor) }) {
		return
	}
	var start timecode.Timecode
	if p.hasClock {
		start = p.clock.At(0)
	}
	p.captions = p.planCaptions(p.rate, start)
}

func (p *pass) run() (err error) {
	ctx, stop := context.WithCancel(p.ctx)
	defer stop()
	keys := p.Window(ctx, mxfread.Pass{Progress: p.Progress})
	p.values = p.Window(ctx, mxfread.Pass{Sequential: p.Picture})
	defer p.values.Close()
	cursor := mxfread.Cursor{Container: p.container, Window: keys, Gap: p.gap, Package: func(c *mxfread.Content) {
		p.content(c)
		if p.folder.err != nil {
			stop()
		}
	}}
	for _, partition := range p.container.Partitions {
		cursor.Walk(partition)
	}
	cursor.Finish()
	if c := p.container; c.Duration > cursor.Next && (c.FrameWrapped || cursor.Next == 0) {
		p.problem("the essence ends after %d of its %d frames", cursor.Next, c.Duration)
	}
	err = p.flushTables()
	if p.timecodes != nil {
		err = cmp.Or(err, p.timecodes.Flush())
	}
	if p.captions != nil {
		err = cmp.Or(err, p.finishCaptions(p.captions, cursor.Next))
	}
	for _, w := range p.waves {
		err = cmp.Or(err, w.finish())
	}
	return cmp.Or(p.folder.err, err, keys.Err(), p.values.Err())
}

func (p *pass) flushTables() (err error) {
	for _, t := range []*table{p.checksums, p.ancillary, p.lines} {
		if t != nil {
			err = cmp.Or(err, t.flush())
		}
	}
	return err
}

func (p *pass) gap(g mxfread.Gap) {
	p.problem("the essence cannot be read at byte %d, which costs %d of the frames from %d on: %v",
		g.Offset, g.Frames, g.Frame, g.Err)
}

// content writes one content package to the outputs. The folder remembers a write error.
func (p *pass) content(c *mxfread.Content) {
	if c.Broken {
		return
	}
	if c.SystemErr != nil {
		p.problem("the system item of frame %d is damaged, so its timecodes and checksums may be wrong", c.Frame)
	}
	if p.timecodeFile != nil && (p.hasClock || len(c.System.Timecodes) > 0) {
		p.addTimecodes(c)
	}
	for _, k := range c.Packets {
		if k.Kind() == mxfread.Triplet {
			_ = p.values.Copy(p.triplets, k.Whole())
		}
	}
	for _, w := range p.waves {
		w.begin(p, c.Frame)
	}
	for i, packets := range c.Fields() {
		t := p.container.Track(packets[0])
		p.element(c, i, t, packets)
		if i < len(c.System.Hashes) && p.checksums != nil {
			id := ""
			kind := mxfread.Unknown
			size := packets[0].Length
			if t != nil {
				id = number(t.ID)
				kind = t.Kind
			}
			if len(packets) > 1 {
				size += packets[1].Length
			}
			p.checksums.add(number(c.Frame), id, string(kind), number(size), fmt.Sprintf("%08x", c.System.Hashes[i]))
		}
	}
	for _, w := range p.waves {
		w.end()
	}
}

func (p *pass) addTimecodes(c *mxfread.Content) {
	words := c.System.Timecodes
	master := ""
	base := p.clock.Base
	first := 0 // of the words that are not the master
	if (p.as07 || c.System.HasRecord) && len(words) > 0 {
		first = 1
	}
	if !p.hasClock {
		base = 30
	}
	if p.timecodes == nil && c.System.HasRecord {
		p.timecodes = NewTimecodeTable(p.timecodeFile, base)
	} else if p.timecodes == nil {
		var names []string
		tracks := p.container.Slots()
		for slot := first; slot < min(len(words), maxSlots); slot++ {
			names = append(names, fmt.Sprint("Sys_", slot))
			if tracks[slot] != nil {
				names[slot-first] = cmp.Or(tracks[slot].Symbol(), names[slot-first])
			}
		}
		p.timecodes = newTimecodeTable(p.timecodeFile, base, names)
	}
	if p.hasClock {
		master = p.clock.At(c.Frame).String()
	} else if t, ok := words[0].Timecode(base); ok {
		master = t.String()
	}
	p.timecodes.Add(c.Frame, master, words[first:])
}

// element writes the value of element i to its output, if it has one, and tests its checksum.
func (p *pass) element(c *mxfread.Content, i int, t *mxfread.Track, packets []mxfread.Packet) {
	k := packets[0]
	if t == nil || k.Kind() == mxfread.Triplet {
		return
	}
	var out io.Writer
	var data bytes.Buffer
	isData := (t.Descriptor.Is(mxf.ANCDescriptor) || t.Descriptor.Is(mxf.VBIDescriptor) && p.Ancillary) &&
		k.Length <= maxElement
	if r := p.raws[t]; r != nil {
		if r.fixedSize {
			p.pad(r, (c.Frame-r.next)*k.Length)
		}
		out = r
		r.next = c.Frame + 1
	} else if isData {
		out = &data
	}
	for _, w := range p.waves {
		out = cmp.Or(out, w.input(t, k))
	}
	if out == nil {
		return
	}
	var sum, legacy uint32
	for _, k := range packets {
		p.values.Each(k.Value(), func(b []byte) {
			sum = crc32c.Update(sum, b)
			if !p.as07 && c.HasSystem {
				legacy = crc32.Update(legacy, crc32.IEEETable, b)
			}
			_, _ = out.Write(b)
		})
	}
	if hashes := c.System.Hashes; i < len(hashes) && c.SystemErr == nil && hashes[i] != sum &&
		(p.as07 || hashes[i] != legacy) {
		p.problem("the %s of track %d fails its checksum in frame %d, and is extracted unchanged", t.Kind, t.ID, c.Frame)
	}
	if isData {
		p.addData(c.Frame, t, data.Bytes())
	}
}

// pad writes n zeros in place of lost essence, so that the rest keeps its timing.
// The total is limited to the file's size, since a file cannot have lost more.
func (p *pass) pad(out io.Writer, n int64) {
	if n <= 0 || n > p.Size-p.padded {
		return
	}
	p.padded += n
	for zeros := make([]byte, min(n, 1<<20)); n > 0; n -= int64(len(zeros)) {
		_, _ = out.Write(zeros[:min(n, int64(len(zeros)))])
	}
}

func (p *pass) addData(frame int64, t *mxfread.Track, value []byte) {
	isANC := t.Descriptor.Is(mxf.ANCDescriptor)
	if isANC && p.captions != nil {
		p.captions.add(frame, value)
	}
	switch {
	case p.ancillary == nil:
	case isANC:
		p.listPackets(frame, value)
	default:
		p.listLines(frame, value)
	}
}
