package transcode

import (
	"math/big"
	"testing"

	"recorderd/capture"
)

func TestPixelAspectsAreThoseThatArchivesName(t *testing.T) {
	for _, c := range []struct {
		mode, choice string
		wide         bool
		want         string
	}{
		{"486i29.97", "", false, "9/10"}, {"576i25", WholeFrame, true, "64/45"},
		{"486i29.97", BT601, false, "10/11"}, {"486i29.97", BT601, true, "40/33"},
		{"576i25", BT601, false, "12/11"}, {"576i25", BT601, true, "16/11"},
		{"1080i25", BT601, false, "1/1"}, {"576i25", "59:54", false, "59/54"},
	} {
		mode, err := capture.ParseMode(c.mode)
		check(t, err)
		j := &job{Options: Options{PixelAspect: c.choice}}
		j.description.Format.Mode = mode
		j.description.Wide = c.wide
		shape := j.displayAspect()
		same(t, c.mode+" "+c.choice, big.NewRat(int64(shape[0]*mode.Height), int64(shape[1]*mode.Width)).String(), c.want)
	}
}
