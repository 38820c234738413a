package extract

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/google/uuid"
)

const (
	maxName  = 255 // bytes
	maxDepth = 8
)

// folder holds the outputs. Each is written under a temporary name, and renamed when all are complete.
type folder struct {
	root  *os.Root // no name or symbolic link can lead outside it
	files []*file
	isDir map[string]bool // by name in lower case, for file systems that ignore case
	next  map[string]int  // the number to try for a name that is taken
	err   error           // the first failure to write

	dir     string
	replace bool
	input   fs.FileInfo
}

func newFolder() *folder { return &folder{isDir: map[string]bool{}, next: map[string]int{}} }

// file is an output. The first Write creates it.
type file struct {
	Output
	folder   *folder
	tempName string
	os       *os.File
	buffer   *bufio.Writer
}

// safeName makes a name safe to create. It keeps a plain relative path, which timed text uses for its fonts.
// Of any other path it keeps only the last element.
func safeName(name string) string {
	elements := strings.Split(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return '_'
		}
		return r
	}, name), "/")
	odd := func(e string) bool { return e == "" || e[0] == '.' || len(e) > maxName }
	last := len(elements) - 1
	if strings.Trim(elements[last], ".") == "" {
		elements[last] = "unnamed"
	}
	elements[last] = fit(elements[last], "")
	if last >= maxDepth || slices.ContainsFunc(elements[:last], odd) {
		return elements[last]
	}
	return path.Join(elements...)
}

// fit puts a suffix before a name's extension, and shortens the name to the file system's limit.
func fit(name, suffix string) string {
	extension := path.Ext(name)
	if len(extension) > maxName/2 {
		extension = ""
	}
	stem := strings.TrimSuffix(name, extension)
	return strings.ToValidUTF8(stem[:min(len(stem), maxName-len(suffix)-len(extension))], "") + suffix + extension
}

func (d *folder) taken(name string) bool {
	_, is := d.isDir[strings.ToLower(name)]
	return is
}

// add plans an output, under a safe name that no other has.
func (d *folder) add(name, role string) *file {
	name = safeName(name)
	for dir := path.Dir(name); dir != "."; dir = path.Dir(dir) {
		if d.taken(dir) && !d.isDir[strings.ToLower(dir)] {
			name = path.Base(name)
			break
		}
		d.isDir[strings.ToLower(dir)] = true
	}
	for wanted := name; d.taken(name); d.next[wanted]++ {
		name = path.Join(path.Dir(wanted), fit(path.Base(wanted), fmt.Sprint("-", d.next[wanted]+2)))
	}
	d.isDir[strings.ToLower(name)] = false
	d.files = append(d.files, &file{Output: Output{Name: name, Role: role}, folder: d})
	return d.files[len(d.files)-1]
}

// open makes the folder, and refuses before anything is written if a planned name is in use.
func (d *folder) open(dir string, replace bool, input *os.File) (err error) {
	if err = os.MkdirAll(dir, 0o777); err == nil {
		d.root, err = os.OpenRoot(dir)
	}
	if err != nil {
		return fmt.Errorf("cannot use the folder %s (%w): choose one that you may write in", dir, errors.Unwrap(err))
	}
	d.dir = dir
	d.replace = replace
	d.input, _ = input.Stat()
	for _, f := range d.files {
		if err := d.checkFree(f.Name); err != nil {
			d.root.Close()
			return err
		}
	}
	return nil
}

func (d *folder) checkFree(name string) error {
	info, missing := d.root.Lstat(name)
	switch name := filepath.Join(d.dir, name); {
	case missing != nil:
	case info.IsDir() || os.SameFile(info, d.input):
		return fmt.Errorf("%s is a folder or the input itself, and cannot be replaced: choose another folder", name)
	case !d.replace:
		return &fs.PathError{Op: "create", Path: name, Err: fs.ErrExist}
	}
	return nil
}

// put writes an output whose name could not be planned. The folder remembers a failure.
func (d *folder) put(name, role string, data []byte) {
	f := d.add(name, role)
	d.err = cmp.Or(d.err, d.checkFree(f.Name))
	_, _ = f.Write(data)
	d.err = cmp.Or(d.err, f.close())
}

func (f *file) Write(b []byte) (n int, err error) {
	d := f.folder
	if f.tempName == "" && d.err == nil {
		f.tempName = ".extract-" + uuid.NewString()
		f.os, d.err = d.root.OpenFile(f.tempName, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		f.buffer = bufio.NewWriterSize(f.os, 64<<10)
	}
	if d.err == nil {
		n, d.err = f.buffer.Write(b)
		f.Bytes += int64(n)
	}
	return n, d.err
}

// rewrite replaces the first bytes.
func (f *file) rewrite(b []byte) error {
	if err := cmp.Or(f.folder.err, f.buffer.Flush()); err != nil {
		return err
	}
	_, err := f.os.WriteAt(b, 0)
	return err
}

func (f *file) close() error {
	if f.os == nil {
		return nil
	}
	err := cmp.Or(f.buffer.Flush(), f.os.Sync(), f.os.Close())
	f.os = nil
	f.buffer = nil
	return err
}

// close gives the files their names, or removes them after a failure.
func (d *folder) close(err error) ([]Output, error) {
	defer d.root.Close()
	outputs := []Output{}
	d.files = slices.DeleteFunc(d.files, func(f *file) bool { return f.tempName == "" })
	for _, f := range d.files {
		err = cmp.Or(err, f.close())
		if err == nil {
			err = d.root.MkdirAll(path.Dir(f.Name), 0o777)
		}
	}
	for _, f := range d.files {
		if err == nil {
			err = d.root.Rename(f.tempName, f.Name)
		}
		outputs = append(outputs, f.Output)
		if err != nil {
			_ = d.root.Remove(f.tempName) // it may never have been made
		}
	}
	return outputs, err
}
