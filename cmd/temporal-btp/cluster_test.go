package main

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/connect"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestServeRidesOutAnOutage(t *testing.T) {
	t.Parallel()
	options := embedded.Options{Dir: t.TempDir(), Logger: slog.New(slog.DiscardHandler)}
	cluster, err := embedded.Start(t.Context(), options)
	kit.Must(t, err)
	t.Cleanup(func() { kit.Must(t, cluster.Stop()) })
	options.Listen = cluster.Address()
	s := serve(t, "--temporal", options.Listen)
	var tx identifiers
	kit.Must(t, json.Unmarshal([]byte(launch(t, "", "begin", "atom", "--json", "--temporal", s.temporal).exits(t, exitDone).stdout.String()), &tx))
	partner := enrol(t, tx, "partner")
	health := func(want int) func() bool {
		return func() bool {
			status, _ := fetch(t, http.DefaultClient, s.console+"healthz", "")
			return status == want
		}
	}

	kit.Must(t, cluster.Stop())
	launch(t, "", "list", "--temporal", s.temporal).refuses(t, "cannot reach Temporal at "+s.temporal, "temporal-btp serve")
	kit.Eventually(t, "/healthz fails", health(http.StatusServiceUnavailable))
	holds(t, answers(t, http.StatusOK, s.console+"metrics", ""), "btp_healthy 0", "btp_transactions_in_doubt NaN",
		"btp_transactions_needing_attention 1")

	cluster, err = embedded.Start(t.Context(), options)
	kit.Must(t, err)
	kit.Eventually(t, "/healthz is back", health(http.StatusOK))
	confirm := envelope(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID})
	kit.Eventually(t, "it has confirmed", func() bool {
		_, reply := fetch(t, http.DefaultClient, s.url, confirm)
		return strings.Contains(reply, "transaction-confirmed")
	})
	partner.ended(t, "CONFIRM_ONE_PHASE")
	holds(t, s.stderr.String(), "Temporal is out of reach", "Temporal is back")
}

func TestNoWorkerIsNotKnownYet(t *testing.T) {
	t.Parallel()
	holds(t, command(t, "begin", "atom", "--task-queue", "idle", "--timeout", "300ms").exits(t, exitNotKnown).stderr.String(), `"idle"`)
}

func TestSettingsTakeTurns(t *testing.T) {
	t.Setenv("TEMPORAL_CONFIG_FILE", file(t, fmt.Sprintf("[profile.work]\naddress = %q\nnamespace = 'of-profile'\n", shared.Temporal)))
	launch(t, "", "list", "--profile", "play").refuses(t, "profile play")
	t.Setenv("TEMPORAL_PROFILE", "work")
	launch(t, "", "list").refuses(t, `no namespace "of-profile"`, "--namespace")
	t.Setenv("TEMPORAL_NAMESPACE", "of-temporal")
	launch(t, "", "list").refuses(t, `"of-temporal"`)
	t.Setenv("BTP_NAMESPACE", "of-btp")
	launch(t, "", "list").refuses(t, `"of-btp"`)
	launch(t, "", "list", "--namespace", "default").exits(t, exitDone)

	t.Setenv("BTP_ALL", "true")
	command(t, "confirm", begin(t, "cohesion", "--namespace", "default").ID, "--namespace", "default").refuses(t, "pass --all")
	t.Setenv("BTP_TIMEOUT", "soon")
	launch(t, "", "list").refuses(t, "BTP_TIMEOUT")
}

func TestPayloadsPassThroughACodecServer(t *testing.T) {
	var calls atomic.Int64
	var flaky atomic.Bool
	zlib := converter.NewPayloadCodecHTTPHandler(converter.NewZlibCodec(converter.ZlibCodecOptions{AlwaysEncode: true}))
	codec := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") != "Bearer codec" || r.Header.Get("X-Namespace") != "default":
			http.Error(w, "who\nare you", http.StatusUnauthorized)
		case flaky.Load() && strings.HasSuffix(r.URL.Path, "/decode") && calls.Add(1)%4 == 1:
			http.Error(w, "restarting", http.StatusServiceUnavailable)
		default:
			zlib.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(codec.Close)
	command(t, "list", "--codec-endpoint", codec.URL).refuses(t, "codec server", "TEMPORAL_CODEC_AUTH")

	// The store is its own, since the other tests could not read these payloads.
	t.Setenv("TEMPORAL_CODEC_AUTH", "Bearer codec")
	t.Setenv("TEMPORAL_CODEC_ENDPOINT", codec.URL)
	s := serve(t, "--data", t.TempDir(), "--temporal-listen", "127.0.0.1:0", "--codec-endpoint", codec.URL)
	t.Setenv("TEMPORAL_ADDRESS", s.temporal)
	flaky.Store(true)
	var tx identifiers
	kit.Must(t, json.Unmarshal([]byte(launch(t, "", "begin", "atom", "--json").exits(t, exitDone).stdout.String()), &tx))
	enrol(t, tx, "partner")
	launch(t, "", "confirm", tx.ID).exits(t, exitDone)
	kit.Eventually(t, "it is listed", func() bool {
		return strings.Contains(launch(t, "", "list", "--state", "confirmed").exits(t, exitDone).stdout.String(), tx.ID)
	})

	raw, err := connect.Dial(t.Context(), client.Options{HostPort: s.temporal, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler))})
	kit.Must(t, err)
	defer raw.Close()
	events := raw.GetWorkflowHistory(t.Context(), tx.ID, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	events.HasNext()
	first, err := events.Next()
	kit.Must(t, err)
	holds(t, string(first.GetWorkflowExecutionStartedEventAttributes().GetInput().GetPayloads()[0].GetMetadata()["encoding"]), "zlib")
}
