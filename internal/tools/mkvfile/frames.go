package mkvfile

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"recorderd/capture"
	"recorderd/internal/codec"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/wrapper"
)

// AudioTracks returns the number of channels in each audio track, which is as in the master.
func AudioTracks(d *wrapper.Description) (tracks []int) {
	width := 2
	if d.Mono {
		width = 1
	}
	for left := d.Format.Channels; left > 0; left -= width {
		tracks = append(tracks, min(width, left))
	}
	return tracks
}

// Cadence returns the numbers of samples in a recording's first frames.
func Cadence(d *wrapper.Description) (c matroska.Cadence) {
	for i := range c {
		if d.Format.Channels > 0 {
			c[i] = d.Samples(int64(i))
		}
	}
	return c
}

// SplitAudio returns the little-endian PCM of each track.
func SplitAudio(d *wrapper.Description, audio []int32) (tracks [][]byte) {
	first := 0
	for _, channels := range AudioTracks(d) {
		pcm := make([]byte, 0, len(audio)/d.Format.Channels*channels*d.SampleBits/8)
		for at := first; at < len(audio); at += d.Format.Channels {
			for _, sample := range audio[at : at+channels] {
				if d.SampleBits == 24 {
					pcm = append(pcm, byte(sample>>8))
				}
				pcm = append(pcm, byte(sample>>16), byte(sample>>24))
			}
		}
		tracks = append(tracks, pcm)
		first += channels
	}
	return tracks
}

// joinAudio is the inverse of SplitAudio.
func joinAudio(d *wrapper.Description, frame int64, tracks []matroska.Block) []int32 {
	audio := make([]int32, d.Samples(frame)*d.Format.Channels)
	width := d.SampleBits / 8
	first := 0
	for i, channels := range AudioTracks(d) {
		pcm := tracks[i].Data
		for at := first; at < len(audio); at += d.Format.Channels {
			for c := range channels {
				audio[at+c] = int32(pcm[width-1])<<24 | int32(pcm[width-2])<<16
				if width == 3 {
					audio[at+c] |= int32(pcm[0]) << 8
				}
				pcm = pcm[width:]
			}
		}
		first += channels
	}
	return audio
}

// Store returns the record of a frame whose picture is FFV1, and whose audio is the PCM of each track.
func Store(f *codec.Frame, tracks [][]byte) *reversible.Frame {
	stored := &reversible.Frame{ANC: f.ANC, VBI: f.VBI, Padding: f.Padding, Fixed: reversible.Fixed{
		BlockCRC: crc32c.Update(0, f.Data), PictureCRC: f.PackedCRC,
		MasterCRC: f.StoredCRC, MasterBytes: uint32(f.StoredBytes),
		Timecodes: f.Timecodes, Faults: uint16(f.Faults), Samples: uint32(f.Samples), Audible: f.Audible,
		VITCLine: uint16(f.VITCLine), LTCChannel: uint8(f.LTCChannel),
		ShapeKnown: f.Shape.Known, Wide: f.Shape.Wide, SecondFieldFirst: f.Shape.SecondFieldFirst,
		FaintLTC: f.Signals.FaintLTC, Unreadable: uint8(f.Signals.Unreadable), DriftPPM: int16(f.Signals.DriftPPM),
		Coded: f.Signals.Coded,
	}}
	for _, pcm := range tracks {
		stored.AudioCRCs = append(stored.AudioCRCs, crc32c.Update(0, pcm))
	}
	return stored
}

// restore is the inverse of Store.
func restore(number int64, f *reversible.Frame) wrapper.Record {
	return wrapper.Record{
		Number: number, Audible: f.Audible, StoredCRC: f.MasterCRC, StoredBytes: int(f.MasterBytes),
		Frame: wrapper.Frame{
			ANC: f.ANC, VBI: f.VBI, Timecodes: f.Timecodes, Faults: capture.Faults(f.Faults), Samples: int(f.Samples),
			VITCLine: int(f.VITCLine), LTCChannel: int(f.LTCChannel),
			Shape: wrapper.Shape{Known: f.ShapeKnown, Wide: f.Wide, SecondFieldFirst: f.SecondFieldFirst},
			Signals: wrapper.Signals{
				Coded: f.Coded, Unreadable: capture.Waveforms(f.Unreadable), DriftPPM: int(f.DriftPPM), FaintLTC: f.FaintLTC,
			},
		},
	}
}

// Records returns one frame's record after another, and then io.EOF.
type Records func() (*reversible.Frame, error)

// Records reads the records from a frame on. In a file of release 0.1.0 they have only timecodes and faults.
func (r *Recording) Records(first int64) (next Records, err error) {
	switch {
	case r.IsRelease():
		next, err = r.releaseRecords()
	case r.Lacks != nil:
		return nil, r.Lacks
	default:
		var records *reversible.Reader
		records, err = reversible.NewReader(r.Content(r.stored))
		next = records.Next
	}
	for ; first > 0 && err == nil; first-- {
		_, err = next()
	}
	return next, err
}

// EachRecord implements wrapper.Source.
func (r *Recording) EachRecord(first, end int64, use func(*wrapper.Record) error) error {
	next, err := r.Records(first)
	for number := first; number < end && err == nil; number++ {
		var f *reversible.Frame
		f, err = next()
		if err == nil {
			record := restore(number, f)
			err = use(&record)
		}
	}
	return err
}

// Read returns the frames from first up to end, and an error at the first that is damaged.
// If strict is set, damage anywhere else is an error too, and the file is read to its end.
func (r *Recording) Read(ctx context.Context, first, end int64, strict bool) (codec.Frames, error) {
	d := r.Description()
	var elsewhere error
	frames, err := r.ReadFrames(ctx, matroska.ReadOptions{
		First: first, Cadence: Cadence(&d), OnDamage: func(d matroska.Damage) { elsewhere = cmp.Or(elsewhere, error(d)) },
	})
	if err != nil {
		return nil, err
	}
	records, err := r.Records(first)
	if err != nil {
		return nil, err
	}
	number := first
	return func() (*codec.Frame, error) {
		if number == end && !strict {
			return nil, io.EOF
		}
		found, err := frames.Next()
		stored, recordErr := records()
		switch {
		case number == end && errors.Is(err, io.EOF) && errors.Is(recordErr, io.EOF):
			return nil, cmp.Or(elsewhere, io.EOF)
		case number == end && (err == nil || recordErr == nil):
			return nil, fmt.Errorf("it has more than %d frames", end)
		case number < end && errors.Is(err, io.EOF):
			return nil, fmt.Errorf("frame %d is missing", number)
		case recordErr != nil && !errors.Is(recordErr, io.EOF):
			return nil, recordErr
		case err != nil:
			return nil, err
		}
		number++
		return r.join(&d, found, stored)
	}, nil
}

func (r *Recording) join(d *wrapper.Description, found *matroska.Frame, s *reversible.Frame) (*codec.Frame, error) {
	sums := s
	if r.Lacks != nil {
		sums = nil
	}
	if wrong := sums.Mismatches(found); wrong != nil {
		return nil, fmt.Errorf("in frame %d, %s", found.Number, wrong[0].Message)
	}
	f := &codec.Frame{Record: restore(found.Number, s), Data: found.Picture.Data}
	f.Padding = s.Padding
	f.PackedCRC = s.PictureCRC
	f.CheckPacked = r.Lacks == nil
	f.Sound = joinAudio(d, found.Number, found.Audio)
	return f, nil
}
