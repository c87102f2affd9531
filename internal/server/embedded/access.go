package embedded

import (
	"crypto/subtle"
	"errors"

	"go.temporal.io/server/common/authorization"
	"go.temporal.io/server/common/config"
	"go.temporal.io/server/temporal"
	"google.golang.org/grpc/credentials"
)

// useTLS puts the frontend behind cert, if there is one.
func (p *serverSetup) useTLS(cert *Certificate, mutual bool) error {
	if cert == nil {
		if mutual {
			return errors.New("mutual TLS needs a certificate")
		}
		return nil
	}
	trust := config.ClientTLS{RootCAFiles: []string{cert.CertFile}}
	p.tls.Frontend = config.GroupTLS{Client: trust, Server: config.ServerTLS{
		CertFile:          cert.CertFile,
		KeyFile:           cert.KeyFile,
		ClientCAFiles:     trust.RootCAFiles,
		RequireClientAuth: mutual,
	}}
	p.tls.SystemWorker = config.WorkerTLS{CertFile: cert.CertFile, KeyFile: cert.KeyFile, Client: trust}
	p.frontendCredentials = credentials.NewTLS(cert.ClientTLS())
	return nil
}

// requireAPIKey refuses all but health checks to clients without key, if there is one.
func (p *serverSetup) requireAPIKey(key string) {
	if key == "" {
		return
	}
	p.extensions = append(p.extensions,
		temporal.WithAuthorizer(authorization.NewDefaultAuthorizer()),
		temporal.WithClaimMapper(func(*config.Config) authorization.ClaimMapper { return apiKey(key) }))
}

type apiKey string

func (key apiKey) GetClaims(caller *authorization.AuthInfo) (*authorization.Claims, error) {
	if subtle.ConstantTimeCompare([]byte(caller.AuthToken), []byte("Bearer "+key)) == 1 {
		return &authorization.Claims{System: authorization.RoleAdmin}, nil
	}
	return &authorization.Claims{}, nil
}
