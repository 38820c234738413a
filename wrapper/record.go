package wrapper

import (
	"io"
	"time"

	"github.com/google/uuid"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
)

// Record is a frame of a closed recording, with what the writer found out about it.
type Record struct {
	Frame
	// Number counts from 0 in the recording.
	Number int64
	// Audible has a bit for each channel that passes -60 dBFS. Channel 1 is the lowest bit.
	Audible uint16
	// StoredCRC and StoredBytes are the CRC-32C and the size of the picture as the master stores it.
	StoredCRC   uint32
	StoredBytes int
	// Unreadable is set if the ANC and VBI fail their checksums. Both are then nil.
	Unreadable bool
}

// Source is a closed recording, in a master or in another container. A Reader is one.
type Source interface {
	Description() Description
	Frames() int64
	// EachRecord calls use for the frames from first up to end, without their pictures and audio.
	// The Record is valid until use returns.
	EachRecord(first, end int64, use func(*Record) error) error
}

// EachRecord implements Source. It does not move r.
func (r *Reader) EachRecord(first, end int64, use func(*Record) error) error {
	walk := r.fromStart()
	if _, err := walk.Seek(first, io.SeekStart); err != nil {
		return err
	}
	for range end - first {
		if err := walk.Skip(1); err != nil {
			return err
		}
		intact, err := walk.scanner.load(&walk.at, false)
		if err != nil {
			return err
		}
		walk.frame = Frame{}
		walk.frame.restore(&walk.at.system)
		if values := walk.scanner.values; intact {
			walk.frame.ANC = values[0]
			if len(values) > 1 {
				walk.frame.VBI = values[1]
			}
		}
		record := walk.Record()
		record.Unreadable = !intact
		if err := use(&record); err != nil {
			return err
		}
	}
	return nil
}

// Record returns the frame that Next has just returned. It is valid for as long.
func (r *Reader) Record() Record {
	s := &r.at.system
	return Record{
		Frame: r.frame, Number: r.at.frame(), Audible: s.Record.Audible, StoredCRC: s.Hashes[0], StoredBytes: r.at.picture,
	}
}

// FaultOf returns the fault that the frames of an event have, or 0 if the event comes from no fault.
func FaultOf(e Event) capture.Faults {
	for _, f := range faultKinds {
		switch {
		case f.kind != e.Kind || !fromFrames(e):
		case f.fault == beforeLock:
			return capture.NoSignal
		default:
			return f.fault
		}
	}
	return 0
}

// SupplementaryXML returns the part in which a master holds e.Supplementary.
func (e *Extras) SupplementaryXML() ([]byte, error) { return marshalSupplementary(e.Supplementary) }

// Generation is one Identification set (ST 377-1 §A.3): a program that wrote or changed a master.
type Generation struct {
	Instance   uuid.UUID `json:"instance"`
	Generation uuid.UUID `json:"generation"`
	Company    string    `json:"company"`
	Product    string    `json:"product"`
	ProductID  uuid.UUID `json:"product_id"`
	Version    string    `json:"version"`
	Platform   string    `json:"platform"`
	Date       time.Time `json:"date"`
}

// Generations lists the file's generations, the oldest first.
func (r *Reader) Generations() (all []Generation) {
	for _, s := range r.footer.preface.Refs(mxf.Identifications) {
		all = append(all, Generation{
			Instance: s.UUID(mxf.InstanceUID), Generation: s.UUID(mxf.ThisGenerationUID),
			Company: s.Text(mxf.CompanyName), Product: s.Text(mxf.ProductName), ProductID: s.UUID(mxf.ProductUID),
			Version: s.Text(mxf.VersionString), Platform: s.Text(mxf.Platform), Date: s.Time(mxf.ModificationDate),
		})
	}
	return all
}

// BeginAfter is BeginFrom for a recording of which only the generations are at hand.
func (w *Writer) BeginAfter(generations []Generation, d Description) error {
	var sets []*mxf.Set
	for _, g := range generations {
		sets = append(sets, mxf.New(mxf.Identification, g.Instance).PutUUID(mxf.ThisGenerationUID, g.Generation).
			PutText(mxf.CompanyName, g.Company).PutText(mxf.ProductName, g.Product).
			PutText(mxf.VersionString, g.Version).PutUUID(mxf.ProductUID, g.ProductID).
			PutTime(mxf.ModificationDate, g.Date).PutText(mxf.Platform, g.Platform))
	}
	return w.begin(d, mxf.New(mxf.Preface, uuid.Nil).PutRefs(mxf.Identifications, sets...))
}
