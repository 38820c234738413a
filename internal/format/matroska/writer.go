package matroska

import (
	"cmp"
	"errors"
	"hash/crc32"
	"io"
	"slices"
	"time"

	"github.com/google/uuid"
)

// seekRoom is kept at the start of the segment for the SeekHead.
const seekRoom = 192

// Writer writes a file from start to end. Before Finish, the file is a valid live stream.
type Writer struct {
	header Header
	out    io.Writer
	err    error
	id     uuid.UUID
	at     int64 // from the start of the segment's data
	frames int64
	// segment is where the segment's data begins in the file, and lateTags where the last tags do.
	segment, lateTags int64

	seeks, lastSeek, cues, scratch []byte
}

// Attachment is a file to embed.
type Attachment struct {
	Name, MediaType, Description string
	Content                      io.ReaderAt
	Size                         int64
}

// NewWriter writes the start of a file. If that fails, the first WriteFrame returns the error.
func NewWriter(out io.Writer, h Header) *Writer {
	w := &Writer{header: h, out: out, id: uuid.New()}
	w.write(append(ebmlHeader(), idSegment.head(unknownSize)...))
	w.segment = w.at
	w.at = 0
	w.write(void(seekRoom))
	w.writeWithSeek(idInfo, h.info(w.id, 0))
	w.writeWithSeek(idTracks, h.tracks())
	w.writeWithSeek(idTags, tagsElement(h.Tags))
	return w
}

func (w *Writer) write(b []byte) {
	if w.err == nil {
		_, w.err = w.out.Write(b)
		w.at += int64(len(b))
	}
}

func (w *Writer) writeWithSeek(i id, element []byte) {
	if len(element) > 0 {
		seek := idSeek.element(idSeekID.number(int64(i)), idSeekPosition.number(w.at))
		if i == idAttachments { // FFmpeg follows no entry after one that it cannot load
			w.lastSeek = seek
		} else {
			w.seeks = append(w.seeks, seek...)
		}
		w.write(element)
	}
}

// Audio is a block of an audio track: PCM, or one FLAC frame.
type Audio struct {
	// Track counts the audio tracks from 0.
	Track int
	// After is how long after the frame's start it begins.
	After time.Duration
	Data  []byte
}

// WriteFrame appends a coded picture, and the blocks of audio that begin during it.
func (w *Writer) WriteFrame(picture []byte, audio ...Audio) error {
	now := w.header.timestamp(w.frames)
	parts := [][]byte{idTimestamp.number(now)}
	add := func(track int, after int64, data []byte) {
		const keyframe = 0x80
		head := append(idSimpleBlock.head(int64(4+len(data))), 0x80|byte(track), byte(after>>8), byte(after), keyframe)
		parts = append(parts, head, data)
	}
	add(videoTrack, 0, picture)
	for _, a := range audio {
		start := w.header.Format.Rate.Duration(w.frames) + a.After
		add(videoTrack+1+a.Track, int64(start.Round(tick)/tick)-now, a.Data)
	}
	if w.frames%int64(w.header.Format.Rate.Base()) == 0 { // a cue for each second keeps ten hours under 1 MB
		w.cues = append(w.cues, idCuePoint.element(idCueTime.number(now),
			idCueTrackPositions.element(idCueTrack.number(videoTrack), idCueClusterPosition.number(w.at)))...)
	}
	w.scratch = idCluster.appendChecked(w.scratch[:0], parts...)
	w.write(w.scratch)
	w.frames++
	return w.err
}

// End is what a file gains after its last frame.
type End struct {
	Attachments []Attachment
	// Tags are the last bytes of the file, so that RewriteTags can change them after all else has been read.
	Tags map[string]string
	// FLAC replaces that of the Header, and has the same sizes.
	FLAC [][]byte
}

// Finish appends the cues and e. Then it uses file to rewrite the start with the final sizes.
func (w *Writer) Finish(file io.WriterAt, e End) error {
	w.writeWithSeek(idCues, idCues.appendChecked(nil, w.cues))
	if len(e.Attachments) > 0 {
		w.writeAttachments(split(e.Attachments))
	}
	w.lateTags = w.segment + w.at
	w.writeWithSeek(idTags, tagsElement(e.Tags))
	w.header.FLAC = e.FLAC
	if w.err != nil {
		return w.err
	}
	seeks := idSeekHead.appendChecked(nil, w.seeks, w.lastSeek)
	start := slices.Concat(ebmlHeader(), be.AppendUint64(shortest(uint64(idSegment)), 1<<56|uint64(w.at)),
		seeks, void(seekRoom-len(seeks)), w.header.info(w.id, w.frames), w.header.tracks())
	_, err := file.WriteAt(start, 0)
	return err
}

// TagsOffset is where the tags of End begin in the finished file.
func (w *Writer) TagsOffset() int64 { return w.lateTags }

// RewriteTags replaces the tags of End by others of the same size.
func (w *Writer) RewriteTags(file io.WriterAt, tags map[string]string) error {
	element := tagsElement(tags)
	if w.lateTags+int64(len(element)) != w.segment+w.at {
		return errors.New("matroska: the new tags differ in size from the old")
	}
	_, err := file.WriteAt(element, w.lateTags)
	return err
}

// writeAttachments reads each file twice, since the checksum comes first and a file may be large.
func (w *Writer) writeAttachments(attachments []Attachment) {
	copyAll := func(to io.Writer) (size int64) {
		for i, a := range attachments {
			var description []byte
			if a.Description != "" {
				description = idFileDescription.text(a.Description)
			}
			fields := slices.Concat(
				description,
				idFileName.text(a.Name),
				idFileMediaType.text(a.MediaType),
				idFileUID.number(int64(i+1)),
				idFileData.head(a.Size),
			)
			head := append(idAttachedFile.head(int64(len(fields))+a.Size), fields...)
			_, headErr := to.Write(head)
			_, err := io.CopyN(to, io.NewSectionReader(a.Content, 0, a.Size), a.Size)
			size += int64(len(head)) + a.Size
			w.err = cmp.Or(w.err, headErr, err)
		}
		return size
	}
	sum := crc32.NewIEEE()
	size := copyAll(sum)
	w.writeWithSeek(idAttachments, append(idAttachments.head(crcSize+size), crcElement(sum.Sum32())...))
	w.at += copyAll(w.out)
}
