package daemon

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"recorderd/internal/contain"
	"recorderd/internal/storage/fileset"
)

// pathOf returns the path in the storage folder for a name that metadata.Name has accepted. Files are never opened
// through a link.
func (d *Daemon) pathOf(name string) string { return fileset.Master(d.dir, name) }

// nameIsTaken reports whether a path is that of a tape on the sheet, or of a transfer that is still cueing.
// It does not wait for any disk.
func (d *Daemon) nameIsTaken(path string) bool {
	if sheet := d.batch.known().sheet; sheet != nil {
		if _, listed := sheet.Find(fileset.Stem(filepath.Base(path))); listed {
			return true
		}
	}
	return d.inSession(path)
}

// inSession reports whether a channel is cueing for, recording or closing the recording that begins at path.
func (d *Daemon) inSession(path string) bool {
	return slices.ContainsFunc(d.Stations(), func(s *Station) bool {
		n := s.session()
		return n != nil && n.job.Path == path
	})
}

// maxAttachmentLookups bounds the threads that a share can hold by hanging.
const maxAttachmentLookups = 16

// findAttachment is attachmentPath with a time limit.
func (d *Daemon) findAttachment(dir, name string) (string, error) {
	silent := errors.New("the attachments folder does not answer: try again, or start without attachments")
	ctx, cancel := context.WithTimeoutCause(context.Background(), sideInputTimeout, silent)
	defer cancel()
	select {
	case d.attachmentLookups <- struct{}{}:
	case <-ctx.Done():
		return "", silent
	}
	return contain.Call(ctx, func() (string, error) {
		defer func() { <-d.attachmentLookups }()
		return attachmentPath(dir, name)
	})
}

// attachmentPath finds a file in the attachments folder, following links only as long as they stay in it.
func attachmentPath(dir, name string) (string, error) {
	if dir == "" {
		return "", errors.New("this daemon takes no attachments: set storage.attachments_dir")
	}
	// Every failure gives the same error, so that a request cannot learn which files exist outside the folder.
	missing := fmt.Errorf("%q is not a file in the attachments folder", name)
	dir, err := filepath.Abs(dir)
	if err == nil {
		dir, err = filepath.EvalSymlinks(dir)
	}
	if err != nil || !filepath.IsLocal(name) {
		return "", missing
	}
	path, err := filepath.EvalSymlinks(filepath.Join(dir, name))
	if err != nil {
		return "", missing
	}
	if inside, err := filepath.Rel(dir, path); err != nil || !filepath.IsLocal(inside) {
		return "", missing
	}
	return path, nil
}
