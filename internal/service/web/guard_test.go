package web

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"recorderd/config"
)

func TestGuard(t *testing.T) {
	type headers = map[string]string
	open := config.Web{Listen: "127.0.0.1:8377", Hosts: []string{"Recorder.Example"}}
	locked := config.Web{Listen: ":8377", Token: "s3cret"}
	for name, test := range map[string]struct {
		settings     config.Web
		method, host string
		headers      headers
		want         int
	}{
		"a script":          {open, "POST", "127.0.0.1:8377", nil, 200},
		"localhost":         {open, "GET", "LocalHost:1", nil, 200},
		"IPv6":              {open, "GET", "[::1]:8377", nil, 200},
		"a configured name": {open, "GET", "recorder.example.:8377", nil, 200},
		"a foreign name":    {open, "GET", "other.example:8377", nil, 403},
		"one that looks so": {open, "GET", "127.0.0.1.other.example", nil, 403},
		"no name":           {locked, "GET", "", nil, 403},
		"our page": {
			open, "POST", "localhost:1", headers{"Origin": "http://localhost:1", "Sec-Fetch-Site": "same-origin"}, 200,
		},
		"another port": {open, "POST", "localhost:1", headers{"Origin": "http://localhost:2"}, 403},
		"a sandbox":    {open, "POST", "localhost:1", headers{"Origin": "null"}, 403},
		"another site reads": {
			open, "GET", "localhost:1", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403,
		},
		"it frames us": {
			open, "GET", "localhost:1", headers{"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403,
		},
		"it posts a form": {
			open, "POST", "localhost:1", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403,
		},
		"it links to us": {
			open, "GET", "localhost:1", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200,
		},
		"no token":       {locked, "GET", "localhost", nil, 401},
		"a wrong token":  {locked, "GET", "localhost", headers{"Authorization": "Bearer s3cre"}, 401},
		"a bearer token": {locked, "GET", "localhost", headers{"Authorization": "Bearer s3cret"}, 200},
		"a password":     {locked, "GET", "localhost", headers{"Authorization": "Basic bWU6czNjcmV0"}, 200},
		"a borrowed login": {
			locked, "POST", "localhost", headers{"Authorization": "Basic bWU6czNjcmV0", "Origin": "http://other.example"}, 403,
		},
	} {
		r := httptest.NewRequest(test.method, "/", nil)
		w := httptest.NewRecorder()
		reached := false
		r.Host = test.host
		for key, value := range test.headers {
			r.Header.Set(key, value)
		}
		newGuard(test.settings, http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached = true })).ServeHTTP(w, r)
		if w.Code != test.want || reached != (test.want == 200) {
			t.Errorf("%s: %d, not %d", name, w.Code, test.want)
		}
	}
}

func TestABusyPortIsFatalOnlyIfItWasChosen(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer taken.Close()
	var log bytes.Buffer
	settings := config.Web{Listen: taken.Addr().String()}
	s, err := Listen(settings, zerolog.New(&log))
	check(t, err)
	s.Serve(nil)
	s.Close()
	if s.URL() != config.Off || !strings.Contains(log.String(), "web.listen") {
		t.Errorf("%s, %s", s.URL(), &log)
	}
	settings.ListenGiven = true
	if _, err := Listen(settings, zerolog.Nop()); err == nil || !strings.Contains(err.Error(), "web.listen") {
		t.Error(err)
	}
}

func TestTLSAndToken(t *testing.T) {
	donor := httptest.NewTLSServer(nil) // of a certificate, and a client that trusts it
	defer donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	check(t, err)
	both := put(
		t,
		t.TempDir()+"/both.pem",
		string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}))+
			string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})),
	)
	h := serve(t, light, func(c *config.Config) { c.Web.TLSCert, c.Web.TLSKey, c.Web.Token = both, both, "s3cret" })
	h.client = donor.Client()
	for _, path := range []string{"", "metrics", "healthz", "api/state"} {
		h.get(path, 401)
	}
	h.url = strings.Replace(h.url, "https://", "https://me:s3cret@", 1)
	h.get("healthz", 200)
}
