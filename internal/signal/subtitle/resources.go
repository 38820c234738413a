package subtitle

import (
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
)

// The table is our own so that a file's content does not depend on the machine.
var mediaTypes = map[string]string{
	".png": "image/png", ".jpg": "image/jpeg", ".jpeg": "image/jpeg", ".gif": "image/gif", ".svg": "image/svg+xml",
	".tif": "image/tiff", ".tiff": "image/tiff", ".bmp": "image/bmp",
	".ttf": "application/x-font-opentype", ".otf": "application/x-font-opentype", // as ST 429-5 names them
	".woff": "font/woff", ".woff2": "font/woff2", ".wav": "audio/wav", ".mp3": "audio/mpeg",
}

// findResources lists the files that the references name. A document may come from anyone, so it
// must not cause a file outside its folder to be embedded, not even through a symbolic link.
func (d *Document) findResources(folder string, references []string) error {
	seen := map[string]bool{}
	remote := 0
	for _, reference := range references {
		if reference == "" || reference[0] == '#' || seen[reference] {
			continue
		}
		seen[reference] = true
		if len(seen) > MaxResources {
			return fmt.Errorf("it refers to more than the limit of %d fonts and images", MaxResources)
		}
		name := reference
		if u, err := url.Parse(reference); err == nil {
			if u.Scheme == "data" {
				continue
			}
			if u.Scheme != "file" && len(u.Scheme) > 1 { // one letter is a Windows drive
				remote++
				continue
			}
			if u.Scheme != "" || u.Host != "" {
				return errOutside(reference)
			}
			name = u.Path
		}
		path, err := locate(folder, strings.ReplaceAll(name, `\`, "/"), reference)
		if err != nil {
			return err
		}
		mediaType, ok := mediaTypes[strings.ToLower(filepath.Ext(name))]
		if !ok {
			mediaType = "application/octet-stream"
		}
		d.Resources = append(d.Resources, Resource{path, reference, mediaType})
	}
	if remote > 0 {
		d.warn("The subtitles refer to %d fonts or images by URL or URN. Those are not fetched or embedded.", remote)
	}
	return nil
}

func errOutside(reference string) error {
	return fmt.Errorf(
		"it refers to %.200q, which is outside its folder: put the file beside it and use a relative path",
		reference,
	)
}

// locate returns the path of a regular file inside folder, with no links in it.
func locate(folder, name, reference string) (string, error) {
	if !filepath.IsLocal(name) {
		return "", errOutside(reference)
	}
	folder, err := filepath.Abs(folder)
	if err == nil {
		folder, err = filepath.EvalSymlinks(folder)
	}
	if err != nil {
		return "", err
	}
	path, err := filepath.EvalSymlinks(filepath.Join(folder, name))
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("it refers to %.200q, which is not in %s", reference, folder)
	}
	if err != nil {
		return "", err
	}
	if within, err := filepath.Rel(folder, path); err != nil || !filepath.IsLocal(within) {
		return "", errOutside(reference)
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", fmt.Errorf("it refers to %.200q, which is not a regular file", reference)
	}
	return path, nil
}
