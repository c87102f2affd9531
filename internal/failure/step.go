package failure

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
)

// sdkNote is what the SDK adds to the text of an application error. It tells a reader nothing.
var sdkNote = regexp.MustCompile(` \(type: [^,]*, retryable: (true|false)\)`)

// maxDetails bounds the search for an error's details, whose number the SDK does not give.
const maxDetails = 16

// Words returns the text of an activity's error with that of its causes, each once.
func Words(err error) string {
	var words string
	for ; err != nil; err = errors.Unwrap(err) {
		text := err.Error()
		if link, is := err.(*temporal.ApplicationError); is { //nolint:errorlint // each link is taken in turn
			text = link.Message()
		}
		switch text = sdkNote.ReplaceAllString(text, ""); {
		case words == "":
			words = text
		case !strings.Contains(words, text):
			words += ": " + text
		}
	}
	return words
}

// wrapperTypes are the types that the SDK gives to the errors of packages errors and fmt.
var wrapperTypes = []string{"", "wrapError", "wrapErrors", "joinError"}

// Named returns the first application error in a chain that has a type of the user's choosing. One of the general
// type counts only if there is no other. It returns nil if there is none at all.
func Named(err error, general string) (named *temporal.ApplicationError) {
	for _, link := range applicationErrorsIn(err) {
		switch {
		case link.Type() == general && !link.HasDetails():
			named = cmp.Or(named, link)
		case !slices.Contains(wrapperTypes, link.Type()) || link.HasDetails():
			return link
		}
	}
	return named
}

// EncodedDetails returns the details of an error that came from Temporal, as its codec leaves them.
func EncodedDetails(err *temporal.ApplicationError) (details []converter.RawValue) {
	targets := make([]any, maxDetails)
	for at := range targets {
		targets[at] = new(converter.RawValue)
	}
	if !err.HasDetails() || readDetails(err, targets...) != nil {
		return nil
	}
	for _, target := range targets {
		if raw, _ := target.(*converter.RawValue); raw.Payload() != nil {
			details = append(details, *raw)
		}
	}
	return details
}

// givenDetails returns the details of an error that was made in this process.
func givenDetails(err *temporal.ApplicationError) (details []any) {
	for count := 1; count <= maxDetails; count++ {
		values := make([]any, count)
		targets := make([]any, count)
		for at := range targets {
			targets[at] = &values[at]
		}
		if readDetails(err, targets...) != nil {
			break
		}
		details = values
	}
	return details
}

// readDetails returns an error where the SDK panics: for a detail that was never encoded, and has another type.
func readDetails(err *temporal.ApplicationError, targets ...any) (problem error) {
	defer func() {
		if cause := recover(); cause != nil {
			problem = fmt.Errorf("reading an error's details: %v", cause)
		}
	}()
	return err.Details(targets...)
}

func applicationErrorsIn(err error) (links []*temporal.ApplicationError) {
	for ; err != nil; err = errors.Unwrap(err) {
		if link, is := err.(*temporal.ApplicationError); is { //nolint:errorlint // each link is taken in turn
			links = append(links, link)
		}
	}
	return links
}
