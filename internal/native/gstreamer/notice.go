package gstreamer

import (
	"time"
	"unsafe"
)

// NoticeKind is what a card's element has posted about its input.
type NoticeKind int

// The kinds of notice.
const (
	SignalLost NoticeKind = iota
	SignalRecovered
	FramesDropped
)

// Notice is a message that does not end the pipeline.
type Notice struct {
	Kind     NoticeKind
	Duration time.Duration // of dropped frames
}

// Watch makes Err call notify for each notice from the element of a kind.
func (p *Pipeline) Watch(factory string, notify func(Notice)) {
	each(lib.binByFactory.call(p.element, uintptr(cString(factory))), func(element object) { p.watched = element })
	p.notify = notify
}

func (p *Pipeline) notice(message object) {
	m := at[cMessage](message)
	if m.Source == 0 || m.Source != p.watched || m.Type == messageError {
		return
	}
	if m.Type == messageQoS {
		var duration uint64
		lib.parseQoS.call(message, 0, 0, 0, 0, uintptr(unsafe.Pointer(&duration)))
		p.notify(Notice{Kind: FramesDropped, Duration: max(time.Duration(duration), 0)})
		return
	}
	parse := lib.parseWarning
	if m.Type == messageInfo {
		parse = lib.parseInfo
	}
	var cause object
	parse.call(message, uintptr(unsafe.Pointer(&cause)), 0)
	switch takeError(cause).text { // the plugins do not translate these
	case "Signal lost":
		p.notify(Notice{Kind: SignalLost})
	case "Signal recovered":
		p.notify(Notice{Kind: SignalRecovered})
	}
}
