package wrapper

import (
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/crc32c"
	"recorderd/internal/format/klv"
	"recorderd/internal/format/mxf"
	"recorderd/internal/storage/disk"
	"recorderd/timecode"
	"recorderd/vanc"
)

// rebuilder makes a body from the content packages in a file, and repairs the damaged ones in place.
type rebuilder struct {
	scanner
	body    *body
	options RecoverOptions
	durable int64 // frames that were synced, and so need no checking

	unchecked int64 // frames whose picture and audio were not read

	repaired content
	picture  Picture
	black    []byte
}

func newRebuilder(l *layout, file disk.File, options RecoverOptions) *rebuilder {
	return &rebuilder{scanner: scanner{layout: l, file: file}, body: newBody(l, file, nil), options: options}
}

func (r *rebuilder) rebuild() (*body, error) {
	l := r.layout
	size, err := r.body.file.Size()
	if err != nil {
		return nil, err
	}
	last, err := r.findEnd(size)
	if err != nil {
		return nil, err
	}
	l.AltHashTag = last.system.HashTag == mxf.AltHashArrayTag
	l.restoreRules(last.system.Record.Labels)
	this := &located{}
	next := &located{}
	if err := r.follow(this, 0, headerSize, last); err != nil {
		return nil, err
	}
	for suspect := false; ; this, next = next, this {
		// Damage that took a system item has probably reached into the packages on each side.
		suspect = suspect || this.frame() > r.body.frames || this.faults()&capture.Damaged != 0
		if err := r.fillHole(this); err != nil {
			return nil, err
		}
		if this.offset == last.offset {
			_, err := r.addPackage(this, true)
			return r.body, err
		}
		if err := r.follow(next, this.frame()+1, this.end(), last); err != nil {
			return nil, err
		}
		suspect = suspect || next.frame() > this.frame()+1 || next.faults()&capture.Damaged != 0
		suspect, err = r.addPackage(this, suspect || r.options.Check || this.frame() >= r.durable)
		if err != nil {
			return nil, err
		}
		if r.options.Progress != nil {
			r.options.Progress(r.body.frames, last.frame()+1)
		}
	}
}

// findEnd returns the last package to keep: the last that is intact, or that is all there and was synced.
func (r *rebuilder) findEnd(size int64) (*located, error) {
	p := &located{offset: size}
	for {
		found, err := r.findLast(p, p.offset)
		if err != nil {
			return nil, err
		}
		if !found {
			return nil, ErrEmpty
		}
		r.durable = max(r.durable, int64(p.system.Record.Durable))
		if p.end() > size {
			whole, err := r.refill(p)
			if err != nil {
				return nil, err
			}
			if !whole {
				continue
			}
		}
		if intact, err := r.load(p, true); intact || err != nil || p.frame() < r.durable {
			return p, err
		}
	}
}

// refill completes a package that was cut short in its fill, and reports whether that was all it lacked.
func (r *rebuilder) refill(p *located) (bool, error) {
	b, err := r.read(p.offset, int(min(p.size(), 2*klv.MaxLength4)))
	if err != nil {
		return false, err
	}
	end := pictureOffset - klv.HeaderSize
	for i := range r.elements {
		value, ok := r.elementAt(b[end:], i)
		if !ok || crc32c.Update(0, value) != p.system.Hashes[i] {
			return false, nil
		}
		end += klv.HeaderSize + len(value)
	}
	if p.size()-int64(end) < klv.HeaderSize {
		return false, nil
	}
	_, err = r.body.file.WriteAt(klv.AppendFill(nil, int(p.size())-end), p.offset+int64(end))
	return true, err
}

// follow fills p with the package of a frame, or else with the first after it that has survived.
func (r *rebuilder) follow(p *located, frame, end int64, last *located) error {
	found, err := r.probe(p, r.offsetOf(frame, end), frame)
	if !found && err == nil {
		found, err = r.findNext(p, end, last.offset+disk.Page, func(p *located) bool {
			return p.frame() > frame && p.frame() <= last.frame() && r.spareRoom(frame, end, p) >= 0
		})
	}
	if err == nil && (!found || p.offset != last.offset && p.end() > last.offset) {
		err = fmt.Errorf(
			"the frames after frame %d are not where they were written, so bytes have been added or removed; "+
				"get an undamaged copy", frame-1)
	}
	return err
}

// spareRoom is the room that is left before p if the missing frames, which start after end, have their least size.
func (r *rebuilder) spareRoom(frame, end int64, p *located) int64 {
	for ; frame < p.frame() && end < p.offset; frame++ {
		end = r.offsetOf(frame, end) + r.leastPackageSize(frame)
	}
	if frame < p.frame() {
		return -1
	}
	return p.offset - r.offsetOf(frame, end)
}

// addPackage adds p to the body, repaired if necessary, and reports whether it has been damaged.
func (r *rebuilder) addPackage(p *located, whole bool) (bool, error) {
	intact, err := r.load(p, whole)
	if err != nil {
		return false, err
	}
	if !whole && intact {
		r.unchecked++
	}
	undoRecount(&p.system)
	if intact {
		return p.faults()&capture.Damaged != 0, r.body.add(&p.content)
	}
	f := &Frame{}
	f.restore(&p.system)
	return true, r.repair(f, p.size(), p.size())
}

// fillHole writes a package for each frame that is missing before p, so that p keeps its place in time.
func (r *rebuilder) fillHole(p *located) error {
	b := r.body
	for spare := r.spareRoom(b.frames, b.end, p); b.frames < p.frame(); {
		least := r.leastPackageSize(b.frames)
		left := p.frame() - b.frames
		size := least
		if left == 1 || r.Coding.compressed() {
			size += spare / left / disk.Page * disk.Page
		}
		if err := r.repair(&Frame{Timecodes: timecode.NoTimecodes()}, size, least+spare); err != nil {
			return err
		}
		spare -= r.repaired.size() - least
	}
	return nil
}

// repair rewrites the next package, in between size and room bytes. An element
// that is still in its place keeps its bytes, since a partly damaged picture is
// better than black. The frame is flagged, and the report lists it.
func (r *rebuilder) repair(f *Frame, size, room int64) error {
	frame := r.body.frames
	offset := r.body.next()
	b, err := r.read(offset, int(min(room, 2*klv.MaxLength4)))
	if err != nil {
		return err
	}
	f.Faults |= capture.Damaged
	f.Sound = make([]int32, r.Samples(frame)*r.Format.Channels)
	picture := r.salvage(f, b, frame)
	fits := func() bool {
		return int64(r.packageSize(frame, len(picture), len(f.ANC)+len(f.VBI)+r.emptyData(f))) <= room
	}
	if !fits() {
		f.ANC = nil
		f.VBI = nil
	}
	if picture == nil || !fits() {
		picture, err = r.blackPicture()
		if err != nil {
			return err
		}
	}
	if !fits() { // only a codestream can be too long, and it can be left out
		picture = nil
	}
	r.picture.Set(picture)
	b, err = r.assemble(&r.repaired, f, &r.picture, mxf.FrameRecord{Frame: uint32(frame), Size: uint32(size)})
	if err != nil {
		return err
	}
	if _, err := r.body.file.WriteAt(b, offset); err != nil {
		return err
	}
	return r.body.add(&r.repaired)
}

// emptyData is the size of the values that assemble puts in for f's missing data elements.
func (r *rebuilder) emptyData(f *Frame) (n int) {
	for _, value := range [][]byte{f.ANC, f.VBI}[:len(r.elements)-r.anc] {
		if len(value) == 0 {
			n += len(noData)
		}
	}
	return n
}

// salvage puts into f what is left of the package in b, and returns its picture if that is left too.
func (r *rebuilder) salvage(f *Frame, b []byte, frame int64) []byte {
	size := r.pictureSize(b)
	pictureFound := size >= 0
	if !r.Coding.compressed() {
		size = r.Format.PictureBytes()
	}
	if size < 0 || r.dataOffset(frame, size) > len(b) {
		return nil
	}
	at := pictureOffset + size
	if _, ok := r.elementAt(b[at:], 1); ok {
		pictureFound = true
	}
	for i, e := range r.soundElements() {
		if value, ok := r.elementAt(b[at:], 1+i); ok && len(value) == r.soundBytes(e, frame) {
			r.unpackAudio(f.Sound, value, e)
		}
		at += klv.HeaderSize + r.soundBytes(e, frame)
	}
	for i, data := range []*[]byte{&f.ANC, &f.VBI}[:len(r.elements)-r.anc] {
		value, ok := r.elementAt(b[at:], r.anc+i)
		if !ok || !wellFormed(value) {
			break
		}
		*data = value
		at = at + klv.HeaderSize + len(value)
	}
	if !pictureFound {
		return nil
	}
	return b[pictureOffset : pictureOffset+size]
}

func wellFormed(element []byte) bool {
	var r vanc.Reader
	r.Reset(element)
	for more := true; more; {
		_, more = r.NextEntry()
	}
	return len(element) >= len(noData) && r.Err() == nil
}

func (r *rebuilder) blackPicture() (picture []byte, err error) {
	switch {
	case r.black != nil:
	case !r.Coding.compressed():
		r.black = blackPicture(r.Format)
	case r.options.Black != nil:
		r.black, err = r.options.Black(r.Description)
	}
	return r.black, err
}
