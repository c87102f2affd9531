package catalogue_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/temporal-btp/btp/internal/catalogue"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

// validator returns a function that checks the first document of some YAML, as an editor would.
func validator(t *testing.T) func(text string) error {
	document, err := jsonschema.UnmarshalJSON(strings.NewReader(catalogue.Schema))
	kit.Must(t, err)
	compiler := jsonschema.NewCompiler()
	kit.Must(t, compiler.AddResource("schema.json", document))
	schema, err := compiler.Compile("schema.json")
	kit.Must(t, err)
	return func(text string) error {
		var value any
		kit.Must(t, yaml.Unmarshal([]byte(text), &value))
		return schema.Validate(value)
	}
}

func TestTheSchemaAgreesWithTheReader(t *testing.T) {
	validate := validator(t)
	everyPart, err := os.ReadFile("testdata/version-1.yaml")
	kit.Must(t, err)
	// Editors read a date as text, and this library does not.
	kit.Must(t, validate(edited(t, string(everyPart), "---\n", "", "2024-06-20", "v1")))
	for _, vendor := range catalogue.Vendors() {
		text, err := catalogue.Definition(vendor)
		kit.Must(t, err)
		kit.Must(t, validate(text))
	}
	for _, m := range structuralMistakes {
		if text, _ := m.apply(t); validate(text) == nil {
			t.Errorf("the schema accepts %q", m.new)
		}
	}
}

func TestEachCatalogueInTheManualIsRight(t *testing.T) {
	block := regexp.MustCompile("(?s)```yaml\n(.*?)```")
	for _, page := range []string{"reference/services.md", "guides/connect-a-payment-provider.md"} {
		text, err := os.ReadFile("../../docs/" + page)
		kit.Must(t, err)
		blocks := block.FindAllStringSubmatch(string(text), -1)
		kit.Equal(t, page+" shows a catalogue", len(blocks) > 0, true)
		for _, match := range blocks {
			_, err := catalogue.Parse(page, match[1])
			kit.Must(t, err)
		}
	}
}
