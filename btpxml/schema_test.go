package btpxml

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"
	"pgregory.net/rapid"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

// examplesPerKind is enough for each optional child to be drawn both present and absent.
const examplesPerKind = 10

func TestMessagesMatchTheSchema(t *testing.T) {
	var documents []string
	for _, kind := range slices.Sorted(maps.Keys(messageLayouts)) {
		ofKind := rapid.Custom(func(t *rapid.T) Message { return drawMessage(t, kind) })
		for seed := range examplesPerKind {
			m := ofKind.Example(seed)
			list, err := messagesElement([]Message{m, Group(m, m)})
			if err != nil {
				t.Fatal(err)
			}
			documents = append(documents, elementString(list))
		}
	}
	validate(t, "messages.xsd", documents...)
}

func TestStandardQualifiersMatchTheSchema(t *testing.T) {
	validate(t, "qualifiers.xsd", TransactionTimeLimit(time.Hour).Propagated().String(), InferiorName("Inn").String(),
		InferiorTimeout(time.Hour, DecisionConfirm).String(), MinimumInferiorTimeout(0).String())
}

func TestNodeStatesMatchTheSchema(t *testing.T) {
	var documents []string
	for seed := range examplesPerKind {
		data, err := MarshalNodeState(anyNodeState.Example(seed))
		if err != nil {
			t.Fatal(err)
		}
		documents = append(documents, string(data))
	}
	validate(t, "node-state.xsd", documents...)
}

// validate checks that the schema declares each BTP element. With BTP_TEST_TOOLS=1, xmllint also
// validates the documents in full.
func validate(t *testing.T, schema string, documents ...string) {
	t.Helper()
	declared := declaredElements(t, schema, "types.xsd")
	for _, xml := range documents {
		root, err := parseFragment(xml)
		if err != nil {
			t.Fatal(err)
		}
		wantDeclared(t, root, declared)
	}
	t.Run("xmllint", func(t *testing.T) {
		kit.NeedsTool(t, "xmllint")
		xmllint(t, schema, documents)
	})
}

func declaredElements(t *testing.T, schemas ...string) (names []string) {
	t.Helper()
	for _, schema := range schemas {
		doc := etree.NewDocument()
		if err := doc.ReadFromFile(filepath.Join("schema", schema)); err != nil {
			t.Fatal(err)
		}
		for _, e := range doc.FindElements("//element[@name]") {
			names = append(names, e.SelectAttrValue("name", ""))
		}
	}
	return names
}

func wantDeclared(t *testing.T, n *node, declared []string) {
	t.Helper()
	if !slices.Contains(declared, n.name) {
		t.Errorf("the schema does not declare <%s>", n.name)
	}
	if n.name == "qualifiers" || n.name == otherName {
		return
	}
	for _, child := range n.children {
		wantDeclared(t, child, declared)
	}
}

func xmllint(t *testing.T, schema string, documents []string) {
	t.Helper()
	folder, args := t.TempDir(), []string{"--noout", "--nonet", "--schema", filepath.Join("schema", schema)}
	for i, xml := range documents {
		path := filepath.Join(folder, fmt.Sprint(i, ".xml"))
		if err := os.WriteFile(path, []byte(xml), 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, path)
	}
	if out, err := exec.Command("xmllint", args...).CombinedOutput(); err != nil {
		lines := strings.Split(string(out), "\n")
		lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasSuffix(line, " validates") })
		t.Errorf("xmllint: %v\n%s", err, strings.Join(lines, "\n"))
	}
}
