package steps

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/temporal-btp/btp/internal/strictjson"
)

// Hook is a URL of the application's that is posted what has become of a transaction.
type Hook struct {
	// URL may hold a secret, and is never shown.
	URL string `json:"url"`
}

// HookAt returns the Hook for a URL, or nil for "".
func HookAt(address string) *Hook {
	if address == "" {
		return nil
	}
	return &Hook{URL: address}
}

func (h *Hook) read(object json.RawMessage) error {
	return strictjson.Fields{"url": strictjson.Value(&h.URL)}.Read(object)
}

// Check says what is wrong with a Hook, as a *strictjson.Error. A nil Hook is right.
func (h *Hook) Check() error {
	if h == nil {
		return nil
	}
	return strictjson.In("onOutcome.url", checkHookURL(h.URL))
}

func checkHookURL(address string) error {
	switch u, err := url.Parse(address); {
	case address == "":
		return errMissing
	case len(address) > MaxURLBytes:
		return fmt.Errorf("exceeds the limit of %d bytes", MaxURLBytes)
	case err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Hostname() == "":
		return errors.New("is not an http or https URL")
	case u.User != nil:
		return errors.New("may not hold a user name or password")
	case strings.ContainsAny(address, "# {}"):
		return errors.New("may not hold a fragment, a space or a brace")
	default:
		return nil
	}
}
