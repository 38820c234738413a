package review

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"recorderd/internal/service/tasks"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
	"recorderd/internal/tools/amend"
)

func readReview(master string) (reviewfile.Review, error) {
	return reviewfile.Read(master, fileset.ReadFacts(master).Created)
}

// edit changes a review, and answers with the new state.
func (s *Service) edit(master string, change func(*reviewfile.Review) bool) (any, error) {
	s.editing.Lock()
	defer s.editing.Unlock()
	if _, err := versionOf(master); err != nil { // without its master, a review is neither copied nor bagged
		return nil, err
	}
	review, err := readReview(master)
	if err != nil {
		return nil, err
	}
	if change(&review) {
		if err := review.Check(); err != nil {
			return nil, refusal{http.StatusBadRequest, err}
		}
		if err := reviewfile.Write(master, &review); err != nil {
			return nil, err
		}
		s.options.Changed()
	}
	return s.state(nil, nil, master)
}

func (s *Service) addNote(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	var request struct {
		Frame int64  `json:"frame"`
		Text  string `json:"text"`
	}
	if err := decodeRequest(w, r, &request); err != nil {
		return nil, err
	}
	d, frames, err := describe(master)
	if err != nil {
		return nil, err
	}
	if err := checkFrame(request.Frame, frames); err != nil {
		return nil, err
	}
	return s.edit(master, func(review *reviewfile.Review) bool {
		review.Notes = append(review.Notes, reviewfile.Note{
			ID: rand.Text(), Frame: request.Frame, Timecode: d.Master(request.Frame).String(),
			Text: strings.TrimSpace(request.Text), Written: time.Now().UTC(),
		})
		return true
	})
}

func (s *Service) removeNote(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	var request struct {
		ID string `json:"id"`
	}
	if err := decodeRequest(w, r, &request); err != nil {
		return nil, err
	}
	return s.edit(master, func(review *reviewfile.Review) bool {
		before := len(review.Notes)
		review.Notes = slices.DeleteFunc(review.Notes, func(n reviewfile.Note) bool { return n.ID == request.ID })
		return len(review.Notes) != before
	})
}

func (s *Service) decide(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	var request struct {
		Decision *string `json:"decision"`
	}
	if err := decodeRequest(w, r, &request); err != nil {
		return nil, err
	}
	if request.Decision == nil {
		return nil, refuse(http.StatusBadRequest, `give the decision: "accepted", "retake", or "" to take it back`)
	}
	return s.edit(master, func(review *reviewfile.Review) bool {
		if review.Decision == *request.Decision {
			return false
		}
		review.Decision = *request.Decision
		review.Decided = time.Now().UTC()
		return true
	})
}

// correction is a run of amend. Service.mu guards it.
type correction struct {
	// State is running, done or failed. It is empty if there has been none.
	State string `json:"state"`
	// Percent is of the current pass through the file.
	Percent int    `json:"percent"`
	Message string `json:"message"`
}

const running = "running"

func (s *Service) correctionOf(master string) correction {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c := s.corrections[master]; c != nil {
		return *c
	}
	return correction{}
}

// isCorrecting needs s.mu.
func (s *Service) isCorrecting(master string) bool {
	return s.corrections[master] != nil && s.corrections[master].State == running
}

// correct starts amend, and does not wait for it, since that reads the whole file.
func (s *Service) correct(w http.ResponseWriter, r *http.Request, master string) (any, error) {
	var request struct {
		Set map[string]string `json:"set"`
	}
	if err := decodeRequest(w, r, &request); err != nil {
		return nil, err
	}
	if len(request.Set) == 0 {
		return nil, refuse(http.StatusBadRequest, "no value was changed")
	}
	args := []string{"amend", "--json"}
	for _, key := range slices.Sorted(maps.Keys(request.Set)) {
		if strings.TrimSpace(key) == "" || strings.Contains(key, "=") || strings.Contains(key+request.Set[key], "\x00") {
			return nil, refuse(http.StatusBadRequest, "%.40q: a key needs a name without =, and no text may have NUL", key)
		}
		args = append(args, "--set="+key+"="+request.Set[key])
	}
	if _, err := versionOf(master); err != nil {
		return nil, err
	}
	if err := s.startCorrection(master, append(args, "--", master)); err != nil {
		return nil, err
	}
	return s.state(w, r, master)
}

func (s *Service) startCorrection(master string, args []string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for other := range s.corrections {
		if s.isCorrecting(other) {
			return refuse(http.StatusConflict, "%s is being corrected: wait until that ends", other)
		}
	}
	c := &correction{State: running}
	s.corrections[master] = c
	making := s.making
	s.background(func() {
		if making != nil && making.master == master { // it has the master locked
			making.cancel()
			<-making.ended
		}
		result := s.amend(c, args)
		s.options.Changed()
		s.mu.Lock()
		defer s.mu.Unlock()
		*c = result
	})
	return nil
}

func (s *Service) amend(c *correction, args []string) correction {
	output, err := s.options.Children.RunCommand(s.ctx, args, func(p tasks.Progress) {
		s.mu.Lock()
		defer s.mu.Unlock()
		c.Percent = p.Percent
	})
	var result amend.Result
	if err == nil {
		err = json.Unmarshal(output, &result)
	}
	if err != nil {
		return correction{State: "failed", Message: err.Error()}
	}
	if len(result.Changes) == 0 {
		return correction{State: "done", Message: "It has these values already."}
	}
	var changes []string
	for _, change := range result.Changes {
		changes = append(changes, change.String())
	}
	return correction{State: "done", Message: "Corrected " + strings.Join(changes, "; ")}
}
