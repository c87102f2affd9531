package notify

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/printable"
)

// notice is the body that is posted. Chat webhooks refuse one that has no text, and show nothing else.
type notice struct {
	payload.Event
	Text string `json:"text"`
}

// chatEscapes keeps a name from becoming a link or a mention. Chat programs show each entity as its character.
var chatEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "](", "] (")

// groupMention matches the words with which some chat programs alert everybody.
var groupMention = regexp.MustCompile(`(?i)@(channel|here|all|everyone)\b`)

// noticeOf adds one line for people to an event.
func noticeOf(event payload.Event) notice {
	subject := event.Transaction
	if event.Name != "" {
		subject = fmt.Sprintf("%s (%s)", event.Name, event.Transaction)
	}
	text := chatEscapes.Replace(printable.Escape(subject + " needs attention: " + event.Attention))
	return notice{Event: event, Text: groupMention.ReplaceAllString(text, "@ $1")}
}
