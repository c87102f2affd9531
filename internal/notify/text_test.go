package notify

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/temporal-btp/btp/internal/payload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestANoticeHasOneLineOfTextInWhichANameStaysText(t *testing.T) {
	posted := make(chan notice, 1)
	chat := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var got notice
		_ = json.NewDecoder(r.Body).Decode(&got)
		posted <- got
	}))
	defer chat.Close()
	receiver, err := NewReceiver(chat.URL, "sixteen bytes or more")
	kit.Must(t, err)
	event := payload.Event{Transaction: "order-7"}
	event.Name, event.Attention = "<!here> & @channel\n[pay](x)", "it is mixed"
	kit.Must(t, receiver.Post(t.Context(), event))

	got := <-posted
	kit.Equal(t, "the text", got.Text, `&lt;!here&gt; &amp; @ channel\n[pay] (x) (order-7) needs attention: it is mixed`)
	kit.Equal(t, "the name", got.Name, event.Name)
}
