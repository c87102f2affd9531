package steps

import (
	"bytes"
	"encoding/json"
	"errors"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// ReadInput reads and checks a transaction's input. Its error is a *strictjson.Error.
func ReadInput(data []byte) (Input, error) {
	var in Input
	if err := strictjson.Decode(data, in.Fields()); err != nil {
		return Input{}, err
	}
	return in, in.Check()
}

// Fields is for a document that has fields of its own beside these. Call Check once it is read.
func (in *Input) Fields() strictjson.Fields {
	return strictjson.Fields{
		"type":      strictjson.Value(&in.Type),
		"name":      strictjson.Value(&in.Name),
		"timeLimit": strictjson.Value(&in.TimeLimit),
		"inferiors": strictjson.List(&in.Inferiors, MaxInferiors, (*Inferior).read),
		"then":      strictjson.Value(&in.Then),
		"strictAll": strictjson.Value(&in.StrictAll),
		"onOutcome": strictjson.Optional(&in.OnOutcome, (*Hook).read),
	}
}

// ReadInferiors reads and checks {"inferiors": [...]}. Its error is a *strictjson.Error. With one, it
// still returns the Inferiors if only their check failed.
func ReadInferiors(data []byte) ([]Inferior, error) {
	var inferiors []Inferior
	fields := strictjson.Fields{"inferiors": strictjson.List(&inferiors, MaxInferiors, (*Inferior).read)}
	if err := strictjson.Decode(data, fields); err != nil {
		return nil, err
	}
	if len(inferiors) == 0 {
		return nil, strictjson.In("inferiors", errors.New("must list at least one Inferior"))
	}
	return inferiors, Check(inferiors)
}

func (i *Inferior) read(object json.RawMessage) error {
	return strictjson.Fields{
		"name":       strictjson.Value(&i.Name),
		"data":       i.readData,
		"holdFor":    strictjson.Value(&i.HoldFor),
		"activities": strictjson.Optional(&i.Activities, (*Activities).read),
		"http":       strictjson.Optional(&i.HTTP, (*HTTP).read),
		"service":    strictjson.Value(&i.Service),
		"wanted":     strictjson.Value(&i.Wanted),
		"after":      strictjson.List(&i.After, MaxAfter, readName),
	}.Read(object)
}

func readName(name *string, value json.RawMessage) error { return strictjson.Value(name)(value) }

func (i *Inferior) readData(value json.RawMessage) error {
	if strictjson.IsNull(value) {
		return nil
	}
	var compact bytes.Buffer
	err := json.Compact(&compact, value)
	i.Data = compact.Bytes()
	return err
}

func (a *Activities) read(object json.RawMessage) error {
	return strictjson.Fields{
		"prepare":   strictjson.Value(&a.Prepare),
		"confirm":   strictjson.Value(&a.Confirm),
		"cancel":    strictjson.Value(&a.Cancel),
		"do":        strictjson.Value(&a.Do),
		"undo":      strictjson.Value(&a.Undo),
		"final":     strictjson.Value(&a.Final),
		"taskQueue": strictjson.Value(&a.TaskQueue),
		"timeout":   strictjson.Value(&a.Timeout),
		"attempts":  strictjson.Value(&a.Attempts),
		"options":   a.readOptions,
	}.Read(object)
}

func (h *HTTP) read(object json.RawMessage) error {
	return strictjson.Fields{
		"prepare": strictjson.Optional(&h.Prepare, (*Request).read),
		"confirm": strictjson.Optional(&h.Confirm, (*Request).read),
		"cancel":  strictjson.Optional(&h.Cancel, (*Request).read),
		"do":      strictjson.Optional(&h.Do, (*Request).read),
		"undo":    strictjson.Optional(&h.Undo, (*Request).read),
		"final":   strictjson.Optional(&h.Final, (*Request).read),
	}.Read(object)
}

func (r *Request) read(object json.RawMessage) error {
	return strictjson.Fields{
		"method":  strictjson.Value(&r.Method),
		"url":     strictjson.Value(&r.URL),
		"headers": r.readHeaders,
	}.Read(object)
}

func (r *Request) readHeaders(object json.RawMessage) error {
	if strictjson.IsNull(object) {
		return nil
	}
	r.Headers = map[string]string{}
	return strictjson.Members(object, func(name string, value json.RawMessage) error {
		if strictjson.IsNull(value) {
			return nil
		}
		if strictjson.IsNull(value) {
			return nil
		}
		var text string
		err := strictjson.Value(&text)(value)
		r.Headers[name] = text
		return err
	})
}
