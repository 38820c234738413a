package wrapper

import (
	"fmt"
	"iter"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// firstSourceTrackID is the track ID of the first kind of source timecode.
const firstSourceTrackID = 101

func (h *header) putTimecode(component *mxf.Set, start int64, drop bool) *mxf.Set {
	return component.PutInt(mxf.StartTimecode, start).PutInt(mxf.RoundedTimecodeBase, int64(h.Format.Rate.Base())).
		PutBool(mxf.DropFrame, drop)
}

// masterTrack has track number 1 in every package (AS-07 §6.4.4.2, §6.5.2).
func (h *header) masterTrack(owner string) *mxf.Set {
	t := track{owner, masterTrackID, 1, "Master", mxf.TimecodeData}
	component := h.component(mxf.TimecodeComponent, t, 0, h.duration)
	return h.newTrack(mxf.TimelineTrack, t, h.putTimecode(component, h.Start.Frames(h.Format.Rate.Base()), h.Start.Drop))
}

// sourceTimecodes yields the kinds that the source has sent.
func (h *header) sourceTimecodes() iter.Seq2[timecode.Kind, *sourceTimecode] {
	return func(yield func(timecode.Kind, *sourceTimecode) bool) {
		for i := 0; h.stats != nil && i < len(h.stats.sources); i++ {
			if s := &h.stats.sources[i]; s.Seen() && !yield(timecode.Kind(i), s) {
				return
			}
		}
	}
}

func (h *header) hasSourceTimecode() bool {
	for range h.sourceTimecodes() {
		return true
	}
	return false
}

// sourceTimecodeTracks have track number 0 (ST 377-1 §B.15), and Filler where
// there was no time address (AS-07 §6.4.5.4).
func (h *header) sourceTimecodeTracks(owner string) (tracks []*mxf.Set) {
	for kind, s := range h.sourceTimecodes() {
		t := sequenceBuilder{
			h:     h,
			track: track{owner, firstSourceTrackID + int(kind), 0, "Historical " + kind.String(), mxf.TimecodeData},
		}
		runs, _ := s.Runs(h.components)
		for _, r := range runs {
			h.putTimecode(t.add(mxf.TimecodeComponent, r.Frame, r.Frames), r.Start, r.Drop)
		}
		tracks = append(tracks, t.finish())
	}
	return tracks
}

// timecodePlace is one place where a timecode is stored (AS-07 appendix C.4).
// Track 0 is the system item, in which the channel is the slot.
type timecodePlace struct {
	symbol, description string
	track, channel      int
}

func (h *header) dateTimeDescriptors(owner string) []*mxf.Set {
	descriptors := []*mxf.Set{h.dateTimeDescriptor(owner, masterTrackID, h.Start.Drop, false,
		timecodePlace{"Master", "Master timecode", masterTrackID, 0}, systemSlot(0))}
	for kind, s := range h.sourceTimecodes() {
		runs, _ := s.Runs(h.components)
		drop := len(runs) > 0 && runs[0].Drop
		descriptors = append(descriptors,
			h.dateTimeDescriptor(owner, firstSourceTrackID+int(kind), drop, s.userBits, h.places(kind, s.where)...))
	}
	return descriptors
}

func systemSlot(slot int) timecodePlace {
	return timecodePlace{fmt.Sprint("Sys_", slot), "System item", 0, slot}
}

// places lists a source timecode's own track, its slot, and the essence that it came in, if that is stored.
func (h *header) places(kind timecode.Kind, where int) []timecodePlace {
	slot := int(kind) + 1
	places := []timecodePlace{{symbol: kind.String(), channel: slot}, systemSlot(slot)}
	own := &places[0].description
	switch kind {
	case timecode.VITC:
		*own = fmt.Sprint("VITC on line ", where)
		if where == 0 {
			*own = "VITC as the capture card read it"
		}
	case timecode.LTC:
		*own = "LTC on an audio channel that is not stored"
		for _, e := range h.soundElements() {
			if where > e.first && where <= e.first+e.channels {
				*own = fmt.Sprint("LTC on audio channel ", where)
				return append(places, timecodePlace{"LTC", *own, e.trackID, where - 1 - e.first})
			}
		}
	case timecode.Card:
		*own = "Timecode as the capture card reported it"
	case timecode.Deck:
		*own = "Timecode as the deck reported it over its control port"
	default:
		*own = [...]string{"LTC", "VITC of field 1", "VITC of field 2"}[kind] + " in ancillary packets"
		// The channel is DBB1 (§6.4.3.2.2.2), which the first three kinds equal.
		return append(places, timecodePlace{"ATC", *own, h.elements[h.anc].trackID, int(kind)})
	}
	return places
}

func (h *header) dateTimeDescriptor(owner string, trackID int, drop, userBits bool, places ...timecodePlace) *mxf.Set {
	container := mxf.MultipleContainer
	if owner == lower { // in no essence container (§6.4.3.2.1.2)
		container = klv.UL{}
		places = places[:1]
	}
	var labels []*mxf.Set
	for i, p := range places {
		label := h.set(mxf.TimecodeLabelSubDescriptor, fmt.Sprint(owner, " timecode label ", trackID, i)).
			PutText(mxf.DateTimeSymbol, p.symbol).PutInt(mxf.DateTimeEssenceTrackID, int64(p.track)).
			PutInt(mxf.DateTimeChannelID, int64(p.channel))
		if !h.PlainHeader {
			label.PutText(mxf.DateTimeDescription, p.description)
		}
		labels = append(labels, label)
	}
	rate := h.Format.Rate
	return h.fileDescriptor(mxf.DateTimeDescriptor, owner, trackID, container).
		PutRational(mxf.DateTimeRate, rate.Num, rate.Den).
		PutBool(mxf.DateTimeDropFrame, drop).PutBool(mxf.DateTimeEmbedded, owner != lower).
		PutLabel(mxf.DateTimeKind, mxf.DateTimeKindLabel(rate.Base(), rate.Den != 1 || drop, drop, userBits)).
		PutRefs(mxf.SubDescriptors, labels...)
}
