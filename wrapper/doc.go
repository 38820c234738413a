// Package wrapper writes AS-07 Baseband Shim MXF files, closes the ones that
// were interrupted, and reads its own back.
//
// A file is laid out so that closing it never moves essence:
//
//	header   pack, fill | primer, extensions, metadata, fill (a fixed reserve)
//	body     pack, fill | index, fill | 10 s of content packages     (repeats)
//	streams  timed text, attachments, report, manifest               (at close)
//	footer   pack | metadata | RIP                                   (at close)
//
// Every content package is a whole number of 4096-byte pages and has its own
// checksums, so the packages alone are enough to rebuild the rest.
package wrapper

import (
	"errors"

	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
)

// Errors that callers can act on.
var (
	// ErrDescription reports a Description that cannot be stored.
	ErrDescription = errors.New("cannot record this")
	// ErrDiskFull reports that only the space for closing the file is left.
	ErrDiskFull = errors.New("the disk is full")
	// ErrFileSize reports a file at the size limit of its file system or of the process.
	ErrFileSize = errors.New("the file has reached the size limit of its file system or of this process")
	// ErrUnreadable reports a file that is not recovered in place, because the disk cannot read some of it.
	ErrUnreadable = errors.New("the disk cannot read all of it")
	// ErrEmpty reports a recording without one whole frame.
	ErrEmpty = errors.New("no frame was recorded")
	// ErrInUse reports a file that is being recorded or recovered.
	ErrInUse = errors.New("in use by a running recorder")
	// ErrForeign reports a file that this package did not write.
	ErrForeign = errors.New("not a recording made by recorderd")
)

// PartSuffix follows the name of a file until it is closed.
const PartSuffix = fileset.PartSuffix

// FS is a file system that recordings can be written to, and File is one of its files.
type (
	FS   = disk.FS
	File = disk.File
)
