package connect

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/log"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

// frontend lets in the callers that have its API key.
type frontend struct {
	workflowservice.UnimplementedWorkflowServiceServer
}

func (frontend) GetSystemInfo(context.Context, *workflowservice.GetSystemInfoRequest) (*workflowservice.GetSystemInfoResponse, error) {
	return &workflowservice.GetSystemInfoResponse{}, nil
}

func (frontend) DescribeNamespace(ctx context.Context, _ *workflowservice.DescribeNamespaceRequest) (*workflowservice.DescribeNamespaceResponse, error) {
	if !slices.Contains(metadata.ValueFromIncomingContext(ctx, "authorization"), "Bearer the-key") {
		return nil, status.Error(codes.PermissionDenied, "no")
	}
	return &workflowservice.DescribeNamespaceResponse{}, nil
}

// secured starts a frontend that needs a client certificate, and sets the environment to reach it.
func secured(t *testing.T) {
	rpc := grpc.NewServer()
	workflowservice.RegisterWorkflowServiceServer(rpc, frontend{})
	server := httptest.NewUnstartedServer(rpc)
	server.EnableHTTP2, server.TLS = true, &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.Config.ErrorLog = slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)
	server.StartTLS()
	t.Cleanup(server.Close)
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "TEMPORAL_") {
			t.Setenv(name, "")
		}
	}
	cert := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))
	for name, value := range map[string]string{
		"CONFIG_FILE": filepath.Join(t.TempDir(), "none"), "ADDRESS": server.Listener.Addr().String(), "API_KEY": "the-key",
		"TLS_SERVER_CA_CERT_DATA": cert, "TLS_CLIENT_CERT_DATA": cert,
		"TLS_CLIENT_KEY_DATA": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	} {
		t.Setenv("TEMPORAL_"+name, value)
	}
}

func TestTemporalsOwnSettings(t *testing.T) {
	for _, c := range []struct{ variable, value, want string }{
		{"TEMPORAL_NAMESPACE", "orders", ""},
		{"TEMPORAL_API_KEY", "another-key", "denied: check TEMPORAL_API_KEY"},
		{"TEMPORAL_TLS_SERVER_CA_CERT_DATA", "", "certificate"},
		{"TEMPORAL_TLS_CLIENT_KEY_DATA", "", "reading Temporal's settings"},
	} {
		t.Run(c.variable, func(t *testing.T) {
			secured(t)
			t.Setenv(c.variable, c.value)
			if got := dial(t); (got == "") != (c.want == "") || !strings.Contains(got, c.want) || strings.Contains(got, "-key") {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

// dial returns the text of the error, if any.
func dial(t *testing.T) string {
	config, err := Settings{}.Load()
	if err != nil {
		return err.Error()
	}
	config.Options.Logger = log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	c, err := Dial(t.Context(), config.Options)
	if err != nil {
		return err.Error()
	}
	c.Close()
	return ""
}
