package deliver

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"recorderd/internal/format/bagit"
	"recorderd/internal/storage/disk"
	"recorderd/internal/storage/fileset"
	"recorderd/internal/storage/reviewfile"
)

func (s *source) readReview() (reviewfile.Review, error) {
	return reviewfile.Read(s.path, s.report.Created.Format(time.RFC3339Nano))
}

// checkAccepted reads the decisions as they are now.
func (j *job) checkAccepted() error {
	if !j.OnlyAccepted {
		return nil
	}
	for _, s := range j.sources {
		review, err := s.readReview()
		if err != nil {
			return err
		}
		if review.Decision != reviewfile.Accepted {
			return fmt.Errorf("%s is not accepted in its review, so it is not delivered", s.path)
		}
	}
	return nil
}

// reviewSums tells these reviews from any others. It is empty if there are none.
func (j *job) reviewSums() string {
	var sums []string
	for _, s := range j.sources {
		if sum := s.review.Sum(); sum != "" {
			sums = append(sums, sum)
		}
	}
	return strings.Join(sums, "-")
}

// putReview writes nothing if there is none.
func (j *job) putReview(f *side) error {
	if stored := f.about.source.review.Stored; stored != nil {
		return j.stage.put(f.path, stored)
	}
	return nil
}

// deliverReviews returns the small bag that has the reviews, or "" if the recording's own bag has them. A bag never
// changes, so each later state of the reviews gets one: BAG.review2, BAG.review3 and so on.
func (j *job) deliverReviews(bag string) (string, error) {
	latest := ""
	number := 2
	for disk.OS.Exists(fmt.Sprint(bag, ".review", number)) {
		latest = fmt.Sprint(bag, ".review", number)
		number++
	}
	info, _ := os.ReadFile(filepath.Join(cmp.Or(latest, bag), bagit.InfoFile)) // without it, it has no review
	switch sums := j.reviewSums(); {
	case sums == "":
		return "", nil
	case sums != bagit.Value(string(info), reviewLabel):
		next := fmt.Sprint(bag, ".review", number)
		return next, j.buildReviewBag(next, bag)
	case latest != "":
		return latest, checkWhole(latest)
	}
	return "", nil
}

func (j *job) buildReviewBag(path, of string) error {
	stage, err := newStage(j.To, filepath.Base(of))
	if err != nil {
		return err
	}
	defer stage.remove()
	for _, s := range j.sources {
		if s.review.Stored == nil {
			continue
		}
		if err := stage.put(filepath.Base(fileset.Review(s.path)), s.review.Stored); err != nil {
			return err
		}
	}
	return stage.publish(path, []bagit.Tag{
		{Label: "Bagging-Date", Value: time.Now().Format(time.DateOnly)},
		{Label: "Bag-Software-Agent", Value: software()},
		{Label: supplementLabel, Value: filepath.Base(of)},
		{Label: reviewLabel, Value: j.reviewSums()},
	})
}
