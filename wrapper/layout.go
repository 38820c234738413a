package wrapper

import (
	"encoding/binary"
	"slices"

	"github.com/google/uuid"

	"recorderd/indexer"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/partitioner"
)

const (
	// headerSize has room for maxComponents on every source timecode track of
	// two packages (7.5 MB), and for the largest metadata that Check accepts.
	headerSize = 10 << 20
	// maxComponents strong references fill a 2-byte local length.
	maxComponents = 4095

	// usualVBIBytes holds the 32 blanking lines that a broadcast may fill, as ten-bit luma.
	usualVBIBytes = 32 << 10

	essenceSID = 1
	indexSID   = 2

	masterTrackID = 1
)

// layout is what follows from a Description and stays fixed for the whole file.
type layout struct {
	Description
	id       uuid.UUID // from which all of the file's other IDs derive
	picture  pictureLabels
	elements []element // picture, audio, ANC, and VBI where there is any
	anc      int       // the index of the ANC element

	partitionFrames int64
	headSize        int64 // of a body partition's pack and index
}

// element is one essence element of every content package, and its track.
type element struct {
	key             klv.UL
	trackID         int
	name            string
	data, container klv.UL
	first, channels int // of audio
}

func (e element) trackNumber() int64 { return int64(binary.BigEndian.Uint32(e.key[12:])) }

func newLayout(d Description, id uuid.UUID) (*layout, error) {
	if err := d.Check(); err != nil {
		return nil, err
	}
	l := &layout{Description: d, id: id}
	l.picture, _ = d.Coding.labels(d.Format) // Check has seen the error
	add := func(e element) {
		e.trackID = masterTrackID + 1 + len(l.elements)
		l.elements = append(l.elements, e)
	}
	add(element{
		key:       mxf.ElementKey(mxf.PictureItem, 1, l.picture.element, 0),
		name:      "Picture",
		data:      mxf.PictureData,
		container: l.picture.container,
	})
	width := 2
	if d.Mono {
		width = 1
	}
	tracks := (d.Format.Channels + width - 1) / width
	for i := range tracks {
		add(element{
			key: mxf.ElementKey(mxf.SoundItem, byte(tracks), mxf.BWFElement, byte(i)), name: "Sound", data: mxf.SoundData,
			container: mxf.BWFContainer, first: i * width, channels: min(width, d.Format.Channels-i*width),
		})
	}
	l.anc = len(l.elements)
	count := byte(1)
	hasVBI := d.VBI || d.alwaysHasVBI()
	if hasVBI {
		count = 2 // and distinct numbers (ST 379-2 §10.1)
	}
	add(element{
		key:       mxf.ElementKey(mxf.DataItem, count, mxf.ANCElement, 1),
		name:      "ANC",
		data:      mxf.DataData,
		container: mxf.ANCContainer,
	})
	if hasVBI {
		add(element{
			key:       mxf.ElementKey(mxf.DataItem, count, mxf.VBIElement, 2),
			name:      "VBI",
			data:      mxf.DataData,
			container: mxf.VBIContainer,
		})
	}
	l.partitionFrames = int64(partitioner.Frames(d.Format.Rate.Num, d.Format.Rate.Den))
	l.headSize = int64(disk.Page + klv.Padded(l.newIndex().Size(int(l.partitionFrames)), disk.Page))
	return l, nil
}

func (d *Description) alwaysHasVBI() bool { return d.Format.Rate.Base()%25 == 0 }

func (l *layout) soundElements() []element { return l.elements[1:l.anc] }

// uid derives an ID from a name. Closing and recovering thus give each set the
// instance UID that it had in the open header (ST 377-1 §9.3.2).
func (l *layout) uid(name string) uuid.UUID { return uuid.NewSHA1(l.id, []byte(name)) }

// recording marks this file's content packages.
func (l *layout) recording() uint32 { return binary.BigEndian.Uint32(l.id[:]) }

// newIndex gives every element after the picture a slice, since any may vary in size.
func (l *layout) newIndex() *indexer.Table {
	deltas := []indexer.Delta{{}, {ElementDelta: pictureOffset - klv.HeaderSize}}
	for slice := 1; slice < len(l.elements); slice++ {
		deltas = append(deltas, indexer.Delta{Slice: uint8(slice)})
	}
	return indexer.NewTable(indexer.Segment{
		InstanceUID: l.uid("index"), EditRateNum: l.Format.Rate.Num, EditRateDen: l.Format.Rate.Den,
		IndexSID: indexSID, BodySID: essenceSID, SliceCount: len(l.elements) - 1, Deltas: deltas,
	})
}

// soundBytes is the size of a sound element's value in a frame.
func (l *layout) soundBytes(e element, frame int64) int {
	return l.Samples(frame) * e.channels * l.SampleBits / 8
}

// dataOffset is where the ANC element's key lies in a frame's content package.
func (l *layout) dataOffset(frame int64, picture int) int {
	return pictureOffset + picture + len(l.soundElements())*klv.HeaderSize +
		l.Samples(frame)*l.Format.Channels*l.SampleBits/8
}

// packageSize is the size of a content package, given the bytes in its picture and data values.
func (l *layout) packageSize(frame int64, picture, data int) int {
	return klv.Padded(l.dataOffset(frame, picture)+(len(l.elements)-l.anc)*klv.HeaderSize+data, disk.Page)
}

// leastPackageSize is packageSize with nothing in the elements that may be empty.
func (l *layout) leastPackageSize(frame int64) int64 {
	picture := l.Format.PictureBytes()
	if l.Coding.compressed() {
		picture = 0
	}
	return int64(l.packageSize(frame, picture, (len(l.elements)-l.anc)*len(noData)))
}

// BytesPerFrame is about how much of the disk each frame takes if it is not compressed.
func (d *Description) BytesPerFrame() int64 {
	f := d.Format
	data := disk.Page / 2
	if f.SD() {
		data += usualVBIBytes
	}
	return int64(klv.Padded(pictureOffset+f.PictureBytes()+f.Samples(0)*f.Channels*d.SampleBits/8+data, disk.Page))
}

// containers lists the essence container labels of a file with these streams.
func (l *layout) containers(streams []*stream) []klv.UL {
	labels := []klv.UL{mxf.MultipleContainer}
	add := func(label klv.UL) {
		if !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	for _, e := range l.elements {
		add(e.container)
	}
	for _, s := range streams {
		if s.essence != nil {
			add(s.essence.container)
		}
	}
	return labels
}

// pattern is OP1b if a stream is essence (AS-07 §6.2.4.2).
func pattern(streams []*stream) klv.UL {
	if slices.ContainsFunc(streams, func(s *stream) bool { return s.essence != nil }) {
		return mxf.OP1b
	}
	return mxf.OP1a
}

// newPack returns a pack with the values that all of a file's packs share.
func (l *layout) newPack(status partitioner.Status, streams []*stream) partitioner.Pack {
	p := partitioner.Pack{
		Status:             status,
		MajorVersion:       1,
		MinorVersion:       3,
		KAGSize:            1,
		OperationalPattern: pattern(streams),
	}
	for _, label := range l.containers(streams) {
		p.EssenceContainers = append(p.EssenceContainers, label)
	}
	return p
}
