package verify

import (
	"cmp"
	"context"
	"errors"
	"io"

	"recorderd/internal/format/matroska"
	"recorderd/internal/format/reversible"
	"recorderd/internal/storage/disk"
)

// Matroska is the Container of a Result for a Matroska file.
const Matroska = "matroska"

// The rules for Matroska. Those that mean the same as one for MXF have its name.
var (
	mkvForeign    = &rule{"not_ours", "docs/matroska.md", damage}
	mkvTruncated  = &rule{truncated.name, "RFC 9559 §5.1", loss}
	mkvBroken     = &rule{"ebml", "RFC 8794 §4 to §6", loss}
	mkvChecksum   = &rule{checksum.name, "RFC 8794 §11.3.1, RFC 9043 §4.9.3", loss}
	mkvDuration   = &rule{duration.name, "RFC 9559 §5.1.2.10", loss}
	mkvAttachment = &rule{"attachment", "docs/matroska.md", damage}
	mkvVoid       = &rule{dirtyFill.name, "RFC 8794 §11.3.2", advice}
	mkvUnchecked  = &rule{"unchecked", "docs/matroska.md", remark}
)

// mkvChecker checks one of our Matroska files.
type mkvChecker struct {
	*matroska.File
	*findings
	ctx     context.Context
	options Options
	// records and header are nil if there is no reversible attachment to read.
	records *reversible.Reader
	header  *reversible.Header
}

func checkMatroska(ctx context.Context, found *findings, o Options) (*Result, error) {
	size := found.result.Bytes
	found.result.Container = Matroska
	tee := disk.NewTee(found.salvager, o.Tee)
	f, err := matroska.Open(tee, size)
	if err != nil {
		return nil, err
	}
	c := &mkvChecker{File: f, findings: found, ctx: ctx, options: o}
	stored, lacks := reversible.Find(f)
	if lacks == nil {
		c.records, lacks = reversible.NewReader(f.Content(stored))
	}
	switch {
	case errors.Is(lacks, reversible.ErrVersion):
		return nil, lacks
	case errors.Is(lacks, reversible.ErrForeign), errors.Is(lacks, reversible.ErrDropped):
		c.add(mkvForeign, 0, "%v", lacks)
		r := c.finish()
		r.Summary = "not a Matroska file as recorderd writes it"
		return r, nil
	case errors.Is(lacks, reversible.ErrRelease):
		c.add(mkvUnchecked, 0, "%v; so only the CRC-32 of each cluster and of the header was tested", lacks)
	case lacks != nil && stored != nil:
		c.add(mkvAttachment, stored.Offset, "%v", lacks)
	case lacks != nil && !f.CutShort:
		c.add(mkvAttachment, size, "%v", lacks)
	}
	if err := cmp.Or(c.checkAll(), tee.Finish(size), ctx.Err()); err != nil {
		return nil, err
	}
	r := c.finish()
	switch {
	case !r.OK:
		r.Summary = "damaged"
	case lacks != nil:
		r.Summary = "a valid Matroska file of release 0.1.0, which does not hold all of its master"
	default:
		r.Summary = "a valid Matroska file that leads back to its master"
	}
	return r, nil
}

func (c *mkvChecker) addDamage(d matroska.Damage) {
	rules := map[matroska.DamageKind]*rule{
		matroska.Broken: mkvBroken, matroska.Checksum: mkvChecksum, matroska.DirtyVoid: mkvVoid,
	}
	run := Run{Frame: -1}
	if d.Frame >= 0 {
		run = Run{d.Frame, 1}
	}
	c.addFrames(rules[d.Kind], run, d.Offset, "%s", d.Message)
}

func (c *mkvChecker) checkAll() error {
	for _, d := range c.Damage {
		c.addDamage(d)
	}
	if c.IsOurs() && !c.HasOwnStart() {
		c.add(mkvBroken, 0, "the EBML header is not as it was written")
	}
	c.result.Frames = c.Frames()
	if c.records != nil {
		c.header = &c.records.Header
		c.result.Frames = c.header.Frames
		if c.header.TagsCRC != reversible.TagsCRC(c.Title, c.Tags) {
			c.add(mkvUnchecked, 0, "another program has changed the tags; a master made from this file gets the first ones")
		}
	}
	count := c.readFrames
	if c.options.Quick {
		count = func() (int64, error) { return c.CheckStructure(c.ctx, c.addDamage) }
	}
	frames, err := count()
	if err != nil {
		return err
	}
	missing := Run{frames, max(c.result.Frames-frames, 0)}
	switch {
	case c.CutShort:
		c.addFrames(mkvTruncated, missing, c.Size, "the file ends before its segment does")
	case frames != c.result.Frames && (!c.options.Quick || c.IsOurs()): // another muxer's cluster has many frames
		c.addFrames(mkvDuration, missing, c.Size, "the file has %d frames, and should have %d", frames, c.result.Frames)
	}
	c.checkFiles()
	return nil
}

// readFrames tests every checksum of the frames, and counts them.
func (c *mkvChecker) readFrames() (count int64, err error) {
	o := matroska.ReadOptions{OnDamage: c.addDamage}
	if c.header != nil {
		o.Cadence = c.header.Cadence
	}
	frames, err := c.ReadFrames(c.ctx, o)
	if err != nil {
		c.add(mkvBroken, 0, "%v", err)
		return 0, nil
	}
	for ; ; count++ {
		found, err := frames.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return count, err
		}
		record := c.nextRecord()
		if record != nil {
			c.result.Checksums += int64(1 + len(record.AudioCRCs))
		}
		for _, wrong := range record.Mismatches(found) {
			c.addFrames(mkvChecksum, Run{found.Number, 1}, wrong.Offset, "%s", wrong.Message)
		}
		if c.options.Progress != nil {
			c.options.Progress(frames.Offset(), c.Size)
		}
	}
	c.result.Checksums += frames.Checksums()
	for c.ctx.Err() == nil && c.nextRecord() != nil { // up to the attachment's own last checksum
	}
	return count, nil
}

// nextRecord returns nil once the attachment has ended or failed.
func (c *mkvChecker) nextRecord() *reversible.Frame {
	if c.records == nil {
		return nil
	}
	record, err := c.records.Next()
	if err != nil {
		c.records = nil
	}
	if err != nil && !errors.Is(err, io.EOF) {
		c.add(mkvAttachment, c.Attachment(reversible.Name).Offset, "%v", err)
	}
	return record
}

func (c *mkvChecker) checkFiles() {
	for _, file := range reversible.ListFiles(c.File, c.header) {
		stored := c.Attachment(file.Attachment)
		switch {
		case c.ctx.Err() != nil:
		case stored == nil:
			c.add(mkvAttachment, c.Size, "the attachment %q is missing", file.Attachment)
		case !c.options.Quick && (file.Gzipped || file.SHA256 != ""):
			c.result.Checksums++
			if err := file.CopyTo(io.Discard, c.File); err != nil {
				c.add(mkvAttachment, stored.Offset, "the attachment %q fails its checksum", file.Attachment)
			}
		}
	}
}
