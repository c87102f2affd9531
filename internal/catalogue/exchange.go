package catalogue

import (
	"net/http"
	"regexp"

	"github.com/temporal-btp/btp/internal/carrier"
)

const hiddenMark = "[hidden]"

var (
	// jsonMember matches a member of a JSON object whose value is a string, and parameter one of a form or a query.
	jsonMember = regexp.MustCompile(`("(?:[^"\\]|\\.)*")(\s*:\s*)"(?:[^"\\]|\\.)*"`)
	parameter  = regexp.MustCompile(`([\w%.\[\]-]+)=[^&\s"\\]+`)
)

// Exchange is one request and its answer, for a person who tries a definition out. The credentials in it are
// masked, and so is each value whose name suggests a secret. It may hold any character.
type Exchange struct {
	// Name is the request's in the catalogue.
	Name        string
	Method, URL string
	Request     Message
	// Status is zero, and Answer and Rule are empty, if there is an Err.
	Status int
	Answer Message
	Rule   string
	Err    error
}

// Message is the header and body of a request or an answer.
type Message struct {
	Header http.Header
	Body   string
}

func newExchange(q *request, sent carrier.Request, a *answer, rule string) Exchange {
	e := Exchange{
		Name: q.name, Method: sent.Method, URL: mask(sent.URL, sent.Secrets), Err: a.Err,
		Request: maskMessage(sent.Header, sent.Body, sent.Secrets),
	}
	if a.Err == nil {
		e.Status, e.Answer, e.Rule = a.Status, maskMessage(a.Header, a.text(), a.Secrets), rule
	}
	return e
}

func maskMessage(header http.Header, body []byte, secrets carrier.Secrets) Message {
	m := Message{Header: http.Header{}, Body: mask(string(body), secrets)}
	for name, values := range header {
		for _, value := range values {
			if name == "Authorization" || secretField.MatchString(name) {
				value = hiddenMark
			}
			m.Header.Add(name, mask(value, secrets))
		}
	}
	return m
}

func mask(text string, secrets carrier.Secrets) string {
	text = jsonMember.ReplaceAllStringFunc(text, func(member string) string {
		if parts := jsonMember.FindStringSubmatch(member); secretField.MatchString(parts[1]) {
			return parts[1] + parts[2] + `"` + hiddenMark + `"`
		}
		return member
	})
	text = parameter.ReplaceAllStringFunc(text, func(pair string) string {
		if name := parameter.FindStringSubmatch(pair)[1]; secretField.MatchString(name) {
			return name + "=" + hiddenMark
		}
		return pair
	})
	return secrets.HideCredentials(text)
}
