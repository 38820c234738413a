package transcode

import (
	"context"
	"crypto/md5"
	"hash"
	"slices"
	"time"

	"recorderd/internal/codec"
	"recorderd/internal/format/matroska"
	"recorderd/internal/tools/mkvfile"
	"recorderd/wrapper"
)

// flacTracks encodes the audio of a Matroska output. It holds each picture until the FLAC frames
// that begin during it have come back, so that they share its cluster.
type flacTracks struct {
	encoder *codec.FLACEncoder
	cadence matroska.Cadence
	tracks  []flacTrack
	// pictures wait, from frame on. If over most do, the encoder is waited for.
	pictures [][]byte
	frame    int64
	most     int
}

type flacTrack struct {
	matroska.FLACStream
	md5 hash.Hash
	// frames wait. The first of them begins at the sample start.
	frames [][]byte
	start  int64
}

func newFLACTracks(ctx context.Context, d *wrapper.Description, frames int64) (*flacTracks, error) {
	channels := mkvfile.AudioTracks(d)
	encoder, err := codec.NewFLACEncoder(ctx, d.Format.SampleRate, d.SampleBits, channels)
	if err != nil {
		return nil, err
	}
	// FFmpeg holds back a few tenths of a second at most.
	t := &flacTracks{encoder: encoder, cadence: mkvfile.Cadence(d), most: d.Format.Rate.Base()}
	for _, n := range channels {
		t.tracks = append(t.tracks, flacTrack{md5: md5.New(), FLACStream: matroska.FLACStream{
			BlockSize: encoder.BlockSize, SampleRate: d.Format.SampleRate, Channels: n, SampleBits: d.SampleBits,
			Samples: t.cadence.Before(frames),
		}})
	}
	return t, nil
}

// private returns the CodecPrivate of each track, with the MD5 so far. It returns nil for a nil t.
func (t *flacTracks) private() (all [][]byte) {
	if t == nil {
		return nil
	}
	for _, track := range t.tracks {
		track.MD5 = [md5.Size]byte(track.md5.Sum(nil))
		all = append(all, track.Private())
	}
	return all
}

func (t *flacTracks) write(w *matroska.Writer, f *codec.Frame, pcm [][]byte) error {
	for i := range t.tracks {
		t.tracks[i].md5.Write(pcm[i])
	}
	t.pictures = append(t.pictures, slices.Clone(f.Data)) // its memory has the size of a picture that is not coded
	if err := t.encoder.Write(f.Sound); err != nil {
		return err
	}
	return t.drain(w, t.most)
}

func (t *flacTracks) flush(w *matroska.Writer) error {
	if err := t.encoder.Flush(); err != nil {
		return err
	}
	return t.drain(w, 0)
}

// drain writes the pictures whose audio is at hand, and waits for the encoder until at most keep are left.
func (t *flacTracks) drain(w *matroska.Writer, keep int) error {
	for len(t.pictures) > 0 {
		end := t.cadence.Before(t.frame + 1)
		isShort := func(k flacTrack) bool { return k.start+int64(len(k.frames)*k.BlockSize) < end }
		if !slices.ContainsFunc(t.tracks, isShort) {
			if err := t.writeFrame(w, end); err != nil {
				return err
			}
			continue
		}
		if len(t.pictures) <= keep && !t.encoder.Ready() {
			return nil
		}
		coded, err := t.encoder.Next()
		if err != nil {
			return err
		}
		t.tracks[coded.Track].frames = append(t.tracks[coded.Track].frames, coded.Data)
	}
	return nil
}

// writeFrame writes the oldest picture, with the FLAC frames that begin before the sample end.
func (t *flacTracks) writeFrame(w *matroska.Writer, end int64) error {
	var blocks []matroska.Audio
	for i := range t.tracks {
		for k := &t.tracks[i]; k.start < end; k.start += int64(k.BlockSize) {
			after := time.Duration(k.start-t.cadence.Before(t.frame)) * time.Second / time.Duration(k.SampleRate)
			blocks = append(blocks, matroska.Audio{Track: i, After: after, Data: k.frames[0]})
			k.frames = slices.Delete(k.frames, 0, 1)
		}
	}
	slices.SortStableFunc(blocks, func(a, b matroska.Audio) int { return int(a.After - b.After) })
	picture := t.pictures[0]
	t.pictures = slices.Delete(t.pictures, 0, 1)
	t.frame++
	return w.WriteFrame(picture, blocks...)
}
