package node

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/strictjson"
)

// signalRequest is what a Terminator's signal asks for.
type signalRequest struct {
	message btpxml.Message
	// within is how long PREPARE_INFERIORS waits for votes.
	within     time.Duration
	hasTerms   bool
	hasWaitFor bool
}

// signalFields is the JSON of a Terminator's signal.
type signalFields struct {
	// Inferiors says which the request is about. Leave it out to mean all.
	Inferiors json.RawMessage `json:"inferiors"`
	// ReportHazard holds the reply back until every Inferior has answered.
	ReportHazard bool `json:"reportHazard"`
	// ReplyAddress gets the reply, which also shows in the status.
	ReplyAddress *btpxml.Address `json:"replyAddress"`
	// Within is how long PREPARE_INFERIORS waits for votes.
	Within json.RawMessage `json:"within"`
	// WaitFor is "chosen" for a reply to CONFIRM_TRANSACTION once those have confirmed, though others are still
	// being cancelled, or "all".
	WaitFor *string `json:"waitFor"`
}

// signalItem is one Inferior in a signal's list.
type signalItem struct {
	btpxml.Item
	Terms json.RawMessage `json:"terms"`
}

// readSignal reads a Terminator's signal. Whatever is unclear is an error, since a list that goes unread
// would mean "all".
func readSignal(name string, raw *commonpb.Payload) (request signalRequest, err error) {
	request.message.Kind = btpxml.Kind(strings.ToLower(strings.ReplaceAll(name, "_", "-")))
	data := bytes.TrimSpace(raw.GetData())
	encoding := string(raw.GetMetadata()[converter.MetadataEncoding])
	var text string
	switch {
	case name == btp.SignalExtend:
		return readExtend(encoding, data)
	case raw == nil, encoding == converter.MetadataEncodingNil:
	case encoding != converter.MetadataEncodingJSON:
		err = fmt.Errorf("the payload is encoded as %q, not as JSON", encoding)
	case string(data) == "null":
	case bytes.HasPrefix(data, []byte("{")):
		err = request.readJSON(data)
	case json.Unmarshal(data, &text) == nil:
		request.message, err = readXML(request.message, text)
	default:
		err = errors.New("the payload is neither a JSON object nor a string of XML")
	}
	return request, err
}

func readXML(expected btpxml.Message, text string) (btpxml.Message, error) {
	// The string has been decoded already, whatever its XML declaration says.
	messages, err := btpxml.Unmarshal([]byte(text), "text/xml; charset=utf-8")
	switch {
	case err != nil:
		return expected, fmt.Errorf("the payload is not a BTP message: %w", err)
	case len(messages) != 1 || messages[0].Kind != expected.Kind:
		return expected, fmt.Errorf("the payload's XML must hold one %s and nothing else", expected.Kind.Name())
	default:
		return messages[0], nil
	}
}

func (s *signalRequest) readJSON(data []byte) error {
	var fields signalFields
	err := decodeStrictly(data, &fields)
	if err == nil {
		err = checkKeys(json.NewDecoder(bytes.NewReader(data)))
	}
	if to := fields.ReplyAddress; to != nil && len(to.Binding)+len(to.Location)+len(to.Info) > btpxml.MaxAddressBytes {
		return fmt.Errorf("replyAddress exceeds the limit of %d bytes", btpxml.MaxAddressBytes)
	}
	s.message.ReportHazard = fields.ReportHazard
	s.message.ReplyAddress = fields.ReplyAddress
	if err == nil && !strictjson.IsNull(fields.Within) {
		err = strictjson.In("within", s.readWithin(fields.Within))
	}
	if err == nil && fields.WaitFor != nil {
		err = strictjson.In("waitFor", s.readWaitFor(*fields.WaitFor))
	}
	if err != nil || fields.Inferiors == nil {
		return err
	}
	return s.readList(fields.Inferiors)
}

func (s *signalRequest) readWithin(value json.RawMessage) error {
	if s.message.Kind != btpxml.PrepareInferiors {
		return errors.New("only PREPARE_INFERIORS takes it")
	}
	var within steps.Duration
	if err := strictjson.Value(&within)(value); err != nil {
		return err
	}
	s.within = time.Duration(within)
	return nil
}

func (s *signalRequest) readWaitFor(value string) error {
	if s.message.Kind != btpxml.ConfirmTransaction {
		return errors.New("only CONFIRM_TRANSACTION takes it")
	}
	s.hasWaitFor = true
	return protocol.SetWaitFor(&s.message, value)
}

func (s *signalRequest) readList(list json.RawMessage) error {
	var listed []signalItem
	if err := decodeStrictly(list, &listed); err != nil {
		return err
	}
	if len(listed) == 0 {
		return errors.New(`"inferiors" is empty; leave it out to mean all`)
	}
	items := make([]btpxml.Item, len(listed))
	for at, item := range listed {
		if slices.Contains(item.Qualifiers, btpxml.Qualifier{}) {
			return errors.New("a qualifier is null")
		}
		s.hasTerms = s.hasTerms || item.Terms != nil
		if err := steps.AddTerms(&item.Item, item.Terms); err != nil {
			return strictjson.In("inferiors", strictjson.At(at, err))
		}
		items[at] = item.Item
	}
	s.message.Inferiors = items
	return nil
}

// checkKeys reads one value, and refuses an object that has a key twice. Package json would take the
// last, in any letter case, and so overlook a list.
func checkKeys(decoder *json.Decoder) error {
	opening, err := decoder.Token()
	if _, nested := opening.(json.Delim); err != nil || !nested {
		return err
	}
	var keys []string
	for decoder.More() {
		if opening == json.Delim('{') {
			token, _ := decoder.Token() // an error stays, for the value
			key, _ := token.(string)
			if slices.ContainsFunc(keys, func(earlier string) bool { return strings.EqualFold(earlier, key) }) {
				return fmt.Errorf("the payload has the field %q twice", key)
			}
			keys = append(keys, key)
			if key == "terms" { // the application's own JSON
				if err := decoder.Decode(new(json.RawMessage)); err != nil {
					return err
				}
				continue
			}
		}
		if err := checkKeys(decoder); err != nil {
			return err
		}
	}
	_, err = decoder.Token()
	return err
}

func decodeStrictly[T any](data []byte, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return fmt.Errorf("the payload is wrong: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
	if decoder.InputOffset() < int64(len(data)) {
		return errors.New("the payload holds more than one JSON value")
	}
	return nil
}
