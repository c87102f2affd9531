package main

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/temporal-btp/btp/internal/apiclient"
	"github.com/temporal-btp/btp/internal/server/service"
	"github.com/temporal-btp/btp/internal/textfile"
)

// tokenVariable has no flag, since a command line shows in the list of processes.
const tokenVariable = "BTP_TOKEN"

// serverFlags say how to reach a coordinator over HTTP.
type serverFlags struct {
	url, tokenFile string
	ca, cert, key  string
}

func (s *serverFlags) define(flags *pflag.FlagSet) {
	flags.StringVar(&s.url, "server", "", "go through the coordinator at this base `URL`, without /btp, instead of Temporal")
	flags.StringVar(&s.tokenFile, "token-file", "", "`FILE` with the token for --server (default the value of "+tokenVariable+")")
	flags.StringVar(&s.ca, "server-ca", "", "also trust a --server signed by a CA in this PEM `FILE`")
	flags.StringVar(&s.cert, "server-cert", "", "show --server the client certificate in this PEM `FILE`")
	flags.StringVar(&s.key, "server-key", "", "PEM `FILE` with the key for --server-cert")
}

func (s *serverFlags) connect(context.Context) (connection, error) {
	base, err := s.baseURL()
	if err != nil {
		return connection{}, err
	}
	token, err := s.token()
	if err != nil {
		return connection{}, err
	}
	config, err := clientTLS("server", s.ca, s.cert, s.key)
	if err != nil {
		return connection{}, err
	}
	transport := &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config}
	return connection{
		client:  &apiclient.Client{BaseURL: base, Token: token, Transport: transport},
		close:   transport.CloseIdleConnections,
		place:   "at " + base,
		check:   "the coordinator at " + base + " is healthy",
		isFinal: (*apiclient.NoAnswerError).NeverSent,
	}, nil
}

func (s *serverFlags) baseURL() (string, error) {
	base := strings.TrimRight(s.url, "/")
	u, err := url.Parse(base)
	if err != nil || (u.Scheme != "http" && u.Scheme != "https") || u.Host == "" || u.User != nil || strings.ContainsAny(base, "?#") {
		return "", errors.New("--server must be an http or https URL with no password or query, such as https://btp.example")
	}
	return base, nil
}

func (s *serverFlags) token() (string, error) {
	if s.tokenFile == "" {
		return textfile.Unquote(strings.TrimSpace(os.Getenv(tokenVariable))), nil
	}
	text, err := textfile.ReadLeniently(s.tokenFile)
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	// A plugin's owner may use tokens that serve would refuse.
	if words := textfile.Words(text); len(words) == 1 {
		return textfile.Unquote(words[0]), nil
	}
	tokens, err := service.ReadTokenFile(s.tokenFile)
	if err != nil {
		return "", fmt.Errorf("--token-file: %w", err)
	}
	if len(tokens) > 1 {
		return "", fmt.Errorf("--token-file: %s holds %d tokens: give a file with only your own, or set %s", s.tokenFile, len(tokens), tokenVariable)
	}
	return tokens[0].Secret, nil
}
