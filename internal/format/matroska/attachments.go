package matroska

import (
	"fmt"
	"io"
	"slices"
)

// FFmpeg logs an error at an attachment of over 256 MiB, so a larger one is stored in parts. But FFmpeg also holds all
// the parts in memory, so one of over maxParts stays whole: then the error is the smaller harm.
var maxPart int64 = 256 << 20

const (
	maxParts = 4
	// continues begins the description of a further part. The first part's name follows.
	continues = "Continues "
)

// split gives the parts equal sizes. MediaInfo would look into a small one, and lose its trace.
func split(attachments []Attachment) (all []Attachment) {
	for _, a := range attachments {
		parts := (a.Size + maxPart - 1) / maxPart
		if parts <= 1 || parts > maxParts {
			all = append(all, a)
			continue
		}
		for i := range parts {
			part := a
			start := a.Size * i / parts
			part.Size = a.Size*(i+1)/parts - start
			part.Content = io.NewSectionReader(a.Content, start, part.Size)
			if i > 0 {
				part.Name = fmt.Sprint(a.Name, ".part", i+1)
				part.MediaType = "application/octet-stream"
				part.Description = continues + a.Name
			}
			all = append(all, part)
		}
	}
	return all
}

// eachHead visits the children of an element without reading their data.
func (f *File) eachHead(parent head, limit int, use func(head) error) error {
	at := parent.data
	for ; at < parent.end() && limit > 0; limit-- {
		h, err := f.head(at)
		if err != nil {
			return err
		}
		if h.id == 0 || h.end() > parent.end() {
			break
		}
		if err := use(h); err != nil {
			return err
		}
		at = h.end()
	}
	if at < parent.end() && len(f.Damage) < maxSeeks {
		f.damaged(Broken, at, "the list of attachments is broken, or has over %d entries", maxAttachments)
	}
	return nil
}

func (f *File) listAttachments(all head) error {
	return f.eachHead(all, maxAttachments-len(f.Attachments), func(file head) error {
		if file.id != idAttachedFile {
			return nil
		}
		var s Stored
		texts := map[id]*string{idFileName: &s.Name, idFileMediaType: &s.MediaType, idFileDescription: &s.Description}
		const mostFields = 16
		err := f.eachHead(file, mostFields, func(field head) error {
			if field.id == idFileData {
				s.Offset = field.data
				s.Size = field.size
				s.parts = []head{field}
			}
			if texts[field.id] == nil {
				return nil
			}
			b, err := f.read(field.data, min(field.size, maxFields))
			*texts[field.id] = node{data: b}.text()
			return err
		})
		f.addAttachment(s)
		return err
	})
}

// addAttachment joins a further part to the attachment before it.
func (f *File) addAttachment(s Stored) {
	if n := len(f.Attachments); n > 0 && s.Description == continues+f.Attachments[n-1].Name {
		first := &f.Attachments[n-1]
		first.parts = append(first.parts, s.parts...)
		first.Size += s.Size
		return
	}
	f.Attachments = append(f.Attachments, s)
}

// Attachment returns the attachment of a name, or nil.
func (f *File) Attachment(name string) *Stored {
	if i := slices.IndexFunc(f.Attachments, func(s Stored) bool { return s.Name == name }); i >= 0 {
		return &f.Attachments[i]
	}
	return nil
}

// Content reads an attachment as it is stored.
func (f *File) Content(s *Stored) io.Reader {
	var parts []io.Reader
	for _, part := range s.parts {
		parts = append(parts, io.NewSectionReader(f.r, part.data, part.size))
	}
	return io.MultiReader(parts...)
}
