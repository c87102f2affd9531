package connect

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"go.temporal.io/api/common/v1"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"
)

const (
	// codecTimeout bounds one call to a codec server.
	codecTimeout = 5 * time.Second
	// codecRetryTime rides out a dropped connection. Callers and workflows deal with a longer outage.
	codecRetryTime = 600 * time.Millisecond
	codecPause     = 250 * time.Millisecond
	// codecConnections keeps one open for each of the workflow tasks that a busy worker runs at once.
	codecConnections = 128
)

// Codec returns a data converter that passes payloads through a codec server, which must answer now.
func Codec(endpoint, namespace, authorization string) (converter.DataConverter, error) {
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, MaxIdleConnsPerHost: codecConnections, IdleConnTimeout: time.Minute}
	remote := converter.NewRemotePayloadCodec(converter.RemotePayloadCodecOptions{
		// Temporal's own tools fill in the same placeholder.
		Endpoint: strings.TrimSuffix(strings.ReplaceAll(endpoint, "{namespace}", namespace), "/"),
		Client:   http.Client{Transport: transport, Timeout: codecTimeout},
		ModifyRequest: func(r *http.Request) error {
			r.Header.Set("X-Namespace", namespace)
			if authorization != "" {
				r.Header.Set("Authorization", authorization)
			}
			return nil
		},
	})
	plain := converter.GetDefaultDataConverter()
	if _, err := converter.NewCodecDataConverter(plain, remote).ToPayload("probe"); err != nil {
		return nil, fmt.Errorf("the codec server does not work (%w): start it, or check --codec-endpoint and TEMPORAL_CODEC_AUTH", err)
	}
	return workflow.DataConverterWithoutDeadlockDetection(converter.NewCodecDataConverter(plain, retryingCodec{remote})), nil
}

type retryingCodec struct{ remote converter.PayloadCodec }

func (c retryingCodec) Encode(payloads []*common.Payload) ([]*common.Payload, error) {
	return repeat(c.remote.Encode, payloads)
}

func (c retryingCodec) Decode(payloads []*common.Payload) ([]*common.Payload, error) {
	return repeat(c.remote.Decode, payloads)
}

func repeat(call func([]*common.Payload) ([]*common.Payload, error), payloads []*common.Payload) ([]*common.Payload, error) {
	for giveUp := time.Now().Add(codecRetryTime); ; time.Sleep(codecPause) {
		result, err := call(payloads)
		if err == nil || time.Now().After(giveUp) {
			return result, err
		}
	}
}
