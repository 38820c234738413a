package htmlreport

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"strings"

	"recorderd/internal/input/metadata"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/report"
	"recorderd/wrapper"
)

// Master is what a page says of a file, beyond its report.
type Master struct {
	Metadata map[string]string
	Devices  []wrapper.Device
	// MD5 and SHA256 are empty until the file has been read back.
	MD5, SHA256 string
}

// Describe takes a description that has its supplementary metadata.
func Describe(d wrapper.Description) Master {
	return Master{Metadata: metadata.ValuesOf(d), Devices: d.Metadata.Devices}
}

// ReadMaster describes the file at path. It is empty if that cannot be read, and a page then has only the report.
func ReadMaster(path string) Master {
	f, err := fileset.OpenPlain(path)
	if err != nil {
		return Master{}
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return Master{}
	}
	r, err := wrapper.NewReader(f, info.Size())
	if err != nil {
		return Master{}
	}
	d := r.Description()
	d.Extras.Supplementary = r.Supplementary()
	return Describe(d)
}

var checksums = regexp.MustCompile(`(?s)<dl id="checksums">.*?</dl>`)

// withChecksums returns a page that gives these. One of release 0.1.0 has no place for them, and stays as it is.
func withChecksums(page []byte, md5, sha256 string) []byte {
	var b bytes.Buffer
	_ = layout.ExecuteTemplate(&b, "checksums", Master{MD5: md5, SHA256: sha256}) // a buffer takes every write
	return checksums.ReplaceAllLiteral(page, b.Bytes())
}

// SameButForChecksums reports whether two pages differ at most in the checksums that they give.
func SameButForChecksums(a, b []byte) bool {
	return bytes.Equal(withChecksums(a, "", ""), withChecksums(b, "", ""))
}

// WriteChecksums puts the checksums in the page beside a master, if it has one.
func WriteChecksums(mxf, md5, sha256 string) error {
	page, err := os.ReadFile(fileset.HTMLReport(mxf))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	if fresh := withChecksums(page, md5, sha256); !bytes.Equal(fresh, page) {
		return disk.WriteFile(disk.OS, fileset.HTMLReport(mxf), fresh)
	}
	return nil
}

var endings = map[report.Ending]string{
	"":                     "The file does not say.",
	report.EndStop:         "It was told to stop.",
	report.EndDuration:     "It reached the duration that was asked for.",
	report.EndOutPoint:     "The tape reached the out point.",
	report.EndOfTape:       "The deck reported the end of the tape.",
	report.EndOfSource:     "The source had no more frames.",
	report.EndAutoStop:     "It stopped by itself, since the tape seemed to have ended.",
	report.EndFormatChange: "The signal changed its format, so the recording goes on in another file.",
	report.EndCodecChange:  "The codec had to change, so the recording goes on in another file.",
	report.EndFileSize:     "The file reached its size limit, so the recording goes on in another file.",
	report.EndDeckStopped:  "The tape stopped, and the deck did not report its end.",
	report.EndDeckError:    "The deck failed.",
	report.EndSourceError:  "The source failed.",
	report.EndDiskFull:     "The disk was full.",
	report.EndWriteError:   "The disk failed.",
	report.EndShutdown:     "The recorder was shut down.",
	report.EndCrash:        "The recorder was interrupted, and the file was recovered later.",
}

// Ending says why the recording ended.
func (p *page) Ending() string {
	if p.EndedBy == "" {
		return endings[""]
	}
	return strings.TrimSpace(endings[p.EndedBy] + " (" + string(p.EndedBy) + ")")
}
