package reversible

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/matroska"
)

// GzipNote is the description of an attachment that we gzipped. It tells that from a file that came gzipped.
const GzipNote = "Gzipped by recorderd"

// The tags of the stream hashes, which are written last.
const (
	VideoHashTag = "VIDEO_STREAM_HASH"
	AudioHashTag = "AUDIO_STREAM_HASH"
)

// TagsCRC returns the value for Header.TagsCRC.
func TagsCRC(title string, tags map[string]string) uint32 {
	sum := crc32c.Update(0, []byte(title))
	for _, name := range slices.Sorted(maps.Keys(tags)) {
		if tags[name] != "" && name != VideoHashTag && name != AudioHashTag {
			sum = crc32c.Update(sum, []byte("\x00"+name+"\x00"+tags[name]))
		}
	}
	return sum
}

// maxUnlisted is the most that a gzipped attachment may hold if no Header gives its size.
// The timecodes of ten hours at 60 frames a second take a tenth of it.
const maxUnlisted = 8 << 30

// ListFiles returns every attachment but the reversible one. Those that h does not list, such as the report,
// have no role and no checksum, and a size of -1 if they are gzipped. h may be nil.
func ListFiles(f *matroska.File, h *Header) (files []File) {
	if h != nil {
		files = slices.Clone(h.Files)
	}
	listed := map[string]bool{Name: true}
	for _, file := range files {
		listed[file.Attachment] = true
	}
	for _, s := range f.Attachments {
		file := File{Name: s.Name, Attachment: s.Name, Size: s.Size}
		if s.Description == GzipNote {
			file = File{Name: strings.TrimSuffix(s.Name, ".gz"), Attachment: s.Name, Gzipped: true, Size: -1}
		}
		if !listed[s.Name] {
			files = append(files, file)
		}
	}
	return files
}

// Open reads the file as it was before it was attached. It gives at most the stated size, and tests no SHA-256.
func (file *File) Open(f *matroska.File) (io.Reader, error) {
	stored := f.Attachment(file.Attachment)
	if stored == nil {
		return nil, fmt.Errorf("the attachment %s is missing", file.Attachment)
	}
	if !file.Gzipped {
		return f.Content(stored), nil
	}
	unpacked, err := gzip.NewReader(f.Content(stored))
	if err != nil {
		return nil, file.damaged(err)
	}
	left := file.Size
	if left < 0 {
		left = maxUnlisted
	}
	return &boundedFile{file, unpacked, left}, nil
}

func (file *File) damaged(cause error) error {
	return fmt.Errorf("the attachment %s is damaged: %s", file.Attachment, cause.Error())
}

type boundedFile struct {
	file *File
	in   io.Reader
	left int64
}

func (b *boundedFile) Read(p []byte) (int, error) {
	n, err := b.in.Read(p)
	b.left -= int64(n)
	if b.left < 0 {
		return 0, b.file.damaged(errors.New("it holds more than its stated size"))
	}
	if err != nil && !errors.Is(err, io.EOF) {
		return n, b.file.damaged(err)
	}
	return n, err
}

// CopyTo writes the file as it was before it was attached, and tests its checksum.
func (file *File) CopyTo(to io.Writer, f *matroska.File) error {
	content, err := file.Open(f)
	if err != nil {
		return err
	}
	sum := sha256.New()
	if _, err := io.Copy(io.MultiWriter(to, sum), content); err != nil {
		return err
	}
	if file.SHA256 != "" && hex.EncodeToString(sum.Sum(nil)) != file.SHA256 {
		return file.damaged(errors.New("it fails its SHA-256"))
	}
	return nil
}
