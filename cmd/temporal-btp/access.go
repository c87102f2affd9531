package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp/internal/carrier"
	"github.com/temporal-btp/btp/internal/reload"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/textfile"
)

// accessFlags name the files that say who may use the coordinator, and how it authenticates to peers.
type accessFlags struct {
	token, credentials        string
	cert, key, clientCA       string
	peerCert, peerKey, peerCA string
}

func (a *accessFlags) define(flags *pflag.FlagSet) {
	flags.StringVar(&a.token, "token-file", "", "`FILE` with a bearer token, or lines \"NAME TOKEN [read-only]\", for BEGIN, the Terminator's messages and the API")
	flags.StringVar(&a.cert, "tls-cert", "", "serve HTTPS with the certificate in this PEM `FILE`")
	flags.StringVar(&a.key, "tls-key", "", "PEM `FILE` with the key for --tls-cert")
	flags.StringVar(&a.clientCA, "tls-client-ca", "", "require client certificates signed by a CA in this PEM `FILE`")
	flags.StringVar(&a.peerCA, "peer-ca", "", "also trust peers signed by a CA in this PEM `FILE`")
	flags.StringVar(&a.peerCert, "peer-cert", "", "show peers the client certificate in this PEM `FILE`")
	flags.StringVar(&a.peerKey, "peer-key", "", "PEM `FILE` with the key for --peer-cert")
	flags.StringVar(&a.credentials, "peer-credentials", "", "`FILE` of lines \"HOST[:PORT] AUTHORIZATION\" to send to peers")
}

// load reads the files into o, and returns the secrets that they hold.
func (a *accessFlags) load(flags *pflag.FlagSet, o *service.Options) (secrets []string, err error) {
	// An unset shell variable must not turn a guard off.
	for _, name := range []string{"token-file", "tls-cert", "tls-client-ca", "allow-peer"} {
		if value := flags.Lookup(name).Value.String(); flags.Changed(name) && (value == "" || value == "[]") {
			return nil, fmt.Errorf("--%s is empty", name)
		}
	}
	o.TokenFile = a.token
	if secrets, err = readTokenSecrets(a.token); err != nil {
		return nil, fmt.Errorf("--token-file: %w", err)
	}
	if err := a.loadServerTLS(o); err != nil {
		return nil, err
	}
	credentials, err := a.loadPeerAccess(o)
	if proxy, _ := carrier.ParseProxy(o.Worker.PeerProxy); proxy != nil {
		password, _ := proxy.User.Password()
		secrets = append(secrets, password)
	}
	return slices.AppendSeq(secrets, maps.Values(credentials)), err
}

// reloadInterval is how long a changed certificate or credential can go unnoticed.
const reloadInterval = 500 * time.Millisecond

func (a *accessFlags) loadServerTLS(o *service.Options) error {
	if a.cert == "" && a.key == "" && a.clientCA == "" {
		return nil
	}
	config, err := reload.Open(reload.Source[*tls.Config]{
		Paths: []string{a.cert, a.key, a.clientCA}, Load: reload.KeepOnError(a.serverTLS), Interval: reloadInterval,
	})
	o.TLS = &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) { return config.Get(o.Logger), nil }}
	return err
}

// loadPeerAccess returns the credentials as they are now.
func (a *accessFlags) loadPeerAccess(o *service.Options) (map[string]string, error) {
	credentials, err := reload.Open(reload.Source[map[string]string]{
		Paths: []string{a.credentials}, Interval: reloadInterval,
		Load: a.readCredentials,
	})
	if err != nil {
		return nil, fmt.Errorf("--peer-credentials: %w", err)
	}
	config, err := reload.Open(reload.Source[*tls.Config]{
		Paths: []string{a.peerCA, a.peerCert, a.peerKey}, Interval: reloadInterval,
		Load: reload.KeepOnError(func() (*tls.Config, error) { return clientTLS("peer", a.peerCA, a.peerCert, a.peerKey) }),
	})
	o.Worker.PeerAccess = func() (*tls.Config, map[string]string) { return config.Get(o.Logger), credentials.Get(o.Logger) }
	return credentials.Get(slog.Default()), err
}

// readCredentials keeps the previous ones unless the file is wholly right. A file with nothing in it is most likely
// being written, or is what a failed command has left, and a service would refuse each request meanwhile.
func (a *accessFlags) readCredentials(previous map[string]string) (map[string]string, error) {
	if a.credentials == "" {
		return nil, nil
	}
	credentials, err := carrier.ReadCredentials(a.credentials)
	switch {
	case errors.Is(err, carrier.ErrEmptyFile) && len(previous) == 0:
		slog.Warn("no peer gets a credential", "why", err)
		return nil, nil
	case err != nil:
		return previous, err
	default:
		return credentials, nil
	}
}

func readTokenSecrets(path string) (secrets []string, err error) {
	if path == "" {
		return nil, nil
	}
	tokens, err := service.ReadTokenFile(path)
	for _, token := range tokens {
		secrets = append(secrets, token.Secret)
	}
	return secrets, err
}

func (a *accessFlags) serverTLS() (config *tls.Config, err error) {
	config = &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	if config.Certificates, err = readKeyPair(a.cert, a.key); err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	if a.clientCA != "" {
		config.ClientAuth = tls.RequireAndVerifyClientCert
		config.ClientCAs = x509.NewCertPool()
		if err := addCAs(config.ClientCAs, a.clientCA); err != nil {
			return nil, fmt.Errorf("--tls-client-ca: %w", err)
		}
	}
	return config, nil
}

// clientTLS reads the files of the flags --PREFIX-ca, --PREFIX-cert and --PREFIX-key.
func clientTLS(prefix, ca, cert, key string) (config *tls.Config, err error) {
	config = &tls.Config{}
	if cert != "" || key != "" {
		if config.Certificates, err = readKeyPair(cert, key); err != nil {
			return nil, fmt.Errorf("--%s-cert and --%[1]s-key: %w", prefix, err)
		}
	}
	if ca != "" {
		if config.RootCAs, err = x509.SystemCertPool(); err != nil {
			config.RootCAs = x509.NewCertPool()
		}
		if err := addCAs(config.RootCAs, ca); err != nil {
			return nil, fmt.Errorf("--%s-ca: %w", prefix, err)
		}
	}
	return config, nil
}

func readKeyPair(cert, key string) ([]tls.Certificate, error) {
	if cert == "" || key == "" {
		return nil, errors.New("both are needed")
	}
	certPEM, certErr := textfile.ReadLeniently(cert)
	keyPEM, keyErr := textfile.ReadLeniently(key)
	if err := cmp.Or(certErr, keyErr); err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair([]byte(certPEM), []byte(keyPEM))
	return []tls.Certificate{pair}, err
}

func addCAs(pool *x509.CertPool, path string) error {
	text, err := textfile.ReadLeniently(path)
	if err == nil && !pool.AppendCertsFromPEM([]byte(text)) {
		return fmt.Errorf("%s holds no PEM certificate", path)
	}
	return err
}
