// Package connect reaches an existing Temporal cluster by the settings that Temporal's own tools
// read, and says in one line what to do when it cannot.
package connect

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/contrib/envconfig"
	"google.golang.org/grpc/codes"

	"github.com/temporal-btp/btp/internal/reload"
)

// DefaultAddress is where `temporal-btp serve` runs its embedded server.
const DefaultAddress = "127.0.0.1:7233"

// dialTimeout is ample for a cluster on another continent.
const dialTimeout = 10 * time.Second

// Settings override the TEMPORAL_* variables, which override the profile. Each is optional.
type Settings struct {
	Address, Namespace, Profile, CodecEndpoint string
}

// Config is what Settings come to.
type Config struct {
	Options client.Options
	// Secrets must stay out of logs.
	Secrets []string
}

// Load reads the profile and the environment. If they name a codec, it checks that the codec answers.
func (s Settings) Load() (Config, error) {
	profile, err := envconfig.LoadClientConfigProfile(envconfig.LoadClientConfigProfileOptions{ConfigFileProfile: s.Profile})
	if err != nil {
		return Config{}, fmt.Errorf("reading Temporal's settings: %w", err)
	}
	profile.Address = cmp.Or(s.Address, profile.Address, DefaultAddress)
	profile.Namespace = cmp.Or(s.Namespace, profile.Namespace, client.DefaultNamespace)
	options, err := profile.ToClientOptions(envconfig.ToClientOptionsRequest{})
	if err != nil {
		return Config{}, fmt.Errorf("reading Temporal's settings: %w", err)
	}
	if err := reloadClientCertificate(profile.TLS, options.ConnectionOptions.TLS); err != nil {
		return Config{}, fmt.Errorf("reading Temporal's settings: %w", err)
	}
	codec := cmp.Or(profile.Codec, &envconfig.ClientConfigCodec{})
	if endpoint := cmp.Or(s.CodecEndpoint, codec.Endpoint); endpoint != "" {
		options.DataConverter, err = Codec(endpoint, profile.Namespace, codec.Auth)
	}
	return Config{Options: options, Secrets: []string{profile.APIKey, codec.Auth}}, err
}

// reloadClientCertificate has each new connection show the certificate that the files hold then.
func reloadClientCertificate(files *envconfig.ClientConfigTLS, config *tls.Config) error {
	if config == nil || files == nil || files.ClientCertPath == "" || files.ClientKeyPath == "" {
		return nil
	}
	pair, err := reload.Open(reload.Source[tls.Certificate]{
		Paths: []string{files.ClientCertPath, files.ClientKeyPath},
		Load:  reload.KeepOnError(func() (tls.Certificate, error) { return tls.LoadX509KeyPair(files.ClientCertPath, files.ClientKeyPath) }),
	})
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return new(pair.Get(slog.Default())), nil }
	return err
}

// Dial returns a client, once it has found the namespace.
func Dial(ctx context.Context, o client.Options) (client.Client, error) {
	o.Namespace = cmp.Or(o.Namespace, client.DefaultNamespace)
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	c, err := client.DialContext(ctx, o)
	if err != nil {
		return nil, advise(o, err)
	}
	if _, err := c.WorkflowService().DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: o.Namespace}); err != nil {
		c.Close()
		return nil, advise(o, err)
	}
	return c, nil
}

func advise(o client.Options, err error) error {
	code := codes.Unknown
	for cause := err; cause != nil && code == codes.Unknown; cause = errors.Unwrap(cause) {
		code = serviceerror.ToStatus(cause).Code()
	}
	switch code {
	case codes.NotFound:
		return fmt.Errorf("there is no namespace %q in Temporal at %s: create it, or name another with --namespace", o.Namespace, o.HostPort)
	case codes.PermissionDenied, codes.Unauthenticated:
		return fmt.Errorf("access to namespace %q in Temporal at %s is denied: check TEMPORAL_API_KEY or the client certificate",
			o.Namespace, o.HostPort)
	default:
		return unreachable(o.HostPort, err)
	}
}

// unreachable drops the layers of gRPC's own words that come before the cause.
func unreachable(address string, err error) error {
	text := err.Error()
	for _, layer := range []string{"failed reaching server: ", "desc = ", "transport: ", "Error while dialing: "} {
		if _, cause, found := strings.Cut(text, layer); found {
			text = cause
		}
	}
	return fmt.Errorf(`cannot reach Temporal at %s (%s): start it ("temporal-btp serve" runs one), or check --temporal and the TEMPORAL_TLS settings`,
		address, strings.Trim(text, `"\`))
}
