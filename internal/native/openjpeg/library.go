// Package openjpeg codes JPEG 2000 codestreams of the reversible broadcast
// profile with OpenJPEG, which it loads at run time. A fault in the library ends
// the process, so Encode and Decode must run in a process that records nothing.
package openjpeg

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// ErrMissing reports that OpenJPEG is not installed, or is too old.
var ErrMissing = errors.New("cannot load OpenJPEG")

// lib holds the C functions. Codecs and streams are opaque; an OPJ_BOOL is an int32.
var lib struct {
	createCompress, createDecompress func(format int32) uintptr
	destroyCodec, destroyStream      func(uintptr)
	setErrorHandler                  func(codec, handler, data uintptr) int32
	setThreads, setStrict            func(codec uintptr, value int32) int32

	encoderDefaults func(*cEncoderParameters)
	setupEncoder    func(codec uintptr, p *cEncoderParameters, image *cImage) int32
	setOptions      func(codec uintptr, options **byte) int32
	start           func(codec uintptr, image *cImage, stream uintptr) int32
	encode, end     func(codec, stream uintptr) int32

	decoderDefaults func(*cDecoderParameters)
	setupDecoder    func(codec uintptr, p *cDecoderParameters) int32
	readHeader      func(stream, codec uintptr, image **cImage) int32
	decode          func(codec, stream uintptr, image *cImage) int32

	createImage  func(count uint32, components *cComponentParameters, space int32) *cImage
	destroyImage func(*cImage)

	createStream                        func(buffer uintptr, input int32) uintptr
	setRead, setWrite, setSkip, setSeek func(stream, callback uintptr)
	setLength                           func(stream uintptr, length uint64)

	// The library's messages go to fputs(message, stderr), since it may send them from threads of its own.
	fputs, stderr uintptr
}

var symbols = map[string]any{
	"opj_create_compress": &lib.createCompress, "opj_create_decompress": &lib.createDecompress,
	"opj_destroy_codec": &lib.destroyCodec, "opj_stream_destroy": &lib.destroyStream,
	"opj_set_error_handler": &lib.setErrorHandler, "opj_codec_set_threads": &lib.setThreads,
	"opj_decoder_set_strict_mode": &lib.setStrict, // new in 2.5, like the options that Encode sets

	"opj_set_default_encoder_parameters": &lib.encoderDefaults, "opj_setup_encoder": &lib.setupEncoder,
	"opj_encoder_set_extra_options": &lib.setOptions, "opj_start_compress": &lib.start,
	"opj_encode": &lib.encode, "opj_end_compress": &lib.end,

	"opj_set_default_decoder_parameters": &lib.decoderDefaults, "opj_setup_decoder": &lib.setupDecoder,
	"opj_read_header": &lib.readHeader, "opj_decode": &lib.decode,

	"opj_image_create": &lib.createImage, "opj_image_destroy": &lib.destroyImage,

	"opj_stream_create": &lib.createStream, "opj_stream_set_user_data_length": &lib.setLength,
	"opj_stream_set_read_function": &lib.setRead, "opj_stream_set_write_function": &lib.setWrite,
	"opj_stream_set_skip_function": &lib.setSkip, "opj_stream_set_seek_function": &lib.setSeek,

	"fputs": &lib.fputs, "stderr": &lib.stderr,
}

var loading struct {
	sync.Mutex
	done bool
}

// Load loads the library. After a failure it tries again, so that a daemon finds one that has been installed since.
func Load() error {
	loading.Lock()
	defer loading.Unlock()
	if loading.done {
		return nil
	}
	err := load("libopenjp2.so.7")
	loading.done = err == nil
	return err
}

func load(library string) error {
	const remedy = "install OpenJPEG 2.5 or later (Debian: libopenjp2-7)"
	if unsafe.Sizeof(uintptr(0)) != 8 {
		return fmt.Errorf("%w: use a 64-bit build", ErrMissing)
	}
	handle, err := purego.Dlopen(library, purego.RTLD_NOW)
	if err != nil {
		return fmt.Errorf("%w: %w; %s", ErrMissing, err, remedy)
	}
	for name, target := range symbols {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			return fmt.Errorf("%w: %w; %s", ErrMissing, err, remedy)
		}
		if p, isAddress := target.(*uintptr); isAddress {
			*p = address
		} else {
			purego.RegisterFunc(target, address)
		}
	}
	lib.stderr = **(**uintptr)(unsafe.Pointer(&lib.stderr))
	return nil
}
