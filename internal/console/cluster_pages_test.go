package console_test

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os/exec"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func onASeparateCluster(t *testing.T, b tab) {
	c := startCluster(t)
	c.searchTheArchive(b)
	c.outlastAnOutage(t, b)
	c.workAheadOfTheIndex(t, b)
}

func (c cluster) searchTheArchive(b tab) {
	b.visit(c.Console)
	b.hasRows(25)
	b.click("[name=older]")
	b.sees(".pager", "Page 2")
	b.search("oldest order")
	b.sees(".all h2", "oldest order")
	// A search that runs out of time says how far it has come, and the operator has it go on.
	for number := 2; ; number++ {
		b.await("document.querySelector('.all tbody') || /searched back to/.test(document.body.textContent)")
		if b.holds("document.querySelector('.all tbody')") {
			break
		}
		b.click("[name=older]")
		b.sees(".pager", fmt.Sprint("Page ", number))
	}
	b.sees(".all tbody", "The oldest order")
}

// warns checks that a page which has been scrolled away from its top says that it is not being updated.
func (b tab) warns(reason string) {
	b.t.Helper()
	b.do("scrolling", evaluate("scrollTo(0, document.body.scrollHeight)"))
	b.sees("#warning", reason)
	b.await(`scrollY > 0 && document.getElementById('warning').getBoundingClientRect().top >= 0 &&
		document.title.startsWith('⚠ Not updating') && document.querySelector('.stale table') &&
		!/Live|All is well/.test(document.body.textContent) &&
		[...document.querySelectorAll('.tile strong')].every(figure => figure.textContent === '?')`)
}

func (b tab) isNotWarning() {
	b.t.Helper()
	b.await("document.getElementById('warning').textContent === '' && !document.title.includes('Not updating')")
}

func (c cluster) signal(t *testing.T, name string) {
	kit.Must(t, exec.CommandContext(t.Context(), "sh", "-c", "kill -"+name+" "+strconv.Itoa(c.serve.PID())).Run())
}

func (c cluster) outlastAnOutage(t *testing.T, b tab) {
	b.visit(c.Console)
	b.sees(".tile", "All is well")
	c.signal(t, "STOP")
	b.warns("The coordinator does not answer")
	b.fits("frozen")
	c.signal(t, "CONT")
	b.sees("#live", "Live")

	resume := c.frontend.pause()
	b.warns("cannot reach Temporal")
	resume()
	c.mixed(t, "After the outage")
	b.sees(".urgent", "After the outage")
	b.await("document.title.startsWith('(1) ')")
	b.isNotWarning()
}

func (c cluster) workAheadOfTheIndex(t *testing.T, b tab) {
	c.frontend.indexUntil(time.Now())
	key := "order-" + rand.Text()
	tx := c.begin(t, btpxml.Atom, "Not indexed yet", btpxml.BusinessKey(key))
	tx.enrol("Warehouse", obliging)
	tx.unlisted("state=open")
	b.search(key)
	b.sees(".all tbody", "Not indexed yet")
	b.click(".all td a")
	b.click("[name=confirm]")
	b.click("[name=go]")
	b.sees(".title .badge", "Confirmed")

	b.visit(c.Console + "#/?attention=true")
	b.click(".all td a")
	b.click("[name=resolve]")
	b.note("Sent by post")
	b.sees(".notes", "Sent by post")
	b.click(".back")
	b.sees(".all .empty", "No transaction matches")

	c.frontend.indexUntil(time.Time{})
	b.visit(c.Console + "#/?state=confirmed")
	b.sees(".all tbody", "Not indexed yet")
}

// fallibleCodec changes every payload, and can be made to fail.
type fallibleCodec struct {
	converter.PayloadCodec
	down atomic.Bool
}

func (c *fallibleCodec) Decode(payloads []*commonpb.Payload) ([]*commonpb.Payload, error) {
	if c.down.Load() {
		return nil, errors.New("the key service is down")
	}
	return c.PayloadCodec.Decode(payloads)
}

func behindACodec(t *testing.T, b tab) {
	codec := &fallibleCodec{PayloadCodec: converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true})}
	coordinator, err := service.Start(t.Context(), service.Options{
		Embedded: embedded.Options{Dir: t.TempDir()}, Logger: slog.New(slog.DiscardHandler),
		Temporal: client.Options{DataConverter: converter.NewCodecDataConverter(converter.GetDefaultDataConverter(), codec)},
	})
	kit.Must(t, err)
	defer coordinator.Stop()
	r := rig{Service: coordinator, gateway: gateway.New(coordinator.Client, gateway.Options{})}
	f := startFirms(t)
	f.answer("/hotel/prepare", http.StatusOK, `{"price": 465}`)
	tx := r.beginSteps(t, `"type": "atom", "name": "Sealed order", "then": "prepare"`, f.inferior("hotel", ""))

	b.visit(r.Console)
	b.sees(".tile", "All is well")
	b.search("sealed hotel")
	b.sees(".all tbody", "Sealed order")
	codec.down.Store(true)
	b.await("!document.body.textContent.includes('All is well') && /could be read|Not known/.test(document.body.textContent)")
	codec.down.Store(false)

	b.show(tx)
	b.read(".message[title^=PREPARED]", "465")
	b.click("[name=confirm]")
	b.click("[name=go]")
	tx.end(btp.Confirmed)
	b.sees(".notes", "the console asked to confirm")
}
