package trading

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/samples/stage"
)

// book holds the bids, each with the CONTEXT_REPLY & ENROL & PREPARED that made it.
type book struct {
	offers  []stage.Entry
	replies map[string]btpxml.Message
}

// solicit asks a broker for a bid. It writes and reads the two headers itself, because the transport
// would hand every reply to the transaction.
func (b *book) solicit(ctx context.Context, btpContext btpxml.Message, url, instrument string) error {
	text, err := btpxml.MarshalMessage(btpContext)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(strconv.Quote(instrument)))
	if err != nil {
		return err
	}
	request.Header.Set("BTP-Context", base64.StdEncoding.EncodeToString(text))
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusConflict {
		return fmt.Errorf("%s answered %s", url, response.Status)
	}
	if text, err = base64.StdEncoding.DecodeString(response.Header.Get("BTP-Reply")); err != nil {
		return err
	}
	replies, err := btpxml.Unmarshal(text, "")
	for _, reply := range replies {
		b.add(reply)
	}
	return err
}

// add keeps a reply if it is a bid. A refusal has no PREPARED, and so no price.
func (b *book) add(reply btpxml.Message) {
	enrol, _ := reply.Find(btpxml.Enrol)
	prepared, _ := reply.Find(btpxml.Prepared)
	if offer, ok := stage.Offer(enrol.InferiorID, slices.Concat(enrol.Qualifiers, prepared.Qualifiers)); ok {
		b.offers = append(b.offers, offer)
		b.replies[offer.ID] = reply
	}
}
