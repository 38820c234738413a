package web

import (
	"slices"

	"recorderd/control"
	"recorderd/internal/service/daemon"
	"recorderd/internal/service/review"
)

// behindAt is how full a channel's buffer may be before a review gives way to it.
const behindAt = 0.5

func newReview(d *daemon.Daemon) *review.Service {
	return review.New(review.Options{
		Dir:        d.Dir(),
		Children:   d.Queue().Children(),
		Recordings: d.Queue().Recordings,
		Changed:    d.Queue().RefreshFiles,
		Part:       d.NewPart("the clips and corrections of the review page"),
		Behind: func() bool {
			return slices.ContainsFunc(d.Stations(), func(s *daemon.Station) bool {
				status := s.Status()
				return status.State == control.Recording && status.RingFill > behindAt
			})
		},
	})
}
