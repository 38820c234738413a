package mxfread

import (
	"cmp"
	"slices"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/timecode"
)

// TrackKind is what a track's data definition says that it holds.
type TrackKind string

// The kinds of track.
const (
	Picture     TrackKind = "picture"
	Sound       TrackKind = "sound"
	Data        TrackKind = "data"
	Timecode    TrackKind = "timecode"
	Descriptive TrackKind = "descriptive"
	Unknown     TrackKind = "unknown"
)

// Unfinished is the duration that stands for "not known yet" (ST 377-1 §B.8).
const Unfinished = -1

// Track is a track with what belongs to it.
type Track struct {
	*mxf.Set
	ID         int64
	Number     uint32
	Kind       TrackKind
	Duration   int64 // Unfinished if the sequence gives none
	Sequence   *mxf.Set
	Components []*mxf.Set
	Descriptor *mxf.Set // nil if it has none
}

// IsEssence reports whether t is a picture, audio or data track.
func (t *Track) IsEssence() bool { return t.Kind == Picture || t.Kind == Sound || t.Kind == Data }

// Packages lists the packages of a class.
func (f *File) Packages(c *mxf.Class) []*mxf.Set {
	all := f.Metadata.Preface.Ref(mxf.ContentStorageRef).Refs(mxf.Packages)
	return slices.DeleteFunc(slices.Clone(all), func(s *mxf.Set) bool { return !s.Is(c) })
}

// Descriptors lists a package's descriptor, or those in its MultipleDescriptor.
func Descriptors(pkg *mxf.Set) []*mxf.Set {
	if d := pkg.Ref(mxf.Descriptor); d.Has(mxf.FileDescriptors) {
		return d.Refs(mxf.FileDescriptors)
	}
	return pkg.Refs(mxf.Descriptor)
}

// Tracks lists a package's tracks.
func Tracks(pkg *mxf.Set) (tracks []*Track) {
	linked := map[int64]*mxf.Set{}
	for _, d := range slices.Backward(Descriptors(pkg)) {
		linked[d.Int(mxf.LinkedTrackID)] = d
	}
	for _, s := range pkg.Refs(mxf.Tracks) {
		t := &Track{
			Set:      s,
			ID:       s.Int(mxf.TrackID),
			Number:   uint32(s.Int(mxf.TrackNumber)),
			Sequence: s.Ref(mxf.SequenceRef),
			Duration: Unfinished,
		}
		t.Components = t.Sequence.Refs(mxf.StructuralComponents)
		if t.Sequence != nil && !t.Sequence.Is(mxf.Sequence) {
			t.Components = []*mxf.Set{t.Sequence} // AAF lets a track hold one component directly
		}
		if t.Sequence.Has(mxf.Duration) {
			t.Duration = t.Sequence.Int(mxf.Duration)
		}
		t.Kind = kindOf(t)
		t.Descriptor = linked[t.ID]
		if d := pkg.Ref(mxf.Descriptor); t.Descriptor == nil && t.IsEssence() && !d.Has(mxf.FileDescriptors) {
			t.Descriptor = d
		}
		tracks = append(tracks, t)
	}
	return tracks
}

func kindOf(t *Track) TrackKind {
	label := t.Sequence.Label(mxf.DataDefinition)
	switch {
	case label.Is(mxf.PictureData):
		return Picture
	case label.Is(mxf.SoundData):
		return Sound
	case label.Is(mxf.DataData):
		return Data
	case label.Is(mxf.DescriptiveData):
		return Descriptive
	case label.HasPrefix(mxf.TimecodeData, 12), len(t.Components) > 0 && t.Components[0].Is(mxf.TimecodeComponent):
		return Timecode
	}
	// The label is a legacy one, or a reference into a dictionary. Use the item type in the track number.
	switch t.Number >> 24 &^ 0x10 {
	case 0x05:
		return Picture
	case 0x06:
		return Sound
	case 0x07:
		return Data
	}
	return Unknown
}

// Clock is a timecode component: a count that runs on from a start.
type Clock struct {
	Start int64
	Base  int
	Drop  bool
}

// maxBase keeps timecode arithmetic in range.
const maxBase = 1000

// ClockOf reads a timecode component. It returns false for anything else, and for an impossible one.
func ClockOf(s *mxf.Set) (Clock, bool) {
	c := Clock{s.Int(mxf.StartTimecode), int(s.Int(mxf.RoundedTimecodeBase)), s.Bool(mxf.DropFrame)}
	return c, s.Is(mxf.TimecodeComponent) && c.Base > 0 && c.Base <= maxBase && c.Start >= 0 && c.Start < 1<<48
}

// At is the timecode a number of frames after the start.
func (c Clock) At(frame int64) timecode.Timecode {
	return timecode.FromFrames(c.Start+min(max(frame, 0), 1<<48), c.Base, c.Drop)
}

// Master is the default timecode track: the only one, or the one numbered 1 (ST 377-1 §B.15). It may be nil.
func Master(tracks []*Track) (master *Track) {
	for _, t := range tracks {
		if t.Kind == Timecode && (master == nil || t.Number == 1 && master.Number != 1) {
			master = t
		}
	}
	return master
}

// Clock is the track's first component, if that is a timecode.
func (t *Track) Clock() (Clock, bool) {
	if t == nil || len(t.Components) == 0 {
		return Clock{}, false
	}
	return ClockOf(t.Components[0])
}

// Container is an essence container with the top-level file package that describes it.
type Container struct {
	BodySID, IndexSID uint32
	Package           *mxf.Set // nil if no metadata describes the stream
	Tracks            []*Track // all of the package's
	Essence           []*Track
	Duration          int64 // Unfinished if it is not known
	FrameWrapped      bool
	Partitions        []*Partition // after Survey

	byNumber       map[uint32]*Track
	packetPerField bool // each field is a packet
}

// Track finds the essence track of an element, or returns nil.
func (c *Container) Track(p Packet) *Track {
	if p.Kind() == Triplet && len(c.Essence) == 1 {
		return c.Essence[0]
	}
	return c.byNumber[p.TrackNumber()]
}

// Label is the container label of its first essence track.
func (c *Container) Label() klv.UL {
	if len(c.Essence) == 0 {
		return klv.UL{}
	}
	return c.Essence[0].Descriptor.Label(mxf.EssenceContainer)
}

// IsDocument reports whether the container is one timed text or STL document.
func (c *Container) IsDocument() bool {
	return c.Label().HasPrefix(mxf.TimedTextContainer, 14) || c.Label().Is(mxf.STLContainer)
}

// Containers lists the essence containers that the metadata describes, and then any others that Survey found.
func (f *File) Containers() (containers []*Container) {
	packages := map[string]*mxf.Set{}
	bySID := map[uint32]*Container{}
	for _, p := range f.Packages(mxf.SourcePackage) {
		packages[string(p.Bytes(mxf.PackageUID))] = p
	}
	for _, s := range f.Metadata.Preface.Ref(mxf.ContentStorageRef).Refs(mxf.EssenceContainerDataRefs) {
		sid := uint32(s.Int(mxf.BodySID))
		id := string(s.Bytes(mxf.LinkedPackageUID))
		if sid != 0 && bySID[sid] == nil {
			bySID[sid] = newContainer(sid, uint32(s.Int(mxf.IndexSID)), packages[id])
			containers = append(containers, bySID[sid])
			delete(packages, id)
		}
	}
	for _, p := range f.Partitions {
		if bySID[p.BodySID] == nil && p.BodySID != 0 && !p.IsGeneric() {
			bySID[p.BodySID] = newContainer(p.BodySID, p.IndexSID, nil)
			first, _ := f.w.Packet(p.Body.Offset, p.End)
			bySID[p.BodySID].FrameWrapped = first.Kind() == System
			containers = append(containers, bySID[p.BodySID])
		}
		if c := bySID[p.BodySID]; c != nil {
			c.Partitions = append(c.Partitions, p)
			if len(c.Partitions) == 1 && f.isOneClip(c, p) {
				c.FrameWrapped = false
			}
		}
	}
	return containers
}

// isOneClip detects FFmpeg's OP-Atom. Its label says frame wrapping, but one packet fills the partition.
func (f *File) isOneClip(c *Container, p *Partition) bool {
	if c.Duration < 2 || mxf.PatternName(p.OperationalPattern) != "OP-Atom" {
		return false
	}
	first, err := f.w.Packet(p.Body.Offset, p.End)
	if err != nil {
		return false
	}
	next, _ := f.w.Packet(first.End(), p.End)
	return first.End() == p.End || next.Kind() == Fill && next.End() == p.End
}

func newContainer(body, index uint32, pkg *mxf.Set) *Container {
	c := &Container{
		BodySID:  body,
		IndexSID: index,
		Package:  pkg,
		Tracks:   Tracks(pkg),
		Duration: Unfinished,
		byNumber: map[uint32]*Track{},
	}
	for _, t := range c.Tracks {
		if !t.IsEssence() {
			continue
		}
		label := t.Descriptor.Label(mxf.EssenceContainer)
		_, frameWrapped := mxf.Mapping(label)
		if len(c.Essence) == 0 {
			c.Duration = max(t.Duration, Unfinished)
			c.FrameWrapped = frameWrapped
		}
		c.packetPerField = c.packetPerField || label.Is(mxf.JPEG2000I1Container)
		c.Essence = append(c.Essence, t)
		if c.byNumber[t.Number] == nil {
			c.byNumber[t.Number] = t
		}
	}
	return c
}

// Main is the container that holds the programme: the first that is not a document. It may be nil.
func Main(containers []*Container) *Container {
	if i := slices.IndexFunc(containers, func(c *Container) bool { return !c.IsDocument() }); i >= 0 {
		return containers[i]
	}
	return nil
}

// Slots maps each element of the system item's timecode array to the
// track whose subdescriptor points at it (AS-07 §6.4.3.2.1.1).
func (c *Container) Slots() map[int]*Track {
	slots := map[int]*Track{}
	for _, t := range c.Tracks {
		for _, s := range t.Descriptor.Refs(mxf.SubDescriptors) {
			if t.Kind == Timecode && s.Has(mxf.DateTimeEssenceTrackID) && s.Int(mxf.DateTimeEssenceTrackID) == 0 {
				slots[int(s.Int(mxf.DateTimeChannelID))] = t
			}
		}
	}
	return slots
}

// Symbol is the short name of a timecode track.
func (t *Track) Symbol() string {
	return cmp.Or(t.Descriptor.Ref(mxf.SubDescriptors).Text(mxf.DateTimeSymbol), t.Text(mxf.TrackName))
}
