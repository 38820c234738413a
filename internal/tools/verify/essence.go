package verify

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"github.com/klauspost/crc32"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/format/mxfread"
	"recorderd/internal/signal/captions"
	"recorderd/vanc"
)

const maxDataElement = 1 << 20 // of ST 436 data that is parsed

// readThrough goes through the file once, from front to back.
func (c *checker) readThrough(sums map[uint32]*streamSum) {
	walks := map[uint32]*essenceChecker{}
	for _, k := range c.containers {
		if !k.IsDocument() {
			walks[k.BodySID] = c.newEssenceChecker(k)
		}
	}
	for _, p := range c.Partitions {
		if e := walks[p.BodySID]; e != nil {
			e.walk(p)
		} else if sum := sums[p.BodySID]; sum != nil {
			c.sumStream(sum, p)
		}
	}
	for _, k := range c.containers {
		if e := walks[k.BodySID]; e != nil {
			e.finish()
		}
	}
}

// essenceChecker checks the content packages of one container.
type essenceChecker struct {
	*checker
	mxfread.Cursor
	seconds  float64 // the duration of a frame; 0 if unknown
	clock    mxfread.Clock
	hasClock bool

	// For the package being read: a checksum and a track for each element, and whether all its keys are valid.
	sums, legacySums []uint32
	elementTracks    []*mxfread.Track
	keysValid        bool

	order    []klv.UL // the keys of the first package that looked right
	slots    []bool   // which source timecodes have had a value
	captions *captions.Collector
	data     vanc.Reader
}

func (c *checker) newEssenceChecker(k *mxfread.Container) *essenceChecker {
	e := &essenceChecker{checker: c, keysValid: true}
	e.Cursor = mxfread.Cursor{Container: k, Window: c.window, Index: c.indexes[k.BodySID], Gap: e.gap}
	if !k.FrameWrapped {
		return e
	}
	e.Packet = e.packet
	e.Package = e.content
	e.clock, e.hasClock = mxfread.Master(k.Tracks).Clock()
	if len(k.Essence) > 0 {
		if num, den := k.Essence[0].Rational(mxf.EditRate); num > 0 && den > 0 {
			e.seconds = float64(den) / float64(num)
		}
	}
	if c.result.AS07 && !c.open && c.core.Text(mxf.Captions) == "N" {
		e.captions = captions.NewCollector(capture.Rate{Num: 30, Den: 1}) // times do not matter here
	}
	return e
}

func (e *essenceChecker) walk(p *mxfread.Partition) {
	first := e.Next
	e.Walk(p)
	seconds := float64(e.Next-first) * e.seconds
	all := e.Container.Partitions
	if e.result.AS07 && e.seconds > 0 && p != all[len(all)-1] && math.Abs(seconds-10) > 1 && math.Abs(seconds-60) > 5 {
		e.add(partitionLength, p.Offset, "a partition lasts %.1f s, not about 10 s or a minute", seconds)
	}
}

func (e *essenceChecker) finish() {
	e.Finish()
	k := e.Container
	if k == e.main && k.FrameWrapped {
		e.result.Frames = e.Next
	}
	switch end := e.Size; {
	case e.open || k.Duration < 0:
	case len(k.Partitions) == 0 && k.Duration > 0:
		e.addFrames(duration, Run{0, k.Duration}, end, "no partition holds the essence of stream %d", k.BodySID)
	case !k.FrameWrapped:
	case e.Next < k.Duration && !e.broken[brokenKLV]:
		e.addFrames(duration, Run{e.Next, k.Duration - e.Next}, end, "the essence ends after %d of its %d frames",
			e.Next, k.Duration)
	case e.ours && e.Next > k.Duration: // others may store frames that are not played
		e.add(duration, end, "the essence has %d frames, but the tracks have %d", e.Next, k.Duration)
	}
	if !e.result.AS07 || e.open {
		return
	}
	described := 0
	for _, t := range k.Tracks {
		if t.Kind == mxfread.Timecode {
			described++
		}
	}
	seen := 0
	for _, hasValue := range e.slots {
		if hasValue {
			seen++
		}
	}
	if seen > 0 && seen >= described {
		e.addForSet(sourceTimecode, k.Package, "the system items hold %d source timecodes, but some of them have no track",
			seen)
	}
}

func (e *essenceChecker) gap(g mxfread.Gap) {
	run := Run{g.Frame, g.Frames}
	switch {
	case !e.Container.FrameWrapped:
		e.add(brokenKLV, g.Offset, "%v", g.Err)
	case errors.Is(g.Err, mxfread.ErrSkipped):
		e.addFrames(brokenKLV, run, g.Offset, "frames are missing: %v", g.Err)
	case g.End() == e.Size && (e.truncated || e.open):
		e.addFrames(truncated, run, g.Offset, "the essence breaks off")
	default:
		e.addFrames(brokenKLV, run, g.Offset, "%d bytes of essence cannot be read: %v", g.Length, g.Err)
	}
}

// addFrame adds a finding about one frame.
func (e *essenceChecker) addFrame(r *rule, p *mxfread.Content, offset int64, format string, args ...any) {
	e.addFrames(r, Run{p.Frame, 1}, offset, format, args...)
}

func (e *essenceChecker) packet(p *mxfread.Content, k mxfread.Packet) {
	if len(p.Packets) == 1 {
		e.sums = e.sums[:0]
		e.legacySums = e.legacySums[:0]
		e.elementTracks = e.elementTracks[:0]
		e.keysValid = true
	}
	switch kind := k.Kind(); {
	case kind == mxfread.Fill && p.HasValidRecord():
		e.checkFill(p, k)
	case k.IsEssence():
		t := e.Container.Track(k)
		if t == nil && e.Container.Package != nil || p.HasValidRecord() && (!mxf.IsElement(k.Key) || k.Key[7] != 1) {
			e.keysValid = false
			e.addFrame(elementKey, p, k.Offset, "no track describes the element %s", k.Key)
		} else if t != nil && kind == mxfread.Element {
			e.checkElement(p, k, t)
		}
		if p.Elements > len(e.sums) {
			e.sums = append(e.sums, 0)
			e.legacySums = append(e.legacySums, 0)
			e.elementTracks = append(e.elementTracks, t)
		}
		if len(p.System.Hashes) > 0 {
			e.sum(p, k)
		}
	case kind == mxfread.Other && e.result.AS07:
		e.keysValid = false
		e.addFrame(elementKey, p, k.Offset, "%s is not the key of a system item, an element or fill", k.Key)
	}
}

// mayBeLegacy reports whether the checksums may be the BBC's CRC-32 (AS-07 §6.7.2.8).
func (e *essenceChecker) mayBeLegacy(p *mxfread.Content) bool {
	return !e.result.AS07 && !p.System.HasRecord
}

func (e *essenceChecker) sum(p *mxfread.Content, k mxfread.Packet) {
	i := len(e.sums) - 1
	legacy := e.mayBeLegacy(p)
	e.window.Each(k.Value(), func(b []byte) {
		e.sums[i] = crc32c.Update(e.sums[i], b)
		if legacy {
			e.legacySums[i] = crc32.Update(e.legacySums[i], crc32.IEEETable, b)
		}
	})
}

// checkFill checks the fill. Its bytes mean nothing, but a disk that changed them will change other bytes too.
func (e *essenceChecker) checkFill(p *mxfread.Content, k mxfread.Packet) {
	clean := k.Key == klv.Fill
	e.window.Each(k.Value(), func(b []byte) { clean = clean && bytes.Count(b, []byte{0}) == len(b) })
	if !clean {
		e.addFrame(dirtyFill, p, k.Offset,
			"the fill is not as it was written; nothing is lost, but the storage may be failing")
	}
}

func (e *essenceChecker) checkElement(p *mxfread.Content, k mxfread.Packet, t *mxfread.Track) {
	switch d := t.Descriptor; {
	case d.Label(mxf.EssenceContainer).HasPrefix(mxf.UncompressedContainer, 14):
		if want := pictureBytes(d); want != 0 && k.Length != want {
			e.addFrame(pictureSize, p, k.Offset, "the picture has %d bytes, but its descriptor needs %d", k.Length, want)
		}
		if k.Size != klv.HeaderSize && k.Length <= klv.MaxLength4 {
			e.addFrame(pictureLength, p, k.Offset, "the picture's length is not coded in four bytes")
		}
	case d.Is(mxf.WAVEDescriptor) && d.Int(mxf.BlockAlign) > 0:
		num, den := d.Rational(mxf.AudioSamplingRate)
		block := d.Int(mxf.BlockAlign)
		share := e.seconds * float64(num) / float64(den)
		// A cadence at 96 kHz may be that of 48 kHz doubled, and a last frame may be short.
		excess := float64(k.Length/block) - share
		last := p.Frame >= e.Container.Duration-1
		if k.Length%block != 0 || e.seconds > 0 && (excess > 2 || excess < -2 && !last) {
			e.addFrame(audioSize, p, k.Offset, "the audio of track %d is not a frame's worth of whole samples", t.ID)
		}
	case (d.Is(mxf.ANCDescriptor) || d.Is(mxf.VBIDescriptor)) && k.Length <= maxDataElement:
		b := e.window.Bytes(k.Value())
		e.data.Reset(b)
		for more := true; more; {
			_, more = e.data.NextEntry()
		}
		if e.data.Err() != nil {
			e.addFrame(ancillary, p, k.Offset, "the ST 436 element of track %d holds less than it claims", t.ID)
		} else if e.captions != nil && d.Is(mxf.ANCDescriptor) {
			e.captions.Add(p.Frame, b)
			if e.captions.Present() {
				e.captions = nil
				e.addFrame(captionsFlag, p, k.Offset, "there are captions, but the Core DMS says that there are none")
			}
		}
	}
}

// pictureBytes is the size of an uncompressed frame (ST 377-1 §G.2.25), or 0 if the descriptor leaves it open.
func pictureBytes(d *mxf.Set) int64 {
	width := d.Int(mxf.StoredWidth)
	height := d.Int(mxf.StoredHeight) * mxfread.Fields(d)
	padded := d.Int(mxf.ImageAlignmentOffset) > 1 || d.Int(mxf.ImageStartOffset) != 0 ||
		d.Int(mxf.ImageEndOffset) != 0 || d.Int(mxf.StoredF2Offset) != 0
	var row int64
	switch {
	case padded:
	case d.Label(mxf.PictureEssenceCoding).Is(mxf.V210Coding):
		row = (width + 47) / 48 * 128
	case d.Int(mxf.ComponentDepth) == 8 && d.Int(mxf.HorizontalSubsampling) == 2 && d.Int(mxf.VerticalSubsampling) <= 1:
		row = 2 * width
	case d.Is(mxf.RGBADescriptor):
		for component := range slices.Chunk(d.Bytes(mxf.PixelLayout), 2) {
			row += width * int64(component[len(component)-1])
		}
		row /= 8
	}
	return row * height
}

func (e *essenceChecker) content(p *mxfread.Content) {
	if p.Broken {
		return
	}
	e.checkEntry(p)
	e.checkOrder(p)
	record := p.System.Record
	size := p.Packets[len(p.Packets)-1].End() - p.Offset
	if e.salvager.Touches(p.Offset, size) { // its checksums may pass, if the bytes were zeros
		e.addFrame(badSector, p, p.Offset, "the disk cannot read all of the frame")
	}
	switch {
	case p.SystemErr != nil:
		e.addFrame(systemItem, p, p.Offset, "the system item is damaged: %v", p.SystemErr)
		return
	case e.ours && !p.HasValidRecord():
		e.addFrame(systemItem, p, p.Offset, "the system item is missing, or has lost its own checksum")
		return
	case p.HasValidRecord() && int64(record.Frame) != p.Frame:
		e.addFrame(systemItem, p, p.Offset, "the frame is out of place: its own number is %+d from here",
			int64(record.Frame)-p.Frame)
	case p.HasValidRecord() && int64(record.Size) != size:
		e.addFrame(systemItem, p, p.Offset, "the content package does not have the size that its system item gives")
	case p.HasValidRecord() && capture.Faults(record.Flags)&capture.Damaged != 0:
		e.addFrame(fixedByRecovery, p, p.Offset,
			"recovery found this damaged and fixed it, so its checksums cover the fixed content")
	}
	e.checkSums(p)
	if e.result.AS07 {
		e.checkTimecodes(p)
	}
}

func (e *essenceChecker) checkOrder(p *mxfread.Content) {
	if !e.keysValid {
		return
	}
	i := 0
	same := true
	first := e.order == nil
	for _, k := range p.Packets {
		if kind := k.Kind(); kind == mxfread.Fill || kind == mxfread.Other {
			continue
		}
		if first {
			e.order = append(e.order, k.Key)
		}
		same = same && i < len(e.order) && e.order[i] == k.Key
		i++
	}
	if !same || i != len(e.order) {
		e.addFrame(contentOrder, p, p.Offset, "the content package does not have the elements of the first, in their order")
	} else if first {
		e.checkItemsOf(p)
	}
}

// checkItemsOf checks the first package, which the other packages are compared with.
func (e *essenceChecker) checkItemsOf(p *mxfread.Content) {
	counts := map[byte]int{}
	numbers := map[[2]byte]bool{}
	var last byte
	keys := slices.DeleteFunc(slices.Compact(slices.Clone(e.order)), func(k klv.UL) bool { return !mxf.IsElement(k) })
	for _, k := range keys {
		item := k[12]
		if item != last && counts[item] > 0 {
			e.addFrame(contentOrder, p, p.Offset, "the elements of item %02xh do not lie together", item)
		}
		if numbers[[2]byte{item, k[15]}] {
			e.addFrame(elementKey, p, p.Offset, "two elements of item %02xh have the number %d", item, k[15])
		}
		counts[item]++
		numbers[[2]byte{item, k[15]}] = true
		last = item
	}
	for _, k := range keys {
		if int(k[13]) != counts[k[12]] {
			e.addFrame(elementKey, p, p.Offset, "the key %s does not count the %d elements of its item", k, counts[k[12]])
		}
	}
	if e.result.AS07 && p.Elements < len(e.Container.Essence) {
		e.addFrame(contentOrder, p, p.Offset, "there are %d elements for %d tracks", p.Elements, len(e.Container.Essence))
	}
}

func (e *essenceChecker) checkSums(p *mxfread.Content) {
	hashes := p.System.Hashes
	if e.result.AS07 && len(hashes) != p.Elements {
		e.addFrame(hashesPresent, p, p.Offset, "there are %d checksums for %d elements", len(hashes), p.Elements)
	}
	for i, want := range hashes[:min(len(hashes), len(e.sums))] {
		e.result.Checksums++
		if e.sums[i] == want || e.mayBeLegacy(p) && e.legacySums[i] == want {
			continue
		}
		if t := e.elementTracks[i]; t != nil {
			e.addFrame(checksum, p, p.Element(i).Offset, "the %s of track %d fails its checksum", t.Kind, t.ID)
		} else {
			e.addFrame(checksum, p, p.Element(i).Offset, "element %d fails its checksum", i+1)
		}
	}
}

func (e *essenceChecker) checkTimecodes(p *mxfread.Content) {
	words := p.System.Timecodes
	if len(words) == 0 {
		e.addFrame(masterTimecode, p, p.Offset, "there is no system item with the master timecode")
		return
	}
	if !e.hasClock {
		return
	}
	if t, valid := words[0].Timecode(e.clock.Base); !valid || t != e.clock.At(p.Frame) {
		e.addFrame(masterTimecode, p, p.Offset, "the system item's master timecode is not that of the master track")
	}
	e.slots = append(e.slots, make([]bool, max(len(words)-len(e.slots), 0))...)
	for i, w := range words[1:] {
		if _, valid := w.Timecode(e.clock.Base); valid && w != [8]byte{} { // zero may stand for none (§6.4.5.4)
			e.slots[i] = true
		}
	}
}
