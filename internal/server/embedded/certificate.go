package embedded

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"net"
	"path/filepath"
	"time"
)

// certificateLife outlasts any test or trial.
const certificateLife = 30 * 24 * time.Hour

// Certificate is a throwaway self-signed certificate for loopback. It serves as
// the server's, the client's and the authority that both trust.
type Certificate struct {
	// CertFile and KeyFile are PEM files.
	CertFile, KeyFile string

	pair tls.Certificate
}

// NewCertificate makes a certificate and writes it to dir, which must exist.
func NewCertificate(dir string) (*Certificate, error) {
	certPEM, keyPEM, err := selfSign()
	if err != nil {
		return nil, err
	}
	c := &Certificate{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	c.pair, err = tls.X509KeyPair(certPEM, keyPEM)
	if err := errors.Join(err, writeSynced(c.CertFile, certPEM), writeSynced(c.KeyFile, keyPEM)); err != nil {
		return nil, err
	}
	return c, nil
}

// ClientTLS returns a new configuration that trusts c and presents it.
func (c *Certificate) ClientTLS() *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(c.pair.Leaf)
	return &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{c.pair}}
}

func selfSign() (certPEM, keyPEM []byte, err error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:               pkix.Name{CommonName: "localhost"},
		DNSNames:              []string{"localhost"},
		IPAddresses:           []net.IP{loopback.AsSlice(), net.IPv6loopback},
		NotBefore:             time.Now().Add(-time.Minute),
		NotAfter:              time.Now().Add(certificateLife),
		IsCA:                  true,
		BasicConstraintsValid: true,
		KeyUsage:              x509.KeyUsageDigitalSignature | x509.KeyUsageCertSign,
		ExtKeyUsage:           []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}),
		errors.Join(certErr, keyErr)
}
