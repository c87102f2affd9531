package catalogue

import (
	"embed"
	"fmt"
	"strings"
)

// Schema is the JSON Schema of a catalogue, for editors. It cannot check placeholders or chains, as Load does.
//
//go:embed schema.json
var Schema string

//go:embed definitions/*.yaml
var definitions embed.FS

// Vendors returns the names of the definitions that come with the program, in order.
func Vendors() (names []string) {
	files, _ := definitions.ReadDir("definitions") // it is embedded
	for _, file := range files {
		names = append(names, strings.TrimSuffix(file.Name(), ".yaml"))
	}
	return names
}

// Definition returns the text of a catalogue that describes one of Vendors. Several can be joined into one file.
func Definition(vendor string) (string, error) {
	text, err := definitions.ReadFile("definitions/" + vendor + ".yaml")
	if err != nil {
		return "", fmt.Errorf("there is no definition of %.60q; there are %s", vendor, strings.Join(Vendors(), ", "))
	}
	return string(text), nil
}
