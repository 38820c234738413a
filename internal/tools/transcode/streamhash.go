package transcode

import (
	"crypto/md5"
	"encoding/hex"
	"hash"

	"recorderd/internal/codec"
	"recorderd/internal/format/reversible"
	"recorderd/internal/signal/pixels"
	"recorderd/internal/tools/mkvfile"
	"recorderd/wrapper"
)

// streamHashes are what "ffmpeg -i FILE -map 0 -f streamhash -hash md5" gives for the picture and the first audio
// track. That command hashes the decoded planes, and the audio cut to 16 bits.
type streamHashes struct {
	description  *wrapper.Description
	video, audio hash.Hash
	planar, pcm  []byte
}

func newStreamHashes(d *wrapper.Description) *streamHashes {
	return &streamHashes{
		description: d, video: md5.New(), audio: md5.New(), planar: make([]byte, pixels.LayoutOf(d.Format).Bytes),
	}
}

func (h *streamHashes) add(f *codec.Frame) {
	d := h.description
	pixels.Unpack(d.Format, h.planar, f.Data)
	h.video.Write(h.planar)
	h.pcm = h.pcm[:0]
	tracks := mkvfile.AudioTracks(d)
	for at := 0; at < len(f.Sound); at += d.Format.Channels {
		for _, sample := range f.Sound[at:][:tracks[0]] {
			h.pcm = append(h.pcm, byte(sample>>16), byte(sample>>24))
		}
	}
	h.audio.Write(h.pcm)
}

func (h *streamHashes) tags() map[string]string {
	tags := map[string]string{reversible.VideoHashTag: hex.EncodeToString(h.video.Sum(nil))}
	if h.description.Format.Channels > 0 {
		tags[reversible.AudioHashTag] = hex.EncodeToString(h.audio.Sum(nil))
	}
	return tags
}
