package openjpeg

// The structures of openjpeg.h. A test holds each tagged field, and each size, against that header.

const (
	codecJ2K        = 0
	progressionCPRL = 4
	spaceRGB        = 1
	spaceYCC        = 3
	maxResolutions  = 33
)

type cEncoderParameters struct {
	_               [5]int32
	AllocateByRate  int32 `c:"cp_disto_alloc"`
	_               [2]int32
	_               [2]uintptr
	Style           int32            `c:"csty"`
	Progression     int32            `c:"prog_order"`
	_               [32*37 + 1]int32 // progression changes
	Layers          int32            `c:"tcp_numlayers"`
	_               [200]float32     // rates and distortions, where 0 means lossless
	Resolutions     int32            `c:"numresolution"`
	BlockWidth      int32            `c:"cblockw_init"`
	BlockHeight     int32            `c:"cblockh_init"`
	BlockStyle      int32            `c:"mode"`
	Irreversible    int32            `c:"irreversible"`
	_               [2]int32
	Precincts       int32                       `c:"res_spec"`
	PrecinctWidths  [maxResolutions]int32       `c:"prcw_init"`
	PrecinctHeights [maxResolutions]int32       `c:"prch_init"`
	_               [3*1024 + 7 + 118 + 3]int32 // for the command line, JPWL and cinema
	TileParts       byte                        `c:"tp_on"`
	TilePartsBy     byte                        `c:"tp_flag"`
	Transform       byte                        `c:"tcp_mct"`
	_               int32
	_               [2]uintptr
}

type cDecoderParameters [2*1024 + 15]int32

type cComponentParameters struct {
	DX        uint32 `c:"dx"`
	DY        uint32 `c:"dy"`
	Width     uint32 `c:"w"`
	Height    uint32 `c:"h"`
	_         [2]uint32
	Precision uint32 `c:"prec"`
	_         [2]uint32
}

type cComponent struct {
	_         [2]uint32
	Width     uint32 `c:"w"`
	Height    uint32 `c:"h"`
	_         [2]uint32
	Precision uint32 `c:"prec"`
	_         [4]uint32
	Data      *int32 `c:"data"`
	_         uint16
}

type cImage struct {
	_          [2]uint32
	X1         uint32 `c:"x1"`
	Y1         uint32 `c:"y1"`
	Count      uint32 `c:"numcomps"`
	_          int32
	Components *cComponent `c:"comps"`
	_          [2]uintptr
}
