// Package gstreamer wraps the small part of GStreamer that a recorder needs: it runs a
// pipeline and pulls samples from its appsinks. The libraries are loaded at run
// time, so one binary, built without C, serves every version or none. There is
// no GLib main loop, only the debug log calls into Go, and memory is released explicitly.
package gstreamer

import (
	"errors"
	"fmt"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// ErrMissing reports that GStreamer is not installed.
var ErrMissing = errors.New("cannot load GStreamer")

// object is a pointer to C memory.
type object = uintptr

// lib holds the C functions. The map symbols gives their C names.
var lib struct {
	initCheck, setSegtrap, version, free, freeError, typeName, isA, quark     function
	parseLaunch, pipelineType, appSinkType, binByName, binByFactory, setState function
	getBus, setArg, findProperty, getProperty, objectUnref, objectName        function
	factoryFind, factoryMake, parseError, parseWarning                        function
	staticPad, padPeer, padCaps, queryCaps, sourcePads                        function
	iteratorNext, iteratorFree, valueObject, valueString, valueUnset          function
	capsFromString, capsToString, capsIntersect, capsEmpty, capsStructure     function
	getString, getInt, getUint, getFraction, freeStructure                    function
	sinkCaps, setSinkCaps                                                     function
	provider, providerDevices, deviceProperties, freeList                     function
	pull, isEOS, sampleBuffer, sampleCaps, sampleSegment, runningTime         function
	mapBuffer, unmapBuffer, iterateMeta, referenceMeta, popBus, ref, unref    function
	parseInfo, parseQoS, getInt64, getBoolean                                 function
	addLogger, removeLogger, defaultThreshold, setThreshold                   function

	streamTimeCaps object
}

var symbols = map[string]*function{
	"gst_init_check": &lib.initCheck, "gst_segtrap_set_enabled": &lib.setSegtrap, "gst_version": &lib.version,
	"g_free": &lib.free, "g_error_free": &lib.freeError, "g_type_name": &lib.typeName,
	"g_type_check_instance_is_a": &lib.isA, "g_quark_to_string": &lib.quark,

	"gst_parse_launch_full": &lib.parseLaunch, "gst_pipeline_get_type": &lib.pipelineType,
	"gst_app_sink_get_type": &lib.appSinkType, "gst_bin_get_by_name": &lib.binByName,
	"gst_bin_iterate_all_by_element_factory_name": &lib.binByFactory, "gst_element_set_state": &lib.setState,

	"gst_element_get_bus": &lib.getBus, "gst_util_set_object_arg": &lib.setArg,
	"g_object_class_find_property": &lib.findProperty, "g_object_get_property": &lib.getProperty,
	"gst_object_unref": &lib.objectUnref, "gst_object_get_name": &lib.objectName,
	"gst_element_factory_find": &lib.factoryFind, "gst_element_factory_make": &lib.factoryMake,
	"gst_message_parse_error": &lib.parseError, "gst_message_parse_warning": &lib.parseWarning,

	"gst_element_get_static_pad": &lib.staticPad, "gst_pad_get_peer": &lib.padPeer,
	"gst_pad_get_current_caps": &lib.padCaps, "gst_pad_query_caps": &lib.queryCaps,
	"gst_element_iterate_src_pads": &lib.sourcePads,

	"gst_iterator_next": &lib.iteratorNext, "gst_iterator_free": &lib.iteratorFree,
	"g_value_get_object": &lib.valueObject, "g_value_get_string": &lib.valueString, "g_value_unset": &lib.valueUnset,

	"gst_caps_from_string": &lib.capsFromString, "gst_caps_to_string": &lib.capsToString,
	"gst_caps_intersect": &lib.capsIntersect, "gst_caps_is_empty": &lib.capsEmpty,
	"gst_caps_get_structure": &lib.capsStructure, "gst_structure_get_string": &lib.getString,
	"gst_structure_get_int": &lib.getInt, "gst_structure_get_uint": &lib.getUint,
	"gst_structure_get_fraction": &lib.getFraction, "gst_structure_free": &lib.freeStructure,
	"gst_app_sink_get_caps": &lib.sinkCaps, "gst_app_sink_set_caps": &lib.setSinkCaps,

	"gst_device_provider_factory_get_by_name": &lib.provider, "gst_device_provider_get_devices": &lib.providerDevices,
	"gst_device_get_properties": &lib.deviceProperties, "g_list_free": &lib.freeList,

	"gst_app_sink_try_pull_sample": &lib.pull, "gst_app_sink_is_eos": &lib.isEOS,
	"gst_sample_get_buffer": &lib.sampleBuffer, "gst_sample_get_caps": &lib.sampleCaps,
	"gst_sample_get_segment": &lib.sampleSegment, "gst_segment_to_running_time_full": &lib.runningTime,
	"gst_buffer_map": &lib.mapBuffer, "gst_buffer_unmap": &lib.unmapBuffer, "gst_buffer_iterate_meta": &lib.iterateMeta,
	"gst_buffer_get_reference_timestamp_meta": &lib.referenceMeta, "gst_bus_pop_filtered": &lib.popBus,
	"gst_mini_object_ref": &lib.ref, "gst_mini_object_unref": &lib.unref,

	"gst_message_parse_info": &lib.parseInfo, "gst_message_parse_qos": &lib.parseQoS,
	"gst_structure_get_int64": &lib.getInt64, "gst_structure_get_boolean": &lib.getBoolean,
	"gst_debug_add_log_function": &lib.addLogger, "gst_debug_remove_log_function": &lib.removeLogger,
	"gst_debug_get_default_threshold": &lib.defaultThreshold, "gst_debug_set_threshold_for_name": &lib.setThreshold,
}

// Load loads and starts GStreamer, once.
var Load = sync.OnceValue(func() error { return load("libgstapp-1.0.so.0") })

// load needs one library only: those it depends on are searched through it.
func load(library string) error {
	const remedy = "install GStreamer 1.18 or later (Debian: gstreamer1.0-plugins-base)"
	if unsafe.Sizeof(uintptr(0)) != 8 {
		return fmt.Errorf("%w: use a 64-bit build", ErrMissing)
	}
	handle, err := purego.Dlopen(library, purego.RTLD_NOW|purego.RTLD_GLOBAL)
	if err != nil {
		return fmt.Errorf("%w: %w; %s", ErrMissing, err, remedy)
	}
	for name, f := range symbols {
		address, err := purego.Dlsym(handle, name)
		if err != nil {
			return fmt.Errorf("%w: %w; %s", ErrMissing, err, remedy)
		}
		*f = function(address)
	}
	lib.setSegtrap.call(0) // SIGSEGV belongs to the Go runtime
	var failure object
	if !isTrue(lib.initCheck.call(0, 0, uintptr(unsafe.Pointer(&failure)))) {
		return fmt.Errorf("%w: %s", ErrMissing, takeError(failure).text)
	}
	lib.streamTimeCaps = lib.capsFromString.call(uintptr(cString("timestamp/x-decklink-stream")))
	return nil
}

// function is a C function that takes and returns integers and pointers.
type function uintptr

// call calls f. A Go pointer must be converted to uintptr in the argument list.
//
//go:uintptrescapes
func (f function) call(args ...uintptr) uintptr {
	result, _, _ := purego.SyscallN(uintptr(f), args...)
	return result
}

var arguments = sync.Pool{New: func() any { return new([4]uintptr) }}

// callNoAlloc is call without its allocation, for the per-frame path. A Go pointer
// must point into the heap, to something that the caller keeps alive.
func (f function) callNoAlloc(args ...uintptr) uintptr {
	held := arguments.Get().(*[4]uintptr)
	result, _, _ := purego.SyscallN(uintptr(f), held[:copy(held[:], args)]...)
	arguments.Put(held)
	return result
}

// isTrue reads a gboolean, which leaves the upper half of its register undefined.
func isTrue(result uintptr) bool { return int32(result) != 0 }

// at views C memory as a T.
func at[T any](o object) *T { return *(**T)(unsafe.Pointer(&o)) }

func cString(s string) unsafe.Pointer { return unsafe.Pointer(&append([]byte(s), 0)[0]) }

func goString(s object) string {
	n := uintptr(0)
	for s != 0 && *at[byte](s + n) != 0 {
		n++
	}
	return string(unsafe.Slice(at[byte](s), n))
}

// takeString copies a string that we own, and frees it.
func takeString(s object) string {
	defer lib.free.call(s)
	return goString(s)
}

// failure is a GError.
type failure struct {
	domain, text string
	code         int32
}

func takeError(o object) failure {
	if o == 0 {
		return failure{text: "no reason given"}
	}
	defer lib.freeError.call(o)
	e := at[cError](o)
	return failure{goString(lib.quark.call(uintptr(e.Domain))), goString(e.Message), e.Code}
}

// each visits the objects of a GstIterator, and frees it.
func each(iterator object, visit func(object)) {
	defer lib.iteratorFree.call(iterator)
	value := new(cValue)
	for int32(lib.iteratorNext.call(iterator, uintptr(unsafe.Pointer(value)))) == iteratorOK {
		visit(lib.valueObject.call(uintptr(unsafe.Pointer(value))))
		lib.valueUnset.call(uintptr(unsafe.Pointer(value)))
	}
}
