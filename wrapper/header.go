package wrapper

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"time"

	"github.com/google/uuid"

	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/version"
)

const productName = "recorderd"

var productUID = mxf.RecorderUID

// unknownDuration is the distinguished value of ST 377-1 §B.8.
const unknownDuration = -1

// header builds one instance of a file's header metadata.
type header struct {
	*layout
	now      time.Time
	duration int64
	// The rest is empty in the open header.
	stats      *frameStats
	streams    []*stream
	segments   []Segment
	components int      // the most in one timecode track
	previous   *mxf.Set // the Preface of the header that this one replaces
}

func (h *header) set(c *mxf.Class, name string) *mxf.Set { return mxf.New(c, h.uid(name)) }

// umid is a basic UMID (ST 330) of mixed material, numbered by a UUID.
func umid(id uuid.UUID) []byte {
	return append([]byte{0x06, 0x0a, 0x2b, 0x34, 1, 1, 1, 5, 1, 1, 0x0d, 0x20, 0x13, 0, 0, 0}, id[:]...)
}

// encode returns the primer, the extensions header and the metadata.
func (h *header) encode() ([]byte, error) {
	preface := h.preface()
	mxf.AddDictionary(preface)
	return h.encodeTree(preface)
}

func (h *header) encodeTree(preface *mxf.Set) ([]byte, error) {
	sets := preface.Tree()
	if h.previous != nil {
		markChanges(sets, h.previous, preface.Refs(mxf.Identifications))
	}
	if h.PlainHeader {
		return mxf.Encode(sets)
	}
	return mxf.Encode(append(mxf.Extensions(preface), sets...))
}

// markChanges gives the newest generation UID to each set that is not as it
// was in the previous header, which others may have read (ST 377-1 §7.5.2).
func markChanges(sets []*mxf.Set, previous *mxf.Set, identifications []*mxf.Set) {
	generation := identifications[len(identifications)-1].Bytes(mxf.ThisGenerationUID)
	before := map[uuid.UUID]*mxf.Set{}
	for _, s := range previous.Tree() {
		before[s.UUID(mxf.InstanceUID)] = s
	}
	for _, s := range sets {
		old := before[s.UUID(mxf.InstanceUID)]
		if old.Has(mxf.GenerationUID) {
			s.Put(mxf.GenerationUID, old.Bytes(mxf.GenerationUID))
		}
		same := old != nil && slices.EqualFunc(s.Items, old.Items, func(a, b mxf.Item) bool {
			return a.Property == b.Property && bytes.Equal(a.Value, b.Value)
		})
		if !same && !s.Is(mxf.Identification) {
			s.Put(mxf.GenerationUID, generation)
		}
	}
}

func (h *header) preface() *mxf.Set {
	packages := []*mxf.Set{h.materialPackage(), h.filePackage()}
	containers := []*mxf.Set{h.containerData("essence", h.id, essenceSID, indexSID)}
	for _, s := range h.streams {
		if s.essence != nil {
			packages = append(packages, h.streamPackage(s))
			containers = append(containers, h.containerData(s.key(), h.uid(s.key()), s.sid, s.essence.indexSID))
		}
	}
	if h.hasSourceTimecode() {
		packages = append(packages, h.lowerPackage())
	}
	storage := h.set(mxf.ContentStorage, "storage").PutRefs(mxf.Packages, packages...).
		PutRefs(mxf.EssenceContainerDataRefs, containers...)
	// IsRIPPresent is optional, and embARC stops at it.
	return h.set(mxf.Preface, "preface").PutTime(mxf.LastModifiedDate, h.now).PutInt(mxf.Version, 0x0103).
		PutInt(mxf.ObjectModelVersion, 1).PutRefs(mxf.Identifications, h.identifications()...).
		PutRefs(mxf.ContentStorageRef, storage).PutLabel(mxf.OperationalPattern, pattern(h.streams)).
		PutLabels(mxf.EssenceContainers, h.containers(h.streams)).PutLabels(mxf.DMSchemes, h.schemes())
}

func (h *header) identifications() []*mxf.Set {
	before := h.previous.Refs(mxf.Identifications)
	name := fmt.Sprint("identification ", len(before))
	return append(
		slices.Clone(before),
		h.set(mxf.Identification, name).PutUUID(mxf.ThisGenerationUID, h.uid("generation of "+name)).
			PutText(mxf.CompanyName, "The recorderd project").PutText(mxf.ProductName, productName).
			PutText(mxf.VersionString, version.String()).PutUUID(mxf.ProductUID, productUID).
			PutTime(mxf.ModificationDate, h.now).PutText(mxf.Platform, productName+" ("+runtime.GOOS+")"),
	)
}

func (h *header) containerData(name string, id uuid.UUID, body, index uint32) *mxf.Set {
	s := h.set(mxf.EssenceContainerData, name+" container").Put(mxf.LinkedPackageUID, umid(id))
	if index != 0 {
		s.PutInt(mxf.IndexSID, int64(index))
	}
	return s.PutInt(mxf.BodySID, int64(body))
}

func (h *header) newPackage(c *mxf.Class, name string, id uuid.UUID, tracks []*mxf.Set) *mxf.Set {
	return h.set(c, name+" package").Put(mxf.PackageUID, umid(id)).PutTime(mxf.PackageCreationDate, h.Created).
		PutTime(mxf.PackageModifiedDate, h.now).PutRefs(mxf.Tracks, tracks...)
}

// track identifies a track of one of the packages.
type track struct {
	owner  string
	id     int
	number int64
	name   string
	data   klv.UL
}

func (t track) part(what any) string { return fmt.Sprint(t.owner, " track ", t.id, " ", what) }

func (h *header) newTrack(c *mxf.Class, t track, components ...*mxf.Set) *mxf.Set {
	sequence := h.set(mxf.Sequence, t.part("sequence")).PutLabel(mxf.DataDefinition, t.data)
	s := h.set(c, t.part("")).PutInt(mxf.TrackID, int64(t.id)).PutInt(mxf.TrackNumber, t.number).
		PutText(mxf.TrackName, t.name)
	if c == mxf.TimelineTrack {
		s.PutRational(mxf.EditRate, h.Format.Rate.Num, h.Format.Rate.Den).PutInt(mxf.Origin, 0)
		sequence.PutInt(mxf.Duration, h.duration)
	}
	return s.PutRefs(mxf.SequenceRef, sequence.PutRefs(mxf.StructuralComponents, components...))
}

// component starts the component that begins at a frame of a timeline track.
func (h *header) component(c *mxf.Class, t track, frame, frames int64) *mxf.Set {
	return h.set(c, t.part(fmt.Sprint(c.Name, frame))).PutLabel(mxf.DataDefinition, t.data).PutInt(mxf.Duration, frames)
}

// sequenceBuilder is a track's components as they are laid end to end, with Filler in the gaps (ST 377-1 §B.11).
type sequenceBuilder struct {
	h          *header
	track      track
	components []*mxf.Set
	end        int64
}

func (t *sequenceBuilder) fillTo(frame int64) {
	if frame > t.end {
		t.components = append(t.components, t.h.component(mxf.Filler, t.track, t.end, frame-t.end))
	}
}

func (t *sequenceBuilder) add(c *mxf.Class, frame, frames int64) *mxf.Set {
	t.fillTo(frame)
	s := t.h.component(c, t.track, frame, frames)
	t.components = append(t.components, s)
	t.end = frame + frames
	return s
}

func (t *sequenceBuilder) finish() *mxf.Set {
	t.fillTo(t.h.duration)
	return t.h.newTrack(mxf.TimelineTrack, t.track, t.components...)
}

// clipTrack is an essence track whose one clip comes from a track of another
// package, or from nowhere if that package's ID is zero.
func (h *header) clipTrack(t track, from uuid.UUID, fromTrack int) *mxf.Set {
	source := umid(from)
	if from == uuid.Nil {
		source = make([]byte, len(source))
		fromTrack = 0
	}
	return h.newTrack(mxf.TimelineTrack, t, h.component(mxf.SourceClip, t, 0, h.duration).
		PutInt(mxf.StartPosition, 0).Put(mxf.SourcePackageID, source).PutInt(mxf.SourceTrackID, int64(fromTrack)))
}

// The names of the packages, from which their sets' UIDs derive.
const (
	material = "material"
	topLevel = "file"
	lower    = "lower"
)

// essenceTracks are the master timecode and a track for each element, with the same IDs in every package.
func (h *header) essenceTracks(owner string, from uuid.UUID) []*mxf.Set {
	tracks := []*mxf.Set{h.masterTrack(owner)}
	for _, e := range h.elements {
		t := track{owner: owner, id: e.trackID, name: e.name, data: e.data}
		if owner == topLevel {
			t.number = e.trackNumber()
		}
		tracks = append(tracks, h.clipTrack(t, from, e.trackID))
	}
	return tracks
}

func (h *header) materialPackage() *mxf.Set {
	tracks := h.essenceTracks(material, h.id)
	for _, s := range h.streams {
		if s.essence != nil {
			t := track{owner: material, id: s.trackID(), name: s.essence.name, data: mxf.DataData}
			tracks = append(tracks, h.clipTrack(t, h.uid(s.key()), s.trackID()))
		}
	}
	tracks = append(tracks, h.descriptiveTracks()...)
	return h.newPackage(mxf.MaterialPackage, material, h.uid(material), tracks).
		PutOptionalText(mxf.PackageName, h.Metadata.Title)
}

func (h *header) filePackage() *mxf.Set {
	from := uuid.Nil
	if h.hasSourceTimecode() {
		from = h.uid(lower)
	}
	tracks := slices.Concat(h.essenceTracks(topLevel, from), h.sourceTimecodeTracks(topLevel),
		[]*mxf.Set{h.cryptographicTrack()})
	// FFmpeg logs errors unless the DateTimeDescriptors come last.
	descriptor := h.fileDescriptor(mxf.MultipleDescriptor, topLevel, 0, mxf.MultipleContainer).
		PutRefs(mxf.FileDescriptors, append(h.essenceDescriptors(), h.dateTimeDescriptors(topLevel)...)...)
	if !h.PlainHeader {
		descriptor.PutRefs(mxf.SubDescriptors, h.set(mxf.ContainerConstraintsSubDescriptor, "constraints")) // ST 379-2 §7
	}
	return h.newPackage(mxf.SourcePackage, topLevel, h.id, tracks).PutRefs(mxf.Descriptor, descriptor)
}

// lowerPackage stands for the tape (AS-07 §6.4.5.6).
func (h *header) lowerPackage() *mxf.Set {
	tracks := append(h.essenceTracks(lower, uuid.Nil), h.sourceTimecodeTracks(lower)...)
	descriptor := h.fileDescriptor(mxf.MultipleDescriptor, lower, 0, mxf.MultipleContainer).
		PutRefs(mxf.FileDescriptors, h.dateTimeDescriptors(lower)...)
	return h.newPackage(mxf.SourcePackage, lower, h.uid(lower), tracks).PutRefs(mxf.Descriptor, descriptor)
}

// streamPackage is the top-level source package of timed text or STL (AS-07 §6.2.12.6.2, §6.2.12.7.2).
func (h *header) streamPackage(s *stream) *mxf.Set {
	t := track{s.key(), s.trackID(), element{key: s.elementKey()}.trackNumber(), s.essence.name, mxf.DataData}
	return h.newPackage(mxf.SourcePackage, s.key(), h.uid(s.key()), []*mxf.Set{h.clipTrack(t, uuid.Nil, 0)}).
		PutRefs(mxf.Descriptor, h.streamDescriptor(s))
}
