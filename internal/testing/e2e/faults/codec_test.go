package faults

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	historypb "go.temporal.io/api/history/v1"
	apiproxy "go.temporal.io/api/proxy"
	"go.temporal.io/api/workflowservice/v1"
	sdkclient "go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/log"
	"google.golang.org/protobuf/proto"

	"github.com/temporal-btp/btp/internal/testing/cluster/rig"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func historyIsSealed(t *testing.T) {
	settings := startCodec(t, func() bool { return false }).settings
	c, m := startCluster(t, rig.Access{}, 1, settings...)
	confirmAndList(t, m, append(settings, "TEMPORAL_ADDRESS="+c.TemporalAddress))

	temporal, err := sdkclient.Dial(sdkclient.Options{HostPort: c.TemporalAddress, Logger: log.NewStructuredLogger(slog.New(slog.DiscardHandler))})
	kit.Must(t, err)
	defer temporal.Close()
	runs, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{})
	kit.Must(t, err)
	payloads := 0
	for _, run := range runs.GetExecutions() {
		id := run.GetExecution()
		events := temporal.GetWorkflowHistory(t.Context(), id.GetWorkflowId(), id.GetRunId(), false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
		for events.HasNext() {
			event, err := events.Next()
			kit.Must(t, err)
			// These are the server's own words for a commit, and no worker's payload.
			if details := event.GetActivityTaskCanceledEventAttributes().GetDetails().GetPayloads(); len(details) == 1 &&
				string(details[0].GetData()) == `"ACTIVITY_ID_NOT_STARTED"` {
				continue
			}
			count, err := sealedPayloads(t, event)
			if payloads += count; err != nil {
				t.Errorf("%s: %v", event.GetEventType(), err)
			}
		}
	}
	if payloads == 0 {
		t.Error("no payload was found in any history")
	}
	t.Logf("%d sealed payloads in %d histories", payloads, len(runs.GetExecutions()))
}

func codecOutageInPhaseTwo(t *testing.T) {
	t.Parallel()
	var down atomic.Bool
	_, m := startCluster(t, rig.Access{}, 1, startCodec(t, down.Load).settings...)
	a := startAsker(t, m, true)
	deals := m.hold(t, "codec")
	down.Store(true)
	m.release(t)
	awaitMore(t, &a.unavailable, "503")
	down.Store(false)
	m.awaitAndAudit(t, deals)
	a.finish(t)
}

// sealedPayloads counts an event's payloads. Looking for the secret is not enough: it may be compressed.
func sealedPayloads(t *testing.T, event *historypb.HistoryEvent) (count int, err error) {
	t.Helper()
	if data, err := proto.Marshal(event); err != nil || bytes.Contains(data, []byte(secret)) {
		return 0, errors.Join(err, fmt.Errorf("plain text: %s", event))
	}
	err = apiproxy.VisitPayloads(t.Context(), event, apiproxy.VisitPayloadsOptions{
		SkipSearchAttributes: true, // Temporal's own, which no codec sees.
		Visitor: func(_ *apiproxy.VisitPayloadsContext, payloads []*commonpb.Payload) ([]*commonpb.Payload, error) {
			if at := slices.IndexFunc(payloads, unsealed); at >= 0 {
				return nil, fmt.Errorf("a plain payload: %s", payloads[at])
			}
			count += len(payloads)
			return payloads, nil
		},
	})
	return count, err
}

func TestTheSearchForPlainTextCanFail(t *testing.T) {
	input, err := converter.GetDefaultDataConverter().ToPayloads("anything")
	kit.Must(t, err)
	for _, signal := range []*historypb.WorkflowExecutionSignaledEventAttributes{{SignalName: secret}, {Input: input}} {
		_, err := sealedPayloads(t, &historypb.HistoryEvent{
			Attributes: &historypb.HistoryEvent_WorkflowExecutionSignaledEventAttributes{WorkflowExecutionSignaledEventAttributes: signal},
		})
		if err == nil || !strings.Contains(err.Error(), "plain") {
			t.Errorf("%s: got %v", signal, err)
		}
	}
}

// codecServer encrypts. Its settings lead a process to it.
type codecServer struct {
	sealer
	url      string
	settings []string
}

func startCodec(t *testing.T, fails func() bool) codecServer {
	t.Helper()
	block, err := aes.NewCipher([]byte(rand.Text()[:aes.BlockSize]))
	kit.Must(t, err)
	aead, err := cipher.NewGCMWithRandomNonce(block)
	kit.Must(t, err)
	authorization, codec := "Bearer "+rand.Text(), converter.NewPayloadCodecHTTPHandler(sealer{aead})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case fails():
			w.WriteHeader(http.StatusServiceUnavailable)
		case r.Header.Get("Authorization") != authorization:
			w.WriteHeader(http.StatusUnauthorized)
		default:
			codec.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(server.Close)
	return codecServer{sealer{aead}, server.URL, []string{"TEMPORAL_CODEC_ENDPOINT=" + server.URL, "TEMPORAL_CODEC_AUTH=" + authorization}}
}

const sealedEncoding = "binary/encrypted"

func unsealed(p *commonpb.Payload) bool {
	return string(p.GetMetadata()[converter.MetadataEncoding]) != sealedEncoding
}

type sealer struct{ aead cipher.AEAD }

func (s sealer) Encode(payloads []*commonpb.Payload) (sealed []*commonpb.Payload, _ error) {
	for _, p := range payloads {
		data, err := proto.Marshal(p)
		if err != nil {
			return nil, err
		}
		metadata := map[string][]byte{converter.MetadataEncoding: []byte(sealedEncoding)}
		sealed = append(sealed, &commonpb.Payload{Metadata: metadata, Data: s.aead.Seal(nil, nil, data, nil)})
	}
	return sealed, nil
}

func (s sealer) Decode(payloads []*commonpb.Payload) ([]*commonpb.Payload, error) {
	opened := slices.Clone(payloads)
	for at, p := range payloads {
		if unsealed(p) {
			continue
		}
		data, err := s.aead.Open(nil, nil, p.GetData(), nil)
		opened[at] = &commonpb.Payload{}
		if err := errors.Join(err, proto.Unmarshal(data, opened[at])); err != nil {
			return nil, err
		}
	}
	return opened, nil
}
