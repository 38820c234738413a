package fake

import (
	"slices"

	"recorderd/capture"
	"recorderd/internal/signal/captions"
	"recorderd/vanc"
)

// schedule says what to send in which frame.
type schedule[T any] struct {
	items map[int64]T
	free  int64 // the first frame after them
}

// add sends items one every stride frames, so that the one at index shown goes
// out in frame at, or as soon after as the items before allow.
func (t *schedule[T]) add(items []T, shown int, at, stride int64) {
	if t.items == nil {
		t.items = map[int64]T{}
	}
	t.free = max(t.free, (at/stride-int64(shown))*stride)
	for _, item := range items {
		t.items[t.free] = item
		t.free += stride
	}
}

// subtitles holds the captions of a scenario in every coding.
type subtitles struct {
	period   int64 // frames after which they repeat, or 0
	stride   int64 // frames to a CEA-608 pair
	pairs    schedule[[2]byte]
	services schedule[[]vanc.CC]
	teletext schedule[[42]byte]

	cc []vanc.CC
}

func newSubtitles(s *Scenario, rate capture.Rate) *subtitles {
	second := int64(rate.Base())
	t := &subtitles{stride: 1}
	cues := s.Captions
	if second > 30 {
		t.stride = 2
	}
	if len(cues) == 0 {
		// Four rounds bring CEA-708's sequence number back to where it began.
		for range 4 {
			cues = append(cues, Caption{Span{t.period + second/2, 2 * second}, "TEST SIGNAL"})
			t.period += 4 * second
		}
	}
	page := s.TeletextPage/100<<8 | s.TeletextPage/10%10<<4 | s.TeletextPage%10
	var encoder captions.Encoder708
	show := func(text string, at int64) {
		const perFrame = 8 // fits beside CEA-608 in the smallest CDP
		if text == "" {
			t.pairs.add(captions.Erase608(), 0, at, t.stride)
		} else {
			pairs := captions.PopOn608(text)
			t.pairs.add(pairs, len(pairs)-2, at, t.stride)
		}
		chunks := slices.Collect(slices.Chunk(encoder.Caption(text), perFrame))
		t.services.add(chunks, len(chunks)-1, at, 1)
		rows := captions.TeletextPage(page, text)
		t.teletext.add(rows, len(rows)-1, at, 1)
	}
	for i, cue := range cues {
		show(cue.Text, cue.At)
		if end := cue.At + cue.Frames; cue.Frames > 0 && (i == len(cues)-1 || end < cues[i+1].At) {
			show("", end)
		}
	}
	return t
}

// addCaptions sends a frame's share of the captions on each carrier.
func (s *Source) addCaptions(f *capture.Frame) {
	t := s.subtitles
	b := &s.blanking
	frame := s.frame
	line := s.raster.packets + 1
	if t.period > 0 {
		frame %= t.period
	}
	pair, ok := t.pairs.items[frame]
	if !ok {
		pair = captions.Null608
	}
	// Above 30 fps the frames take turns at being field 1 and field 2.
	field1 := frame%t.stride == 0
	field2 := frame%t.stride == t.stride-1

	if s.on[line21] {
		for field, pair := range [...][2]byte{pair, captions.Null608} {
			b.luma.DrawLine21(pair)
			s.picture.putLine21(field, &b.luma)
		}
	}
	if s.on[cea608] && field1 {
		b.put(f, vanc.CEA608{Offset: vanc.Line21Offset, Pair: pair}.Packet(line, b.buffer[:0]))
	}
	if s.on[cea708] {
		t.cc = t.cc[:0]
		if field1 {
			t.cc = append(t.cc, vanc.CC{Valid: true, Type: vanc.CCField1, Pair: pair})
		}
		if field2 {
			t.cc = append(t.cc, vanc.CC{Valid: true, Type: vanc.CCField2, Pair: captions.Null608})
		}
		t.cc = append(t.cc, t.services.items[frame]...)
		rate := vanc.CDPRateOf(f.Format.Rate.Num, f.Format.Rate.Den)
		b.put(f, vanc.CDP{Rate: rate, Sequence: uint16(s.frame), CC: t.cc}.Packet(line, b.buffer[:0]))
	}
	row, ok := t.teletext.items[frame]
	if ok && s.on[wst] {
		b.luma.DrawWST(&row)
		b.putLuma(f, s.raster.teletext)
	}
	if ok && s.on[op47] {
		rows := [...]vanc.Teletext{{Line: 21, Data: row}}
		b.put(f, vanc.OP47{Sequence: s.op47Sequence, Teletext: rows[:]}.Packet(line, b.buffer[:0]))
		s.op47Sequence++
	}
}
