package node

import (
	"bytes"
	"encoding/json"
	"flag"
	"maps"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/identifier"
	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/protocol"
	"github.com/temporal-btp/btp/internal/steps"
	"github.com/temporal-btp/btp/internal/testing/kit"
	"github.com/temporal-btp/btp/internal/testing/schemagen"
	"github.com/temporal-btp/btp/internal/view"
)

var update = flag.Bool("update", false, "rewrite the JSON Schema and the TypeScript types")

const (
	root           = "../../../"
	schemaPath     = root + "workflows/schema/transaction.schema.json"
	typeScriptPath = root + "samples/typescript/src/btp-schema.ts"
)

func TestSchemaIsThatOfTheGoTypes(t *testing.T) {
	document := workflowSchema(t)
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	kit.Must(t, encoder.Encode(document))
	for path, want := range map[string]string{
		schemaPath:     text.String(),
		typeScriptPath: "// Generated from transaction.schema.json. Do not edit.\n" + schemagen.TypeScript(document),
	} {
		if *update {
			kit.Must(t, os.WriteFile(path, []byte(want), 0o644))
		}
		if got, err := os.ReadFile(path); err != nil || string(got) != want {
			t.Errorf("%s is out of date: run go test ./workflows/internal/node -run Schema -update", strings.TrimPrefix(path, root))
		}
	}
}

func TestSchemaAgreesWithTheReaderAndTheView(t *testing.T) {
	schema, err := jsonschema.NewCompiler().Compile(schemaPath)
	kit.Must(t, err)
	validate := func(part string, data []byte) error {
		value, err := jsonschema.UnmarshalJSON(bytes.NewReader(data))
		kit.Must(t, err)
		return schema.Validate(map[string]any{part: value})
	}
	for input, valid := range map[string]bool{
		`{"type": "atom", "timeLimit": "1d12h", "inferiors": [{"data": 1, "activities": {"do": "a", "undo": "b"}}]}`: true,
		`{"type": "cohesion", "then": "prepare", "inferiors": [{"service": "stripe", "holdFor": "1.5s"}]}`:           true,
		`{"type": "atom", "timeLimit": "soon"}`:                                false,
		`{"type": "atom", "then": "cancel"}`:                                   false,
		`{"type": "atom", "inferiors": [{"service": "a", "serviceInfo": {}}]}`: false,
		`{"name": "no type"}`:                                                  false,
	} {
		_, err := steps.ReadInput([]byte(input))
		kit.Equal(t, "the reader takes "+input, err == nil, valid)
		kit.Equal(t, "the schema takes "+input, validate("input", []byte(input)) == nil, valid)
	}

	now := time.Now()
	home := protocol.Home{Addresses: []btpxml.Address{payload.CoordinatorAddress()}}
	node := protocol.Begin(now, identifier.TransactionID("a secret"), btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom}, home)
	node.Step(now, protocol.Abandonment{Reason: "a test"})
	for part, value := range map[string]any{"status": view.Page(now, node, payload.Log{}, 0), "result": view.Result(now, node)} {
		data, err := json.Marshal(value)
		kit.Must(t, err)
		kit.Must(t, validate(part, data))
	}
}

func workflowSchema(t *testing.T) *schemagen.Schema {
	g := &schemagen.Generator{
		Root: root,
		Names: map[reflect.Type]string{
			reflect.TypeFor[steps.Request](): "HTTPRequest",
			reflect.TypeFor[steps.HTTP]():    "HTTPSteps",
			reflect.TypeFor[steps.Options](): "ActivityOptions",
			reflect.TypeFor[signalFields]():  "Request",
			reflect.TypeFor[signalItem]():    "Choice",
			reflect.TypeFor[extendFields]():  "Extension",
		},
		Enums: []reflect.Type{
			reflect.TypeFor[btpxml.TransactionType](), reflect.TypeFor[btpxml.State](), reflect.TypeFor[btpxml.Decision](),
			reflect.TypeFor[btp.Outcome](), reflect.TypeFor[steps.Wanted](),
		},
		Custom: map[reflect.Type]*schemagen.Schema{
			reflect.TypeFor[steps.Duration](): {
				Description: "A time such as 90s, 15m, 12h or 30d.", Type: "string",
				Pattern: `^([0-9]+d)?([0-9]*\.?[0-9]*(ns|us|µs|ms|s|m|h))*$`,
			},
		},
	}
	input := g.Of(reflect.TypeFor[steps.Input]())
	g.Definitions["Input"].Properties["then"] = &schemagen.Schema{
		Description: "What to do with all Inferiors at once.", Type: "string",
		Enum: []string{string(steps.Prepare), string(steps.Confirm)},
	}
	keepReadable(t, g, input, func(document string) error {
		_, err := steps.ReadInput([]byte(document))
		return err
	})
	properties := map[string]*schemagen.Schema{
		"input":   described(input, "The argument of the workflow btp.Transaction."),
		"signals": described(signalsSchema(t, g), "The payload of each signal that the workflow takes."),
		"status": described(g.Of(reflect.TypeFor[btp.Status]()),
			"The answer to the query "+btp.QueryStatus+", and the payload of the signal "+btp.SignalInferiorStatuses+" to a parent."),
		"result": described(g.Of(reflect.TypeFor[btp.Result]()), "The result of the workflow."),
		"work":   described(g.Of(reflect.TypeFor[steps.Work]()), "The argument of each activity that is a step."),
	}
	var roots []string
	for _, property := range properties {
		roots = append(roots, property.Definition())
	}
	g.DropUnused(roots...)
	return &schemagen.Schema{
		Dialect: "https://json-schema.org/draft/2020-12/schema", Title: "BTPTransaction",
		Description: "The JSON of the Temporal workflow btp.Transaction. Later releases may add fields to what it sends.",
		Type:        "object", Properties: properties, Definitions: g.Definitions,
	}
}

func described(s *schemagen.Schema, description string) *schemagen.Schema {
	return &schemagen.Schema{Ref: s.Ref, Description: description}
}

func signalsSchema(t *testing.T, g *schemagen.Generator) *schemagen.Schema {
	request := g.Of(reflect.TypeFor[signalFields]())
	// These are kept undecoded until their errors can be named.
	fields := g.Definitions["Request"]
	fields.Properties["inferiors"].Type = "array"
	fields.Properties["inferiors"].Items = g.Of(reflect.TypeFor[signalItem]())
	fields.Properties["inferiors"].MinItems = 1
	fields.Properties["within"].Ref = g.Of(reflect.TypeFor[steps.Duration]()).Ref
	fields.Properties["waitFor"].Enum = []string{"chosen", "all"}
	fields.Required, fields.Others = nil, false
	g.Definitions["Choice"].Required, g.Definitions["Choice"].Others = []string{"id"}, false

	g.Definitions["Enlistment"] = &schemagen.Schema{
		Type: "object", Required: []string{"inferiors"},
		Properties: map[string]*schemagen.Schema{"inferiors": {Type: "array", Items: schemagen.Ref("Inferior"), MinItems: 1}},
	}
	keepReadable(t, g, schemagen.Ref("Enlistment"), func(document string) error {
		_, err := steps.ReadInferiors([]byte(document))
		return err
	})
	report := g.Of(reflect.TypeFor[steps.Report]())
	g.Definitions["Report"].Properties["is"].Enum = []string{
		string(steps.Held), string(steps.Confirmed), string(steps.Cancelled), string(steps.Pending), string(steps.Unknown),
	}
	keepReadable(t, g, report, func(document string) error {
		_, err := steps.ReadReport([]byte(document))
		return err
	})
	signals := map[string]*schemagen.Schema{
		btp.SignalPrepareInferiors: request, btp.SignalConfirmTransaction: request, btp.SignalCancelInferiors: request,
		btp.SignalCancelTransaction: request, btp.SignalEnlist: schemagen.Ref("Enlistment"), btp.SignalReport: report,
		btp.SignalExtend: g.Of(reflect.TypeFor[extendFields]()),
	}
	for _, name := range terminatorSignals {
		if signals[name] == nil && !strings.HasPrefix(name, "btp.") {
			t.Errorf("the signal %s has no schema", name)
		}
	}
	g.Definitions["Signals"] = &schemagen.Schema{Type: "object", Properties: signals}
	return schemagen.Ref("Signals")
}

// keepReadable gives each object in a schema just the fields that the real reader takes, which its error for an
// unknown field lists. The Go types also have fields that no user can write.
func keepReadable(t *testing.T, g *schemagen.Generator, s *schemagen.Schema, read func(document string) error) {
	within := func(before, after string) func(string) error {
		return func(document string) error { return read(before + document + after) }
	}
	values, _ := s.Others.(*schemagen.Schema)
	switch {
	case s.Ref != "":
		keepReadable(t, g, g.Definitions[s.Definition()], read)
	case s.Items != nil:
		keepReadable(t, g, s.Items, within("[", "]"))
	case values != nil:
		keepReadable(t, g, values, within(`{"`+steps.AllSteps+`":`, "}"))
	case s.Properties != nil:
		_, list, _ := strings.Cut(read(`{"?":0}`).Error(), "the fields are ")
		readable := strings.Split(list, ", ")
		maps.DeleteFunc(s.Properties, func(name string, _ *schemagen.Schema) bool { return !slices.Contains(readable, name) })
		kit.Equal(t, "the fields of "+s.Description, slices.Sorted(maps.Keys(s.Properties)), readable)
		s.Others = false
		for name, property := range s.Properties {
			keepReadable(t, g, property, within(`{"`+name+`":`, "}"))
		}
	}
}
