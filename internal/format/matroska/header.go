package matroska

import (
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"recorderd/capture"
	"recorderd/internal/version"
)

// Header describes a file.
type Header struct {
	Format capture.Format
	// Configuration is FFV1's configuration record.
	Configuration []byte
	TopFieldFirst bool
	// Aspect is that of the whole picture.
	Aspect [2]int

	// Audio has the number of channels in each audio track.
	Audio      []int
	SampleBits int
	// FLAC has the CodecPrivate of each audio track. It is nil for PCM.
	FLAC [][]byte
	// Language is an RFC 5646 tag.
	Language string

	Title   string
	Created time.Time
	Tags    map[string]string
}

const (
	tick       = time.Millisecond
	videoTrack = 1
	// applicationName comes before the version in MuxingApp and WritingApp.
	applicationName = "recorderd "

	videoType = 1
	audioType = 2
)

// The codec IDs.
const (
	FFV1 = "V_FFV1"
	PCM  = "A_PCM/INT/LIT"
	FLAC = "A_FLAC"
)

// The values of FlagInterlaced and FieldOrder.
const (
	interlaced             = 1
	progressive            = 2
	topFirstInterleaved    = 9
	bottomFirstInterleaved = 14
)

// epoch is that of dates (RFC 8794 §7.6).
var epoch = time.Date(2001, 1, 1, 0, 0, 0, 0, time.UTC)

func (h *Header) timestamp(frame int64) int64 {
	return int64(h.Format.Rate.Duration(frame).Round(tick) / tick)
}

func ebmlHeader() []byte {
	return idEBML.element(idDocType.text("matroska"), idDocTypeVersion.number(4), idDocTypeReadVersion.number(2))
}

// info returns the Info element. Its size does not depend on frames, so that Finish can overwrite it.
func (h *Header) info(segment uuid.UUID, frames int64) []byte {
	application := applicationName + version.String()
	parts := [][]byte{
		idSegmentUUID.element(segment[:]),
		idTimestampScale.number(int64(tick)),
		idMuxingApp.text(application),
		idWritingApp.text(application),
	}
	if h.Title != "" {
		parts = append(parts, idTitle.text(h.Title))
	}
	if !h.Created.IsZero() {
		parts = append(parts, idDate.element(be.AppendUint64(nil, uint64(h.Created.Sub(epoch)))))
	}
	duration := void(len(idDuration.float(0)))
	if frames > 0 {
		duration = idDuration.float(float64(h.Format.Rate.Duration(frames)) / float64(tick))
	}
	return idInfo.appendChecked(nil, append(parts, duration)...)
}

// void returns a Void element of size bytes, which must be at least 9.
func void(size int) []byte {
	return append(be.AppendUint64([]byte{byte(idVoid)}, 1<<56|uint64(size-9)), make([]byte, size-9)...)
}

func (h *Header) tracks() []byte {
	entry := func(number int, kind int64, codec, language string, more ...[]byte) []byte {
		return idTrackEntry.element(
			idTrackNumber.number(int64(number)),
			idTrackUID.number(int64(number)),
			idTrackType.number(kind),
			idFlagLacing.number(0),
			idLanguage.text(language),
			idCodecID.text(codec),
			slices.Concat(more...),
		)
	}
	entries := entry(videoTrack, videoType, FFV1, undetermined,
		idDefaultDuration.number(int64(h.Format.Rate.Duration(1))), h.video(), idCodecPrivate.element(h.Configuration))
	for i, channels := range h.Audio {
		codec := PCM
		var private []byte
		if h.FLAC != nil {
			codec = FLAC
			private = idCodecPrivate.element(h.FLAC[i])
		}
		entries = append(entries, entry(
			videoTrack+1+i,
			audioType,
			codec,
			languageCode(h.Language),
			idFlagDefault.number(int64(1-min(i, 1))),
			idAudio.element(
				idSamplingFrequency.float(float64(h.Format.SampleRate)),
				idChannels.number(int64(channels)),
				idBitDepth.number(int64(h.SampleBits)),
			),
			private,
		)...)
	}
	return idTracks.appendChecked(nil, entries)
}

func (h *Header) video() []byte {
	const aspectRatio = 3
	f := h.Format
	scan := idFlagInterlaced.number(progressive)
	switch {
	case f.Interlaced && h.TopFieldFirst:
		scan = append(idFlagInterlaced.number(interlaced), idFieldOrder.number(topFirstInterleaved)...)
	case f.Interlaced:
		scan = append(idFlagInterlaced.number(interlaced), idFieldOrder.number(bottomFirstInterleaved)...)
	}
	// ITU-T H.273 gives each of these standards the same number for its primaries and for its matrix.
	const (
		identity      = 0
		bt709         = 1
		bt601Lines625 = 5
		bt601Lines525 = 6
	)
	const broadcastRange = 1
	primaries := int64(bt709)
	switch f.Height {
	case 486:
		primaries = bt601Lines525
	case 576:
		primaries = bt601Lines625
	}
	matrix := primaries
	if f.Pixels == capture.R210 {
		matrix = identity
	}
	return idVideo.element(
		idPixelWidth.number(int64(f.Width)),
		idPixelHeight.number(int64(f.Height)),
		scan,
		idDisplayWidth.number(int64(h.Aspect[0])),
		idDisplayHeight.number(int64(h.Aspect[1])),
		idDisplayUnit.number(aspectRatio),
		idColour.element(
			idMatrix.number(matrix),
			idRange.number(broadcastRange),
			idTransfer.number(bt709),
			idPrimaries.number(primaries),
		),
	)
}

func tagsElement(values map[string]string) []byte {
	var tags []byte
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if value := values[name]; value != "" {
			tags = append(tags, idSimpleTag.element(idTagName.text(name), idTagString.text(value))...)
		}
	}
	if tags == nil {
		return nil
	}
	return idTags.appendChecked(nil, idTag.element(idTargets.element(), tags))
}
