package matroska

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"
)

// maxWaiting is how many bytes of pictures, or of audio, may wait for the other.
const maxWaiting = 256 << 20

// Cadence has the audio samples of frames 0 to 4. At every frame rate, the counts repeat after five frames.
type Cadence [5]int

// Before returns the number of samples before a frame.
func (c Cadence) Before(frame int64) (samples int64) {
	for i, n := range c {
		samples += (frame + int64(len(c)-1-i)) / int64(len(c)) * int64(n)
	}
	return samples
}

// Frame is a picture and its audio. The Data of a Block that is lost is nil.
type Frame struct {
	Number  int64
	Picture Block
	// Audio has the little-endian PCM of each track. Each Offset is that of the block with the first sample.
	Audio []Block
	// Damaged is set if the picture's cluster, which begins at Cluster, fails its CRC-32.
	Damaged bool
	Cluster int64
	// Flipped is the offset of a single changed bit that would explain that, or 0.
	Flipped int64
}

// ReadOptions say how frames are read.
type ReadOptions struct {
	First int64
	// Cadence cuts the audio into frames. If it is zero, each frame gets the PCM of its own cluster, and no FLAC.
	Cadence Cadence
	// OnDamage is told of all damage but a Frame's own, and that which Open noticed.
	OnDamage func(Damage)
}

// FrameReader puts frames together, however a muxer has cut up the audio.
type FrameReader struct {
	walker
	cadence Cadence
	number  int64 // of the next frame to return
	last    int64 // the frame of the last picture that was read
	// following is the frame of the next cluster, if each has one.
	following int64
	ended     bool

	pictures     []*Frame
	pictureBytes int
	tracks       []audioQueue
}

// audioQueue holds the samples of one track that have been read and not yet returned.
type audioQueue struct {
	Track
	width  int // of a sample of all channels
	pieces []piece
	bytes  int
	// next is the sample after the last piece. It is -1 after damage, when a timestamp must give it.
	next int64
}

type piece struct {
	Block
	start, end int64 // samples
}

// ReadFrames starts a pass through the file.
func (f *File) ReadFrames(ctx context.Context, o ReadOptions) (*FrameReader, error) {
	r := &FrameReader{cadence: o.Cadence, number: o.First, last: -1}
	r.walker = walker{File: f, ctx: ctx, at: f.start, onDamage: o.OnDamage}
	for _, t := range f.Audio {
		if t.Codec != PCM && t.Codec != FLAC || t.SampleBits != 16 && t.SampleBits != 24 || t.Channels > maxChannels {
			return nil, fmt.Errorf("track %d is not PCM or FLAC with 16 or 24 bits and at most %d channels",
				t.Number, maxChannels)
		}
		r.tracks = append(r.tracks, audioQueue{Track: t, width: t.Channels * t.SampleBits / 8})
	}
	// Only our own blocks of PCM begin with a frame, so only their timestamps give the exact sample.
	if o.First == 0 || !f.IsOurs() {
		return r, nil
	}
	r.lose()
	const lead = time.Second // a FLAC frame may begin in an earlier cluster
	return r, r.seek(time.Duration(o.First)*f.Video.FrameDuration - lead)
}

// Checksums counts the clusters that have been tested.
func (r *FrameReader) Checksums() int64 { return r.checksums }

// Offset is how far the file has been read.
func (r *FrameReader) Offset() int64 { return r.at }

// Next returns the next frame. After the last picture, it reads the rest of the file and returns io.EOF.
func (r *FrameReader) Next() (*Frame, error) {
	for !r.ended && !r.ready() {
		c, err := r.next(true)
		r.ended = errors.Is(err, io.EOF)
		if err != nil && !r.ended {
			return nil, err
		}
		if c != nil {
			r.add(c)
		}
	}
	if len(r.pictures) == 0 {
		return nil, io.EOF
	}
	f := r.pictures[0]
	if f.Number == r.number {
		r.pictures = slices.Delete(r.pictures, 0, 1)
		r.pictureBytes -= len(f.Picture.Data) + pieceCost
	} else {
		f = &Frame{Number: r.number, Picture: Block{Offset: f.Cluster}, Cluster: f.Cluster}
	}
	if r.cadence != (Cadence{}) {
		f.Audio = nil
		for i := range r.tracks {
			f.Audio = append(f.Audio, r.tracks[i].take(r.cadence.Before(f.Number), r.cadence.Before(f.Number+1), f.Cluster))
		}
	}
	r.number++
	return f, nil
}

func (r *FrameReader) ready() bool {
	end := r.cadence.Before(r.number + 1)
	short := func(q audioQueue) bool { return end > 0 && q.next < end }
	return len(r.pictures) > 0 && (r.pictureBytes > maxWaiting || !slices.ContainsFunc(r.tracks, short))
}

func (r *FrameReader) lose() {
	for i := range r.tracks {
		r.tracks[i].next = -1
	}
}

// pieceCost is counted for each block that waits, so that empty ones are limited too.
const pieceCost = 1024

func (r *FrameReader) add(c *cluster) {
	if c.afterGap || c.damaged {
		r.lose()
	}
	frameOf := func(b Block) int64 { return r.frameAt(time.Duration(b.time) * r.scale) }
	if c.damaged && r.IsOurs() && !c.afterGap {
		following := r.following
		frameOf = func(Block) int64 { return following } // its timestamp may be what is damaged
	}
	r.following++
	var own *Frame
	for _, b := range c.blocks {
		frame := frameOf(b)
		if b.track == r.Video.Number {
			own = r.addPicture(c, b, frame)
		} else if i := slices.IndexFunc(r.Audio, func(t Track) bool { return t.Number == b.track }); i >= 0 {
			r.addAudio(&r.tracks[i], b, frame)
			if own != nil && r.tracks[i].Codec == PCM {
				own.Audio = append(own.Audio, b)
			}
		}
	}
	if c.damaged && own == nil {
		r.report(Checksum, c.offset, "a cluster is damaged")
	}
	if c.damaged {
		r.lose()
	}
}

func (r *FrameReader) addPicture(c *cluster, b Block, frame int64) *Frame {
	// No frame is smaller than this, so a later one can only be a wrong timestamp.
	const leastFrame = 16
	if frame <= r.last || frame > r.Size/leastFrame {
		r.report(Broken, b.Offset, "a picture's timestamp is out of order")
		return nil
	}
	r.last = frame
	r.following = frame + 1
	f := &Frame{Number: frame, Picture: b, Damaged: c.damaged, Cluster: c.offset, Flipped: c.flipped}
	if frame >= r.number {
		r.pictures = append(r.pictures, f)
		r.pictureBytes += len(b.Data) + pieceCost
	}
	return f
}

func (r *FrameReader) addAudio(q *audioQueue, b Block, frame int64) {
	start := q.next
	if start < 0 {
		start = r.cadence.Before(frame)
	}
	if q.Codec == FLAC {
		var err error
		b.Data, start, err = decodeFLAC(&q.Track, b.Data)
		if err != nil {
			r.onDamage(Damage{Checksum, frame, b.Offset, fmt.Sprintf("a FLAC frame of track %d is damaged", q.Number)})
			return
		}
	}
	q.next = start + int64(len(b.Data)/q.width)
	if r.cadence == (Cadence{}) || q.next <= r.cadence.Before(r.number) {
		return
	}
	if q.bytes > maxWaiting/len(r.tracks) {
		r.report(Broken, b.Offset, "the audio of track %d is too far ahead of the pictures", q.Number)
		return
	}
	q.pieces = append(q.pieces, piece{b, start, q.next})
	q.bytes += len(b.Data) + pieceCost
}

// take returns the samples from one up to another. If any is lost, it gives no data and the offset of the cluster.
func (q *audioQueue) take(from, to, cluster int64) Block {
	block := Block{Data: make([]byte, 0, int(to-from)*q.width), Offset: cluster}
	at := from
	for _, p := range q.pieces {
		if at == to || p.start > at || p.end <= at {
			continue
		}
		if at == from {
			block.Offset = p.Offset
		}
		end := min(p.end, to)
		block.Data = append(block.Data, p.Data[int(at-p.start)*q.width:int(end-p.start)*q.width]...)
		at = end
	}
	q.pieces = slices.DeleteFunc(q.pieces, func(p piece) bool {
		if p.end <= to {
			q.bytes -= len(p.Data) + pieceCost
		}
		return p.end <= to
	})
	if at < to {
		return Block{Offset: cluster}
	}
	return block
}
