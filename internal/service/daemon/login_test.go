package daemon_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"recorderd/config"
	"recorderd/control"
	"recorderd/internal/service/fleet"
	"recorderd/internal/testutil/natstest"
)

const secret = "s3cret-w0rd"

// selfSigned writes a certificate for loopback, and its key.
func selfSigned(t *testing.T) (cert, key string) {
	public, private, err := ed25519.GenerateKey(nil)
	check(t, err)
	template := &x509.Certificate{
		IsCA:                  true,
		BasicConstraintsValid: true,
		NotAfter:              time.Now().Add(time.Hour),
		IPAddresses:           []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	dir := t.TempDir()
	return writeFile(t, dir+"/cert", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))),
		writeFile(t, dir+"/key", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})))
}

func newKey(t *testing.T, kind nkeys.PrefixByte) (pair nkeys.KeyPair, public string, seed []byte) {
	pair, err := nkeys.CreatePair(kind)
	check(t, err)
	public, _ = pair.PublicKey()
	seed, _ = pair.Seed()
	return pair, public, seed
}

// operated describes a server in operator mode, and writes a user's credentials file for it.
func operated(t *testing.T) (*server.Options, string) {
	operator, operatorKey, _ := newKey(t, nkeys.PrefixByteOperator)
	account, accountKey, _ := newKey(t, nkeys.PrefixByteAccount)
	_, userKey, seed := newKey(t, nkeys.PrefixByteUser)
	accountJWT, err := jwt.NewAccountClaims(accountKey).Encode(operator)
	check(t, err)
	userJWT, err := jwt.NewUserClaims(userKey).Encode(account)
	check(t, err)
	creds, err := jwt.FormatUserConfig(userJWT, seed)
	check(t, err)
	resolver := &server.MemAccResolver{}
	check(t, resolver.Store(accountKey, accountJWT))
	return &server.Options{
		TrustedKeys:     []string{operatorKey},
		AccountResolver: resolver,
	}, writeFile(t, t.TempDir()+"/user.creds", string(creds))
}

func TestEveryKindOfLoginWorksAndKeepsItsSecret(t *testing.T) {
	t.Parallel()
	cert, key := selfSigned(t)
	mutual, err := server.GenTLSConfig(&server.TLSConfigOpts{CertFile: cert, KeyFile: key, CaFile: cert, Verify: true})
	check(t, err)
	_, userKey, seed := newKey(t, nkeys.PrefixByteUser)
	operator, creds := operated(t)
	for name, test := range map[string]struct {
		server *server.Options // nil for the embedded one
		login  config.NATS
	}{
		"token":      {&server.Options{Authorization: secret}, config.NATS{Token: secret}},
		"password":   {&server.Options{Username: "u", Password: secret}, config.NATS{User: "u", Password: secret}},
		"in the URL": {&server.Options{Username: "u", Password: secret}, config.NATS{URL: "u:" + secret + "@"}},
		"NKey": {
			&server.Options{Nkeys: []*server.NkeyUser{{Nkey: userKey}}},
			config.NATS{NKey: writeFile(t, t.TempDir()+"/seed", string(seed))},
		},
		"credentials": {operator, config.NATS{Credentials: creds}},
		"TLS": {
			&server.Options{TLSConfig: mutual, TLSVerify: true, TLSTimeout: 30},
			config.NATS{TLSCert: cert, TLSKey: key, TLSCA: cert},
		},
		"embedded token": {nil, config.NATS{Token: secret}},
		"embedded TLS":   {nil, config.NATS{User: "u", Password: secret, TLSCert: cert, TLSKey: key, TLSCA: cert}},
	} {
		t.Run(name, func(t *testing.T) {
			c := settings(t, "", "deck1")
			c.NATS = test.login
			if test.server == nil {
				c.NATS.Listen = "127.0.0.1:0"
			} else {
				c.NATS.URL = "nats://" + c.NATS.URL + config.Secret(natstest.Run(t, test.server).Addr().String())
			}
			h := serve(t, c)
			_, c.NATS.Listen, _ = strings.Cut(h.Address(), "://")
			conn, err := fleet.Connect(c.NATS, nats.Timeout(time.Minute))
			check(t, err)
			defer conn.Close()
			status, _ := json.Marshal((&client{control.NewClient(conn), t, conn}).status("deck1"))
			stranger, err := nats.Connect(h.Address())
			if err == nil {
				stranger.Close()
				t.Error("a client with no login got in")
			}
			if said := fmt.Sprintf("%s %s %s %+v", h.log, status, h.Address(), c); strings.Contains(said, secret) {
				t.Errorf("the secret is in %s", said)
			}
		})
	}
}

func TestAWrongLoginIsAnErrorThatHidesIt(t *testing.T) {
	t.Parallel()
	address := natstest.Run(t, &server.Options{Authorization: "right"}).Addr().String()
	for url, says := range map[string]string{
		"nats://" + secret + "@" + address: "Authorization", "nats://u:" + secret + "@[" + address: "not a URL",
	} {
		if _, err := tryServe(t, settings(t, url, "deck1")); err == nil || !strings.Contains(err.Error(), says) ||
			strings.Contains(err.Error(), secret) {
			t.Error(err)
		}
	}
}
