// Package baseband collects everything that a frame carries besides picture and audio:
// ancillary packets, blanking lines, timecodes, captions, teletext, the aspect and coded audio.
package baseband

import (
	"cmp"
	"slices"

	"recorderd/capture"
	"recorderd/timecode"
	"recorderd/vanc"
)

// Result is what one frame carried.
type Result struct {
	ANC        []byte       // ST 436 ANC element value; count 0 rather than empty
	VBI        []byte       // ST 436 VBI element value (count 0 if no lines) in SD and at 25 and 50 Hz; else nil
	Timecodes  timecode.Set // as they came; Absent where there is none
	ANCErrors  int          // packets with a bad checksum or parity
	LTCChannel int          // source channel (from 0) that Timecodes[LTC] came from, or -1
	FaintLTC   bool         // the LTC in the audio is so weak that it may only leak from another track
	VITCLine   int          // line that Timecodes[VITC] came from; 0 if the card read it

	Aspect Aspect // from wide-screen signalling
	// Unreadable are the signals that were being read, and are there but cannot be decoded.
	Unreadable capture.Waveforms
	// Coded says which source channels hold ST 337 data in this frame. CodedMask has a bit for each of
	// them, and keeps it for a moment after the last burst, since a damaged burst is not audio either.
	Coded     [capture.MaxChannels]capture.Coded
	CodedMask uint32
}

// Decoder decodes the frames of one signal, in order.
type Decoder struct {
	// SkipWaveforms leaves line 21, teletext, VITC and LTC undecoded. Packets and lines are still stored.
	SkipWaveforms bool

	format capture.Format
	layout vanc.Layout
	base   int
	result Result

	scanner     vanc.Scanner
	luma, below vanc.Luma
	buffer      [255]byte
	entries     []entry // of result.ANC
	spare       []byte

	// What has been found in this frame so far.
	sent608  [2]sentCaptions // by field
	sentOP47 bool
	captions [2]captionLine // by field
	teletext []vanc.Teletext

	rows          captionRows
	vitc          vitcLines
	sequence      uint16 // of the OP-47 packets made here
	pairs         [timecode.VITC + 1]framePairs
	ltc           *ltcFinder
	card          cardTimecodes
	coded         codedFinder
	wss           wideScreen
	watch         lineWatch
	ltcWatch      ltcWatch
	captionFields [2]followed
}

// entry is the place of a packet in the ANC element.
type entry struct{ line, from, to int }

// NewDecoder returns a Decoder for frames of format f.
func NewDecoder(f capture.Format) *Decoder {
	d := &Decoder{format: f, layout: vanc.Layout{SD: f.SD(), Interlaced: f.Interlaced}, base: f.Rate.Base()}
	d.coded.channels = f.Channels
	if f.Channels > 0 {
		d.ltc = newLTCFinder(f)
	}
	return d
}

// Decode decodes the next frame; frame and picture are nil if they were lost.
// It ignores frame.Sound: audio is this frame's aligned, interleaved samples, and
// ahead is up to a frame of those that follow. The Result is valid until the next call.
func (d *Decoder) Decode(frame *capture.Frame, picture []byte, audio, ahead []int32) *Result {
	r := &d.result
	*r = Result{ANC: vanc.NewElement(r.ANC), VBI: r.VBI, Timecodes: timecode.NoTimecodes()}
	if d.layout.SD || d.base%25 == 0 {
		r.VBI = vanc.NewElement(r.VBI)
	}
	d.entries = d.entries[:0]
	d.teletext = d.teletext[:0]
	d.sent608[0].nextFrame()
	d.sent608[1].nextFrame()
	d.sentOP47 = false
	d.captions = [2]captionLine{}
	d.watch.nextFrame()
	d.wss.found = false
	d.coded.find(r, audio, ahead)

	if frame != nil {
		for _, line := range frame.Lines {
			d.decodeLine(line)
		}
		for _, p := range frame.Packets {
			d.receive(&vanc.Received{Packet: p})
		}
	}
	if !d.SkipWaveforms {
		d.slicePicture(picture)
		d.addCaptions()
		r.Timecodes[timecode.VITC], r.VITCLine = d.vitc.choose(d.base)
	}
	if frame != nil {
		d.card.merge(r, frame)
	}
	if frame != nil && !frame.NoSignal && picture != nil {
		r.Aspect = d.wss.aspect()
		r.Unreadable = d.unreadableLines()
	}
	if !d.sentOP47 {
		d.addTeletext()
	}
	d.sortANC()

	if d.base > 30 {
		d.markSecondFrames()
	}
	if r.Timecodes[timecode.LTC] != timecode.Absent {
		r.LTCChannel = -1 // from the card's own socket
	} else if d.ltc != nil && !d.SkipWaveforms {
		r.Timecodes[timecode.LTC], r.LTCChannel = d.ltc.find(audio, ahead)
		r.FaintLTC = d.ltc.isFaint()
		if d.ltcWatch.unreadable(r, d.format, audio, ahead) && !r.FaintLTC {
			r.Unreadable |= capture.LTC
		}
	}
	return r
}

func (d *Decoder) decodeLine(line capture.Line) {
	if vanc.Flat(line.V210, d.format.Width) && (!d.layout.SD || vanc.StartsBlank(line.V210)) {
		return
	}
	before := len(d.entries)
	d.scanner.Reset(line.V210, d.format.Width, line.Number)
	for p := d.scanner.Next(); p != nil; p = d.scanner.Next() {
		d.receive(p)
	}
	if d.layout.SD && len(d.entries) == before {
		d.storeLine(line)
	}
}

// receive stores one of the source's packets, and notes any timecode, captions or teletext in it.
func (d *Decoder) receive(p *vanc.Received) {
	d.store(p)
	if p.Damaged {
		d.result.ANCErrors++
		return
	}
	switch p.Type() {
	case vanc.TypeATC:
		if atc, ok := p.ATC(); ok && atc.DBB1 <= vanc.ATCVITC2 {
			if slot := &d.result.Timecodes[timecode.ATCLTC+timecode.Kind(atc.DBB1)]; *slot == timecode.Absent {
				*slot = atc.Word
			}
		}
	case vanc.TypeCEA608:
		cc, ok := p.CEA608()
		if ok && cc.Field2 {
			d.sent608[1].add(cc.Pair, false)
		} else if ok {
			d.sent608[0].add(cc.Pair, false)
		}
	case vanc.TypeCDP:
		var buffer [31]vanc.CC
		cdp, _ := p.CDP(buffer[:0])
		for _, cc := range cdp.CC {
			if cc.Valid && cc.Type <= vanc.CCField2 {
				d.sent608[cc.Type].add(cc.Pair, true)
			}
		}
	case vanc.TypeOP47, vanc.TypeOP47Multi:
		d.sentOP47 = true
	}
}

func (d *Decoder) store(p *vanc.Received) {
	from := len(d.result.ANC)
	d.result.ANC = d.layout.AppendANC(d.result.ANC, p)
	d.entries = append(d.entries, entry{p.Line, from, len(d.result.ANC)})
}

// sortANC puts the packets in the order of their lines, and keeps the order within a line.
func (d *Decoder) sortANC() {
	byLine := func(a, b entry) int { return cmp.Compare(a.line, b.line) }
	if slices.IsSortedFunc(d.entries, byLine) {
		return
	}
	anc := d.result.ANC
	sorted := append(d.spare[:0], anc[:d.entries[0].from]...)
	slices.SortStableFunc(d.entries, byLine)
	for _, e := range d.entries {
		sorted = append(sorted, anc[e.from:e.to]...)
	}
	d.result.ANC = sorted
	d.spare = anc
}
