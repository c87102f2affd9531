package catalogue

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"strings"

	"github.com/temporal-btp/btp/internal/carrier"
)

// authenticator gives a service's requests their credential.
type authenticator interface {
	headerName() string
	// credential reads the secrets anew. An error says that no request can be sent for now.
	credential(ctx context.Context, http Transport) (credential, error)
}

// credential is the value of an authenticator's header.
type credential struct {
	value string
	// secrets holds all that the value was made from.
	secrets []string
	// discard, if set, is called when the service refuses the value. It tells whether another is worth trying at once.
	discard func() bool
}

func (r *reader) auth(of entry) authenticator {
	f := r.fields(of, "auth", "bearer", "basic", "header", "oauth2")
	if len(f.given) != 1 {
		if !f.flawed {
			r.fail(of.line, "auth needs exactly one of bearer, basic, header and oauth2")
		}
		return nil
	}
	switch {
	case f.has("bearer"):
		return bearerAuth{r.guardedSecret(f, "bearer")}
	case f.has("basic"):
		return r.basicAuth(r.fields(f.given["basic"], "basic", "user", "password"))
	case f.has("header"):
		f = r.fields(f.given["header"], "header", "name", "value")
		auth := headerAuth{value: r.guardedSecret(f, "value")}
		if name := r.requiredText(f, "name"); name != "" {
			auth.name = r.headerName(name, f.value("name").line)
		}
		return auth
	default:
		return r.oauth2Auth(r.fields(f.given["oauth2"], "oauth2", "tokenUrl", "clientId", "clientSecret", "scope"))
	}
}

func (r *reader) basicAuth(f fields) authenticator {
	auth := basicAuth{password: secret{mayBeEmpty: true}}
	if r.require(f, "user") {
		auth.user = r.secret(f.given["user"])
	}
	if f.has("password") {
		auth.password = r.guardedSecret(f, "password")
	}
	return auth
}

type bearerAuth struct{ token secret }

func (bearerAuth) headerName() string { return "Authorization" }

func (a bearerAuth) credential(context.Context, Transport) (credential, error) {
	token, err := a.token.read()
	token = strings.TrimSpace(token)
	if strings.HasPrefix(strings.ToLower(token), "bearer ") {
		err = errors.New(`the bearer token begins with "Bearer": give the token alone`)
	}
	return credential{value: "Bearer " + token, secrets: []string{token}}, err
}

type basicAuth struct{ user, password secret }

func (basicAuth) headerName() string { return "Authorization" }

func (a basicAuth) credential(context.Context, Transport) (credential, error) {
	user, userErr := a.user.read()
	password, passwordErr := a.password.read()
	c := credential{value: basicCredential(user, password), secrets: []string{password}}
	if a.user.written == "" {
		c.secrets = append(c.secrets, user)
	}
	return c, cmp.Or(userErr, passwordErr)
}

func basicCredential(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

type headerAuth struct {
	name  string
	value secret
}

func (a headerAuth) headerName() string { return a.name }

func (a headerAuth) credential(context.Context, Transport) (credential, error) {
	value, err := a.value.read()
	return credential{value: value}, err
}

// addCredential sets a header whose value is a secret, whatever its name.
func addCredential(to *carrier.Request, name string, c credential) {
	to.Header.Set(name, c.value)
	to.Secrets = to.Secrets.WithHeader("Authorization", c.value).WithHeader(name, c.value).With(c.secrets...)
}
