package amend

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"recorderd/internal/qc/htmlreport"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/tools/fixity"
	"recorderd/wrapper"
)

// The files beside a master that depend on its metadata.
const (
	jsonReport = "report"
	htmlReport = "html"
	timedText  = "ttml"
	md5File    = "md5"
	sha256File = "sha256"
)

var besidePaths = map[string]func(master string) string{
	jsonReport: fileset.Report, htmlReport: fileset.HTMLReport, timedText: fileset.TimedText,
	md5File: fileset.MD5, sha256File: fileset.SHA256,
}

// readBeside returns those that exist.
func (j *job) readBeside() (map[string][]byte, error) {
	found := map[string][]byte{}
	for name, path := range besidePaths {
		file, err := j.files.OpenToRead(path(j.path))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		found[name], err = io.ReadAll(io.NewSectionReader(file, 0, 1<<62))
		file.Close()
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// writeBeside makes the files beside the master as wanted says, and touches none that is so already.
func (j *job) writeBeside(wanted map[string][]byte) error {
	now, err := j.readBeside()
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(besidePaths)) {
		path := besidePaths[name](j.path)
		_ = j.files.Remove(path + ".tmp") // left by a write that was cut off, if it is there at all
		data, isWanted := wanted[name]
		old, exists := now[name]
		switch {
		case isWanted && (!exists || !bytes.Equal(old, data)):
			err = disk.WriteFile(j.files, path, data)
		case exists && !isWanted:
			err = j.files.Remove(path)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sums maps md5File and sha256File to a checksum in hexadecimal.
type sums map[string]string

// compareSums finds damage where the master has no checksum of its own.
func (j *job) compareSums(found sums) error {
	for _, name := range slices.Sorted(maps.Keys(found)) {
		text := strings.ToLower(string(j.beside[name]))
		if !strings.Contains(text, found[name]) {
			return fmt.Errorf("%s does not match %s, so it may be damaged; get an undamaged copy, "+
				"or remove the checksum file if that is wrong", j.path, besidePaths[name](j.path))
		}
	}
	return nil
}

// renewed returns the files beside the new generation. Only the JSON report is made if it is missing.
func (j *job) renewed(v *wrapper.Revision, d wrapper.Description, fresh sums) (files map[string][]byte, err error) {
	files = maps.Clone(j.beside)
	files[jsonReport] = v.ReportJSON
	for name, sum := range fresh {
		files[name] = fixity.Line(sum, j.path)
	}
	_, languageIsSet := j.set["language"]
	if text, exists := files[timedText]; exists && languageIsSet && v.Report.TimedTextFile != "" {
		files[timedText] = wrapper.WithLanguage(text, d.Metadata.Language)
	}
	if page, exists := files[htmlReport]; exists {
		master := htmlreport.Describe(d)
		master.MD5 = fresh[md5File]
		master.SHA256 = fresh[sha256File]
		files[htmlReport], err = htmlreport.Amend(page, v.Report, master)
	}
	return files, err
}
