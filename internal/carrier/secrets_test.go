package carrier

import (
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestASecretIsHiddenInEveryFormThatAPeerEchoes(t *testing.T) {
	secrets := Secrets{}.WithQuery("https://a.example/?api_key=ab%2Fc%2Bd%3D&n=1").
		WithHeader("Authorization", "Basic c2hvcDpww6Rzcy8mIndvcmQ=").WithHeader("Cookie", `a=1; sid="crumb-1"`)
	for text, want := range map[string]string{
		"invalid api_key ab/c+d=":                    "invalid api_key [hidden]",
		"ab%2fc%2bd%3d, ab%252Fc%252Bd%253D":         "[hidden], [hidden]",
		`{"key": "ab\/c\u002Bd\u003d"}`:              `{"key": "[hidden]"}`,
		"<p>ab&#x2F;c&#43;d=</p> or ab/c d=":         "<p>[hidden]</p> or [hidden]",
		"YWIvYytkPQ==":                               "[hidden]==",
		"/?api_key%3Dab%252Fc%252Bd%253D%26n%3D1 is": "/?[hidden] is",
		`shop: p\u00e4ss/&amp;\"word`:                "shop: [hidden]",
		"no session crumb-1, 100% + 1":               "no session [hidden], 100% + 1",
	} {
		kit.Equal(t, text, secrets.Hide(text), want)
	}
}

func TestHidingLeavesJSONWellFormed(t *testing.T) {
	got := Secrets{}.With(
		"1234567890",
		`a"b\c-key`,
		"payments",
	).HideInJSON(
		[]byte(`{"t":"payments","n":1234567890,"s":"is a\"b\\c-key","k":2.50,"e":"\u00e9"}`),
	)
	kit.Equal(t, "the JSON", string(got), `{"t":"payments","n":"[hidden]","s":"is [hidden]","k":2.50,"e":"\u00e9"}`)
}
