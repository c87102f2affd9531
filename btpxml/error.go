package btpxml

import (
	"errors"
	"fmt"

	"github.com/temporal-btp/btp/internal/printable"
)

// ErrNotBTP matches the error for well-formed XML that holds nothing of BTP, such as an application's
// SOAP message with no BTP header.
var ErrNotBTP = errors.New("not a BTP message")

// Error says where and why a document was refused.
type Error struct {
	// Line counts from 1.
	Line int
	// Fault is the FAULT that answers a wrong BTP message. It is empty when the document is malformed,
	// past a limit or not BTP, and so gets no answer in BTP.
	Fault FaultType
	// Text is one line that is safe for a terminal.
	Text string
	// ReplyAddress is where the wrong message asked for its reply to go, if that much of it could be read.
	ReplyAddress *Address

	cause error
}

// Error returns the line and the text.
func (e *Error) Error() string {
	return fmt.Sprintf("line %d: %s", e.Line, e.Text)
}

// Unwrap returns ErrNotBTP where that applies.
func (e *Error) Unwrap() error { return e.cause }

func refusal(line int, format string, args ...any) *Error {
	return &Error{Line: line, Text: printable.Escape(fmt.Sprintf(format, args...))}
}

func (n *node) fault(kind FaultType, format string, args ...any) *Error {
	return &Error{Line: n.line, Fault: kind, Text: printable.Escape(fmt.Sprintf(format, args...))}
}

func (n *node) notBTP(format string, args ...any) *Error {
	return &Error{Line: n.line, Text: printable.Escape(fmt.Sprintf(format, args...)), cause: ErrNotBTP}
}

// clip shortens the sender's text for use in an error.
func clip(s string) string { return clipTo(s, maxQuotedRunes) }

func clipTo(s string, runes int) string {
	count := 0
	for i := range s {
		if count++; count > runes {
			return s[:i] + "…"
		}
	}
	return s
}
