package matroska

import (
	"cmp"
	"hash/crc32"
	"io"
	"slices"

	"github.com/google/uuid"
)

// seekRoom is kept at the start of the segment for the SeekHead.
const seekRoom = 160

// Writer writes a file from start to end. Before Finish, the file is a valid live stream.
type Writer struct {
	header Header
	out    io.Writer
	err    error
	id     uuid.UUID
	at     int64 // from the start of the segment's data
	frames int64

	seeks, cues, scratch []byte
}

// Attachment is a file to embed.
type Attachment struct {
	Name, MediaType string
	Content         io.ReaderAt
	Size            int64
}

// NewWriter writes the start of a file. If that fails, the first WriteFrame returns the error.
func NewWriter(out io.Writer, h Header) *Writer {
	w := &Writer{header: h, out: out, id: uuid.New()}
	w.write(append(ebmlHeader(), idSegment.head(unknownSize)...))
	w.at = 0
	w.write(void(seekRoom))
	w.writeWithSeek(idInfo, h.info(w.id, 0))
	w.writeWithSeek(idTracks, h.tracks())
	w.writeWithSeek(idTags, h.tags())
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
		w.seeks = append(w.seeks, idSeek.element(idSeekID.number(int64(i)), idSeekPosition.number(w.at))...)
		w.write(element)
	}
}

// WriteFrame appends a coded picture and then the PCM of each audio track.
func (w *Writer) WriteFrame(blocks ...[]byte) error {
	const keyframe = 0x80
	now := w.header.timestamp(w.frames)
	parts := [][]byte{idTimestamp.number(now)}
	for i, block := range blocks {
		head := append(idSimpleBlock.head(int64(4+len(block))), 0x80|byte(videoTrack+i), 0, 0, keyframe)
		parts = append(parts, head, block)
	}
	w.cues = append(w.cues, idCuePoint.element(idCueTime.number(now),
		idCueTrackPositions.element(idCueTrack.number(videoTrack), idCueClusterPosition.number(w.at)))...)
	w.scratch = idCluster.appendChecked(w.scratch[:0], parts...)
	w.write(w.scratch)
	w.frames++
	return w.err
}

// Finish appends the cues and attachments. Then it uses file to rewrite the start with the final sizes.
func (w *Writer) Finish(file io.WriterAt, attachments []Attachment) error {
	w.writeWithSeek(idCues, idCues.appendChecked(nil, w.cues))
	if len(attachments) > 0 {
		w.writeAttachments(attachments)
	}
	if w.err != nil {
		return w.err
	}
	seeks := idSeekHead.appendChecked(nil, w.seeks)
	start := slices.Concat(ebmlHeader(), be.AppendUint64(shortest(uint64(idSegment)), 1<<56|uint64(w.at)),
		seeks, void(seekRoom-len(seeks)), w.header.info(w.id, w.frames))
	_, err := file.WriteAt(start, 0)
	return err
}

// writeAttachments reads each file twice, since the checksum comes first and a file may be large.
func (w *Writer) writeAttachments(attachments []Attachment) {
	copyAll := func(to io.Writer) (size int64) {
		for i, a := range attachments {
			fields := slices.Concat(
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
