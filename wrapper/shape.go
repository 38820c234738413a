package wrapper

import (
	"fmt"

	"recorderd/capture"
	"recorderd/internal/format/mxf"
)

// Shape is what the source says of one picture. A file is labelled with the
// aspect and the field order of most of its frames that have a signal.
type Shape struct {
	// Known is false if the frame says nothing, as when its picture was lost.
	Known bool
	// Wide and SecondFieldFirst are as in Description.
	Wide, SecondFieldFirst bool
}

// labels are the bits of a frame record that say s, and how the file is to be labelled.
func (d *Description) labels(s Shape) (bits mxf.LabelBits) {
	set := func(bit mxf.LabelBits, on bool) {
		if on {
			bits |= bit
		}
	}
	set(mxf.ShapeKnown, s.Known)
	set(mxf.Wide, s.Known && s.Wide && d.Format.SD())
	set(mxf.SecondFieldFirst, s.Known && s.SecondFieldFirst && d.Format.Interlaced)
	set(mxf.FixedAspect, d.FixedAspect)
	set(mxf.StartFromSource, d.StartFromSource)
	return bits
}

// restoreRules is the inverse of labels, for all but the shape.
func (d *Description) restoreRules(bits mxf.LabelBits) {
	d.FixedAspect = bits&mxf.FixedAspect != 0
	d.StartFromSource = bits&mxf.StartFromSource != 0
}

func shapeOf(r *mxf.FrameRecord) Shape {
	return Shape{
		Known:            r.Labels&mxf.ShapeKnown != 0 && capture.Faults(r.Flags)&capture.NoSignal == 0,
		Wide:             r.Labels&mxf.Wide != 0,
		SecondFieldFirst: r.Labels&mxf.SecondFieldFirst != 0,
	}
}

// majority finds the more frequent of two values. A tie goes to the one that led before.
type majority struct {
	lead   int64 // of true over false
	winner bool
}

func (m *majority) add(value bool) {
	if value {
		m.lead++
	} else {
		m.lead--
	}
	if m.lead != 0 {
		m.winner = m.lead > 0
	}
}

// shapeCount labels a description by its frames.
type shapeCount struct {
	last                   Shape
	wide, secondFieldFirst majority
}

// add counts a frame and updates d. It describes how the frame differs from the one before, if it does.
func (c *shapeCount) add(s Shape, d *Description) (change string) {
	if !s.Known {
		return ""
	}
	c.wide.add(s.Wide)
	c.secondFieldFirst.add(s.SecondFieldFirst)
	if !d.FixedAspect {
		d.Wide = c.wide.winner
	}
	d.SecondFieldFirst = c.secondFieldFirst.winner
	last := c.last
	c.last = s
	if !last.Known || last == s {
		return ""
	}
	return fmt.Sprintf("from %s to %s", last.describe(d.Format), s.describe(d.Format))
}

func (s Shape) describe(f capture.Format) string {
	d := Description{Format: f, Wide: s.Wide, SecondFieldFirst: s.SecondFieldFirst}
	if !f.Interlaced {
		return d.aspectRatio()
	}
	return d.aspectRatio() + " " + d.fieldOrder()
}

func (d *Description) aspectRatio() string {
	num, den := d.Aspect()
	return fmt.Sprintf("%d:%d", num, den)
}

func (d *Description) fieldOrder() string {
	switch {
	case !d.Format.Interlaced:
		return "progressive"
	case d.TopFieldFirst():
		return "top field first"
	default:
		return "bottom field first"
	}
}

// DescribePart is the source's description, but with the aspect and field order of most of
// the frames from first up to end.
func DescribePart(source Source, first, end int64) (Description, error) {
	d := source.Description()
	if first == 0 && end == source.Frames() {
		return d, nil
	}
	var shapes shapeCount
	err := source.EachRecord(first, end, func(r *Record) error {
		shapes.add(r.Shape, &d)
		return nil
	})
	return d, err
}
