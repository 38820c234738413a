package control

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode/utf8"

	"recorderd/internal/contain"
	"recorderd/internal/input/textfile"
)

// Limits on requests.
const (
	// MaxRequest is the size of the largest request, in bytes.
	MaxRequest = 256 << 10
	// maxRemembered is how many request IDs each channel remembers.
	maxRemembered = 1024
	maxRequestID  = 256
)

// Handler is one channel, as requests see it. Its methods are called
// concurrently, and Status must not wait. Errors other than *Error count as Internal.
type Handler interface {
	Start(StartRequest) (Status, error)
	Stop() (StopReply, error)
	Status() Status
	Mark(MarkRequest) (Status, error)
	SetDuration(DurationRequest) (Status, error)
	Deck(DeckRequest) (DeckStatus, error)
}

// Dispatcher answers a channel's requests, from NATS or from HTTP.
type Dispatcher struct {
	handler Handler

	mu      sync.Mutex
	answers map[string]func() (any, error)
	order   []string
}

// NewDispatcher returns a Dispatcher for h.
func NewDispatcher(h Handler) *Dispatcher {
	return &Dispatcher{handler: h, answers: map[string]func() (any, error){}}
}

// requests are the last tokens of a channel's subjects.
var requests = []string{"start", "stop", "status", "mark", "duration", "deck", "tasks", "acknowledge", "worklist"}

// Answer carries out a request, named as in Subject. It returns the JSON reply,
// and also the error if the reply is a failure.
func (d *Dispatcher) Answer(request string, body []byte) ([]byte, *Error) {
	var reply any
	var err error
	// A panic fails only this request. Nothing is switched off, since the next one may be the stop.
	panicked := contain.Run(func() { reply, err = d.carryOut(request, body) })
	return encode(reply, cmp.Or(panicked, err))
}

func (d *Dispatcher) carryOut(request string, body []byte) (reply any, err error) {
	switch h := d.handler; request {
	case "start":
		reply, err = handle(d, request, body, h.Start)
	case "stop":
		reply, err = handle(d, request, body, func(Request) (StopReply, error) { return h.Stop() })
	case "status": // asking changes nothing, so the ID need not be kept
		err = decode(body, &Request{})
		if err == nil {
			reply = h.Status()
		}
	case "mark":
		reply, err = handle(d, request, body, h.Mark)
	case "duration":
		reply, err = handle(d, request, body, h.SetDuration)
	case "deck":
		reply, err = handle(d, request, body, h.Deck)
	case "tasks":
		tasks, has := h.(TaskHandler)
		if !has {
			return nil, &Error{BadRequest, "this channel has no tasks"}
		}
		reply, err = handle(d, request, body, tasks.Tasks)
	case "acknowledge":
		alarms, has := h.(AlarmHandler)
		if !has {
			return nil, &Error{BadRequest, "this channel has no alarms"}
		}
		reply, err = handle(d, request, body, alarms.Acknowledge)
	case "worklist":
		worklist, has := h.(WorklistHandler)
		if !has {
			return nil, &Error{BadRequest, "this channel has no worklist"}
		}
		reply, err = handle(d, request, body, worklist.Worklist)
	default:
		err = &Error{BadRequest, fmt.Sprintf("unknown request %q; use one of %s", request, strings.Join(requests, ", "))}
	}
	return reply, err
}

func encode(reply any, err error) ([]byte, *Error) {
	var b []byte
	if err == nil {
		b, err = json.Marshal(reply)
		if err == nil {
			return b, nil
		}
	}
	failure, ok := errors.AsType[*Error](err)
	if !ok {
		failure = &Error{Internal, err.Error()}
	}
	// The message may quote the request, and must fit one line of a header.
	failure = &Error{failure.Code, fmt.Sprintf("%.1000s", strings.Join(strings.Fields(failure.Message), " "))}
	b, _ = json.Marshal(errorReply{failure}) // two strings
	return b, failure
}

func handle[Q interface{ id() string }, R any](
	d *Dispatcher,
	request string,
	body []byte,
	do func(Q) (R, error),
) (any, error) {
	var q Q
	if err := decode(body, &q); err != nil {
		return nil, err
	}
	answer := func() (any, error) { return do(q) }
	switch id := q.id(); {
	case len(id) > maxRequestID:
		return nil, &Error{BadRequest, fmt.Sprintf("request_id is longer than %d bytes", maxRequestID)}
	case id != "":
		answer = d.once(request+" "+id, answer)
	}
	return answer()
}

// once returns the function that was first given for key, which runs only once.
func (d *Dispatcher) once(key string, answer func() (any, error)) func() (any, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.answers[key] == nil {
		if len(d.order) == maxRemembered {
			delete(d.answers, d.order[0])
			d.order = d.order[1:]
		}
		d.answers[key] = sync.OnceValues(answer)
		d.order = append(d.order, key)
	}
	return d.answers[key]
}

func decode(body []byte, request any) error {
	if len(body) > MaxRequest {
		return &Error{TooLarge, fmt.Sprintf("the request has %d bytes; the limit is %d", len(body), MaxRequest)}
	}
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	if len(body) == 0 {
		return nil
	}
	if body[0] != '{' || !utf8.Valid(body) {
		return &Error{BadRequest, "the request must be a JSON object in UTF-8"}
	}
	decoder := json.NewDecoder(bytes.NewReader(body))
	decoder.DisallowUnknownFields()
	decoder.UseNumber()
	err := decoder.Decode(request)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		hint := ""
		if wrong.Field == "duration" || wrong.Field == "pre_roll" {
			hint = `: write it with a unit, such as "90m"`
		}
		return &Error{BadRequest, fmt.Sprintf("%s cannot be a JSON %s%s", wrong.Field, wrong.Value, hint)}
	}
	if _, after := decoder.Token(); err == nil && !errors.Is(after, io.EOF) {
		err = errors.New("something follows the object")
	}
	if err == nil {
		err = textfile.CheckJSONKeys(body)
	}
	if err != nil {
		return &Error{BadRequest, "the request is not valid: " + strings.TrimPrefix(err.Error(), "json: ")}
	}
	return nil
}
