package inspect

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/temporal-btp/btp/btpxml"
)

var update = flag.Bool("update", false, "rewrite the expected output in testdata")

func printed(t *testing.T, data []byte, asJSON bool) string {
	t.Helper()
	var out bytes.Buffer
	if err := Print(&out, data, asJSON); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func testdata(t *testing.T, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestPrintsSamples(t *testing.T) {
	for _, name := range []string{"messages.txt", "messages.json", "node-state.txt", "node-state.json"} {
		t.Run(name, func(t *testing.T) {
			sample, format, _ := strings.Cut(name, ".")
			got := printed(t, testdata(t, sample+".xml"), format == "json")
			if *update {
				if err := os.WriteFile(filepath.Join("testdata", name), []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			if want := string(testdata(t, name)); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
}

func TestEmptyEnvelope(t *testing.T) {
	data, err := btpxml.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	if got := printed(t, data, false) + printed(t, data, true); got != "no messages\n{\n  \"messages\": []\n}\n" {
		t.Errorf("got %q", got)
	}
}

func TestTextCannotDriveTheTerminal(t *testing.T) {
	const text = "a\u009b2J\u202eb\nCONFIRM\U000e0041"
	data, err := btpxml.Marshal(btpxml.Message{Kind: btpxml.Cancel, InferiorID: text})
	if err != nil {
		t.Fatal(err)
	}
	forPeople, asJSON := printed(t, data, false), printed(t, data, true)
	if strings.Count(forPeople, "\n") != 2 ||
		strings.ContainsFunc(forPeople+asJSON, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
		t.Errorf("unsafe output: %q, %q", forPeople, asJSON)
	}
	var back contents
	if err := json.Unmarshal([]byte(asJSON), &back); err != nil || back.Messages[0].InferiorID != text {
		t.Errorf("the JSON reads back as %+v, %v", back, err)
	}
}

func TestWrongDocumentNamesItsLine(t *testing.T) {
	spoil := func(name, from, to string) []byte {
		return bytes.ReplaceAll(testdata(t, name), []byte(from), []byte(to))
	}
	for want, data := range map[string][]byte{
		`line 8: <response-requested> is "yes"`: spoil("messages.xml", ">true<", ">yes<"),
		`line 23: <S_state> is "ready"`:         spoil("node-state.xml", ">E2<", ">ready<"),
		"line 1: the document is empty":         nil,
		"line 2: <html>":                        []byte("\n<html/>"),
	} {
		var out bytes.Buffer
		err := Print(&out, data, false)
		if _, ok := errors.AsType[*btpxml.Error](err); !ok || !strings.HasPrefix(err.Error(), want) || out.Len() > 0 {
			t.Errorf("got %v and %q, want only the error %s", err, out.String(), want)
		}
	}
}
