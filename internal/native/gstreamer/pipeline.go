package gstreamer

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unsafe"
)

// The failures that callers tell apart.
var (
	ErrParse = errors.New("the pipeline does not parse")
	ErrCaps  = errors.New("the pipeline cannot deliver what its appsinks take")
	ErrStart = errors.New("the pipeline does not start")
)

// Pipeline is a GStreamer pipeline. One goroutine uses it and its sinks.
type Pipeline struct {
	element, bus object
	sinks        []*Sink

	watched object
	notify  func(Notice)
}

var quoted = regexp.MustCompile(`"([^"]*)"`)

// Parse builds a pipeline from a description in the syntax of gst-launch.
func Parse(description string) (*Pipeline, error) {
	if err := Load(); err != nil {
		return nil, err
	}
	var cause object
	element := lib.parseLaunch.call(uintptr(cString(description)), 0, parseFatal, uintptr(unsafe.Pointer(&cause)))
	if element == 0 || cause != 0 {
		release(element)
		f := takeError(cause)
		remedy := "try it with gst-launch-1.0"
		if name := quoted.FindStringSubmatch(f.text); f.code == noSuchElement && name != nil {
			remedy = Remedy(name[1])
		}
		return nil, fmt.Errorf("%w: %s; %s", ErrParse, oneLine(f.text), remedy)
	}
	if !isTrue(lib.isA.call(element, lib.pipelineType.call())) {
		release(element)
		return nil, fmt.Errorf("%w: it is a single element; write SOURCE ! appsink name=video", ErrParse)
	}
	return &Pipeline{element: element, bus: lib.getBus.call(element)}, nil
}

// Has reports whether the pipeline holds an element of a kind.
func (p *Pipeline) Has(factory string) (found bool) {
	each(lib.binByFactory.call(p.element, uintptr(cString(factory))), func(object) { found = true })
	return found
}

// Set changes a property of the element of a kind, even while it plays.
func (p *Pipeline) Set(factory, property, value string) {
	each(lib.binByFactory.call(p.element, uintptr(cString(factory))), func(element object) {
		lib.setArg.call(element, uintptr(cString(property)), uintptr(cString(value)))
	})
}

// Start plays the pipeline and reports whether it is live.
func (p *Pipeline) Start() (live bool, err error) {
	// A sink can begin to take buffers before its change of state is done. If it
	// filled up then, it would wait while it holds the lock that the change needs.
	for _, sink := range p.sinks {
		sink.limit(0)
		defer sink.limit(sink.depth)
	}
	for _, state := range [...]uintptr{statePaused, statePlaying} {
		switch int32(lib.setState.call(p.element, state)) {
		case changeNoPreroll:
			live = true
		case changeFailure:
			err := p.Err()
			if errors.Is(err, ErrCaps) {
				return false, err
			}
			if err != nil {
				return false, fmt.Errorf("%w: %w", ErrStart, err)
			}
			return false, ErrStart
		}
	}
	return live, nil
}

// Err returns the next error that the pipeline has posted. It must be called
// regularly, because it also discards the other messages.
func (p *Pipeline) Err() error {
	for {
		message := lib.popBus.callNoAlloc(p.bus, messageError|messageWarning|messageInfo|messageQoS)
		if message == 0 {
			return nil
		}
		p.notice(message)
		err := p.explain(message)
		lib.unref.callNoAlloc(message)
		if err != nil {
			return err
		}
	}
}

// explain turns a message into an error, or into nil if the pipeline can go on.
func (p *Pipeline) explain(message object) error {
	m := at[cMessage](message)
	parse := lib.parseError
	if m.Type == messageInfo || m.Type == messageQoS {
		return nil
	}
	if m.Type == messageWarning {
		parse = lib.parseWarning
	}
	var cause, debug object
	parse.call(message, uintptr(unsafe.Pointer(&cause)), uintptr(unsafe.Pointer(&debug)))
	f := takeError(cause)
	name := "GStreamer"
	_, detail, _ := strings.Cut(takeString(debug), "\n") // the first line is a place in the C source
	if m.Source != 0 {
		name = takeString(lib.objectName.call(m.Source))
	}
	var offers []string
	switch {
	case f.domain == "gst_parse_error" && f.code == delayedLink: // only a warning, but a sink would wait for ever
		each(lib.sourcePads.call(m.Source), func(pad object) {
			offers = append(offers, fmt.Sprintf("%s.%s gives %s", name, takeString(lib.objectName.call(pad)), padCaps(pad)))
		})
		return fmt.Errorf("%w: %s (%s)", ErrCaps, oneLine(detail), strings.Join(offers, "; "))
	case m.Type == messageWarning:
		return nil
	case strings.Contains(detail, "not-negotiated"), strings.Contains(detail, "not negotiated"):
		for _, sink := range p.sinks {
			if offer := sink.refused(); offer != "" {
				offers = append(offers, fmt.Sprintf("%s is offered %s", sink.name, offer))
			}
		}
		return fmt.Errorf("%w: %s failed to negotiate (%s)", ErrCaps, name, strings.Join(offers, "; "))
	case detail != "":
		return fmt.Errorf("%s: %s (%s)", name, oneLine(f.text), oneLine(detail))
	default:
		return fmt.Errorf("%s: %s", name, oneLine(f.text))
	}
}

func oneLine(s string) string { return strings.TrimSuffix(strings.Join(strings.Fields(s), " "), ".") }

// Close stops and frees the pipeline. Release its samples first.
func (p *Pipeline) Close() {
	if p.element == 0 {
		return
	}
	lib.setState.call(p.element, stateNull)
	for _, sink := range p.sinks {
		sink.close()
	}
	release(p.bus)
	release(p.element)
	*p = Pipeline{}
}
