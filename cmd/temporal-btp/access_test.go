package main

import (
	"crypto/tls"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/server/embedded"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func beginXML(t *testing.T) string {
	return envelope(t, btpxml.Message{Kind: btpxml.Begin, Type: btpxml.Atom})
}

func answers(t *testing.T, want int, url, body string, headers ...string) string {
	t.Helper()
	status, text := fetch(t, http.DefaultClient, url, body, headers...)
	if status != want {
		t.Errorf("%s with %q answered %d, want %d: %.200s", url, headers, status, want, text)
	}
	return text
}

func TestTokenGuardsAllButPartners(t *testing.T) {
	t.Parallel()
	s := serveBeside(t, "--token-file", file(t, "\ufeff"+token+"\r\n"), "--log-level", "debug")
	for _, offered := range []string{"", "Bearer", token, "Basic " + token, "Bearer " + token[1:], "Bearer " + token + "x"} {
		answers(t, http.StatusUnauthorized, s.url, beginXML(t), "Authorization", offered)
		answers(t, http.StatusUnauthorized, s.console+"api/transactions", "", "Authorization", offered)
	}
	answers(t, http.StatusOK, s.url, beginXML(t), "Authorization", "bearer "+token)
	answers(t, http.StatusOK, s.console+"api/transactions", "", "Authorization", "Bearer "+token)
	answers(t, http.StatusOK, s.console+"healthz", "")

	tx := begin(t, "atom", "--task-queue", t.Name())
	enrol(t, tx, "partner")
	confirm := envelope(t, btpxml.Message{Kind: btpxml.ConfirmTransaction, TransactionID: tx.TransactionID})
	answers(t, http.StatusUnauthorized, s.url, confirm)
	holds(t, answers(t, http.StatusOK, s.url, confirm, "Authorization", "Bearer "+token), "transaction-confirmed")
	if logged := s.stderr.String(); logged == "" || strings.Contains(logged, token) || strings.Contains(logged, tx.TransactionID) {
		t.Errorf("want a debug log without secrets, got:\n%s", logged)
	}
}

func TestWebPagesAreKeptOut(t *testing.T) {
	t.Parallel()
	for _, route := range []string{"", "btp", "healthz", "metrics", "api/transactions"} {
		answers(t, http.StatusForbidden, shared.Console+route, "", "Host", "rebound.example:7280")
		answers(t, http.StatusForbidden, shared.Console+route, beginXML(t), "Origin", "http://other.example")
		answers(t, http.StatusForbidden, shared.Console+route, beginXML(t), "Sec-Fetch-Site", "same-site")
	}
	holds(t, answers(t, http.StatusForbidden, shared.URL, beginXML(t), "Host", "pool"), `Host "pool"`)
	holds(t, answers(t, http.StatusForbidden, shared.Console+"api/v1/transactions", "{}", "Origin", "http://other.example"), `"code":"refused"`)
	for _, host := range []string{"localhost:1", "LOCALHOST", "[::1]:7280", "127.0.0.1"} {
		answers(t, http.StatusOK, shared.URL, beginXML(t), "Host", host, "Origin", "http://"+host)
	}
}

func TestAdvertiseBehindAProxy(t *testing.T) {
	t.Parallel()
	proxy := httptest.NewUnstartedServer(nil)
	front := "http://" + proxy.Listener.Addr().String()
	s := serveBeside(t, "--advertise", front+"/pay/")
	back, err := url.Parse(s.console)
	kit.Must(t, err)
	proxy.Config.Handler = http.StripPrefix("/pay", &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(back) }})
	proxy.Start()
	defer proxy.Close()

	tx := begin(t, "atom", "--task-queue", t.Name())
	holds(t, tx.Context, front+"/pay/btp<")
	enrol(t, tx, "partner")
	answers(t, http.StatusOK, front+"/pay/btp", beginXML(t), "Origin", front)
	answers(t, http.StatusOK, front+"/pay/api/transactions", "")
}

func TestAdvertiseBehindAProxyThatKeepsHostAndPrefix(t *testing.T) {
	t.Parallel()
	s := serveBeside(t, "--advertise", "https://btp.example/pay/coordinator")
	holds(t, answers(t, http.StatusOK, s.console+"pay/coordinator", beginXML(t), "Host", "btp.example"), s.url)
	for _, route := range []string{"pay/", "pay/healthz", "pay/api/transactions", "healthz"} {
		answers(t, http.StatusOK, s.console+route, "", "Host", "btp.example")
	}
}

func TestMutualTLSAndCredentials(t *testing.T) {
	t.Parallel()
	cert, err := embedded.NewCertificate(t.TempDir())
	kit.Must(t, err)
	s := serveBeside(t, "--tls-cert", cert.CertFile, "--tls-key", cert.KeyFile, "--tls-client-ca", cert.CertFile,
		"--peer-cert", cert.CertFile, "--peer-key", cert.KeyFile, "--peer-ca", cert.CertFile,
		"--peer-credentials", file(t, "# partners\n127.0.0.1  Bearer for-the-partner\r\n"))

	anonymous := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: cert.ClientTLS().RootCAs}}}
	if response, err := anonymous.Get(s.console + "healthz"); err == nil {
		_ = response.Body.Close()
		t.Error("a client without a certificate got in")
	}

	tx := begin(t, "atom", "--task-queue", t.Name())
	p := newPeer(tx)
	host := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if got := r.Header.Get("Authorization"); got != "Bearer for-the-partner" {
			t.Errorf("the peer was sent %q", got)
		}
		p.ServeHTTP(w, r)
	}))
	host.TLS = cert.ClientTLS()
	host.TLS.ClientAuth, host.TLS.ClientCAs = tls.RequireAndVerifyClientCert, host.TLS.RootCAs
	host.StartTLS()
	defer host.Close()
	p.enrol(t, &http.Client{Transport: &http.Transport{TLSClientConfig: cert.ClientTLS()}}, s.url, host.URL, "partner")
	command(t, "confirm", tx.ID).exits(t, exitDone)
	p.ended(t, "CONFIRM_ONE_PHASE")
}

func TestARenewedCertificateIsServedWithoutARestart(t *testing.T) {
	t.Parallel()
	first, err := embedded.NewCertificate(t.TempDir())
	kit.Must(t, err)
	second, err := embedded.NewCertificate(t.TempDir())
	kit.Must(t, err)
	s := serveBeside(t, "--tls-cert", first.CertFile, "--tls-key", first.KeyFile)
	kit.Must(t, errors.Join(os.Rename(second.CertFile, first.CertFile), os.Rename(second.KeyFile, first.KeyFile)))
	trustsOnlyTheSecond := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: second.ClientTLS().RootCAs}}}
	kit.EventuallyNil(t, func() error {
		response, err := trustsOnlyTheSecond.Get(s.console + "healthz")
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}
