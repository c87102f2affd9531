package node

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp/btpxml"
)

// readSignal turns a Terminator's signal into its message. Whatever is doubtful is an error, since a
// list that goes unread would mean "all".
func readSignal(name string, raw *commonpb.Payload) (btpxml.Message, error) {
	m := btpxml.Message{Kind: btpxml.Kind(strings.ToLower(strings.ReplaceAll(name, "_", "-")))}
	data := bytes.TrimSpace(raw.GetData())
	encoding := string(raw.GetMetadata()[converter.MetadataEncoding])
	var text string
	switch {
	case raw == nil, encoding == converter.MetadataEncodingNil:
		return m, nil
	case encoding != converter.MetadataEncodingJSON:
		return m, fmt.Errorf("the payload is encoded as %q, not as JSON", encoding)
	case string(data) == "null":
		return m, nil
	case bytes.HasPrefix(data, []byte("{")):
		return readJSON(m, data)
	case json.Unmarshal(data, &text) == nil:
		return readXML(m, text)
	default:
		return m, errors.New("the payload is neither a JSON object nor a string of XML")
	}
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

func readJSON(m btpxml.Message, data []byte) (btpxml.Message, error) {
	var request struct {
		Inferiors    json.RawMessage `json:"inferiors"`
		ReportHazard bool            `json:"reportHazard"`
		ReplyAddress *btpxml.Address `json:"replyAddress"`
	}
	err := decodeStrictly(data, &request)
	if err == nil {
		err = checkKeys(json.NewDecoder(bytes.NewReader(data)))
	}
	if to := request.ReplyAddress; to != nil && len(to.Binding)+len(to.Location)+len(to.Info) > btpxml.MaxAddressBytes {
		return m, fmt.Errorf("replyAddress exceeds the limit of %d bytes", btpxml.MaxAddressBytes)
	}
	m.ReportHazard, m.ReplyAddress = request.ReportHazard, request.ReplyAddress
	if err != nil || request.Inferiors == nil {
		return m, err
	}
	var items []btpxml.Item
	if err := decodeStrictly(request.Inferiors, &items); err != nil {
		return m, err
	}
	if len(items) == 0 {
		return m, errors.New(`"inferiors" is empty; leave it out to mean all`)
	}
	for _, item := range items {
		if slices.Contains(item.Qualifiers, btpxml.Qualifier{}) {
			return m, errors.New("a qualifier is null")
		}
	}
	m.Inferiors = items
	return m, nil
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
