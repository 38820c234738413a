package review

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"recorderd/internal/contain"
	"recorderd/internal/format/bagit"
	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/fileset"
)

const (
	clipLength = 8 * time.Second
	maxClips   = 16
	// A clip that nobody has asked for in abandonedAfter gives way to another.
	abandonedAfter = 1500 * time.Millisecond
	bagTimeout     = 2 * time.Second
	// sendTimeout is how long a browser may take no video before it is dropped.
	sendTimeout = time.Minute
)

// video is an MP4 of some frames. URL counts from the recording's routes, and is empty until the file is made.
type video struct {
	URL     string `json:"url"`
	First   int64  `json:"first"`
	Frames  int64  `json:"frames"`
	Percent int    `json:"percent"`
}

// clip is a short video that was made on demand. Service.mu guards it.
type clip struct {
	video
	id, master, version string
	askedAt             time.Time
	err                 error
	cancel              context.CancelFunc
	ended               chan struct{}
}

func (s *Service) clipFolder() string { return filepath.Join(s.options.Dir, ".recorderd-clips") }

func (s *Service) clipPath(c *clip) string { return filepath.Join(s.clipFolder(), c.id, "clip.mp4") }

// play names the video that has a frame. The page asks again until that has a URL.
func (s *Service) play(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	var request struct {
		Frame int64 `json:"frame"`
	}
	if err := decodeRequest(w, r, &request); err != nil {
		return nil, err
	}
	saved, rate, err := readReport(master)
	if err != nil {
		return nil, err
	}
	if err := checkFrame(request.Frame, saved.Frames); err != nil {
		return nil, err
	}
	if s.accessCopy(r.Context(), master) != "" {
		return video{URL: "access.mp4", Frames: saved.Frames}, nil
	}
	version, err := versionOf(master)
	if err != nil {
		return nil, err
	}
	frames := min(rate.Frames(clipLength), saved.Frames-request.Frame)
	return s.askForClip(&clip{video: video{First: request.Frame, Frames: frames}, master: master, version: version})
}

// askForClip returns a clip that has the first frame of wanted. If there is none, it makes wanted.
func (s *Service) askForClip(wanted *clip) (video, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if i := slices.IndexFunc(s.clips, func(c *clip) bool {
		return c.version == wanted.version && c.First <= wanted.First && wanted.First < c.First+c.Frames
	}); i >= 0 {
		c := s.clips[i]
		c.askedAt = time.Now()
		s.clips = slices.Delete(s.clips, i, i+1)
		if c.err == nil { // a failure is told once, so that the next request tries again
			s.clips = append(s.clips, c)
		}
		return c.video, c.err
	}
	switch {
	case s.isCorrecting(wanted.master):
		return video{}, refuse(http.StatusConflict, "it cannot be played while its metadata is being corrected")
	case s.making == nil:
		s.startClip(wanted)
	case time.Since(s.making.askedAt) > abandonedAfter:
		s.making.cancel()
	}
	return wanted.video, nil
}

// startClip needs s.mu.
func (s *Service) startClip(c *clip) {
	ctx, cancel := context.WithCancel(s.ctx)
	c.id = rand.Text()
	c.askedAt = time.Now()
	c.cancel = cancel
	c.ended = make(chan struct{})
	s.making = c
	s.clips = append(s.clips, c)
	surplus := slices.Clone(s.clips[:max(len(s.clips)-maxClips, 0)])
	s.clips = s.clips[len(surplus):]
	s.background(func() {
		defer close(c.ended)
		defer cancel()
		for _, old := range surplus {
			s.removeClip(old)
		}
		err := s.transcode(ctx, c)
		if err != nil {
			s.removeClip(c)
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		s.making = nil
		switch {
		case err == nil:
			c.URL = "clips/" + c.id
		case ctx.Err() != nil:
			s.clips = slices.DeleteFunc(s.clips, func(other *clip) bool { return other == c })
		default:
			c.err = fmt.Errorf("it has no access copy, and a clip cannot be made: %w", err)
		}
	})
}

func (s *Service) removeClip(c *clip) {
	_ = os.RemoveAll(filepath.Dir(s.clipPath(c))) // Close tries again
}

func (s *Service) transcode(ctx context.Context, c *clip) error {
	if err := os.MkdirAll(filepath.Dir(s.clipPath(c)), 0o700); err != nil {
		return err
	}
	// Captions would need a pass through all the frames before the clip.
	args := []string{
		"transcode", "--json", "--no-captions", fmt.Sprint("--from=", c.First), fmt.Sprint("--to=", c.First+c.Frames),
		"--", c.master, s.clipPath(c),
	}
	_, err := s.options.Children.RunCommand(ctx, args, func(p tasks.Progress) {
		s.mu.Lock()
		defer s.mu.Unlock()
		c.Percent = p.Percent
	})
	if failure, ok := errors.AsType[*tasks.Failure](err); ok && failure.OnlyLosses() {
		return nil
	}
	return err
}

func (s *Service) serveClip(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	path := ""
	s.mu.Lock()
	for _, c := range s.clips {
		if c.id == r.PathValue("clip") && c.master == master && c.URL != "" {
			path = s.clipPath(c)
		}
	}
	s.mu.Unlock()
	return nil, serveVideo(w, r, path)
}

func (s *Service) serveAccessCopy(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	return nil, serveVideo(w, r, s.accessCopy(r.Context(), master))
}

// accessCopy returns the path of the master's MP4 in its bag, or "".
func (s *Service) accessCopy(ctx context.Context, master string) string {
	bag := ""
	for _, task := range s.tasksOf(master) {
		if task.Step == "deliver" {
			bag = task.Result
		}
	}
	if bag == "" {
		return ""
	}
	select {
	case s.searching <- struct{}{}:
	default:
		return ""
	}
	path, _ := contain.CallWithin(ctx, bagTimeout, func() (string, error) { // a clip stands in for a bag that hangs
		defer func() { <-s.searching }()
		return findMP4(bag, master), nil
	})
	return path
}

// findMP4 goes by the name if the recording has several files, since each of them has an MP4. It follows no link.
func findMP4(bag, master string) (found string) {
	facts := fileset.ReadFacts(master)
	isAlone := facts.Previous == "" && facts.Next == ""
	own := filepath.Base(fileset.Stem(master)) + ".mp4"
	_ = filepath.WalkDir(filepath.Join(bag, bagit.Payload), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		if entry.Name() == own || isAlone && found == "" && strings.EqualFold(filepath.Ext(path), ".mp4") {
			found = path
		}
		return nil
	})
	return found
}

func serveVideo(w http.ResponseWriter, r *http.Request, path string) error {
	f, err := fileset.OpenPlain(path)
	if err != nil {
		return refuse(http.StatusNotFound, "there is no such video now")
	}
	defer f.Close()
	w.Header().Set("Content-Type", "video/mp4")
	http.ServeContent(w, r, "", time.Time{}, sentFile{f, http.NewResponseController(w)})
	return nil
}

// sentFile renews the write timeout at each read, since a browser takes a long video as it plays.
type sentFile struct {
	io.ReadSeeker
	response *http.ResponseController
}

func (f sentFile) Read(b []byte) (int, error) {
	_ = f.response.SetWriteDeadline(time.Now().Add(sendTimeout)) // otherwise the server's own applies
	return f.ReadSeeker.Read(b)
}
