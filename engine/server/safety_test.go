package server_test

import (
	"bufio"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/tacetdb/tacet/engine/server"
)

func TestWhoMayLogIn(t *testing.T) {
	f := start(t, server.Options{})
	for _, login := range []string{"root", "root:wrong", "root:" + password + "x", "admin:" + password, "ROOT:" + password, ":" + password} {
		wantCode(t, f.openAs(login, "main").Ping(), 1045)
	}
	wantCode(t, f.openAs("root:wrong", "absent").Ping(), 1045) // a stranger learns no names
	wantCode(t, f.openAs("root:"+password, "absent").Ping(), 1049)
	equal(t, f.rows(f.openAs("root:"+password, ""), "SELECT DATABASE(), USER()"), "NULL,root@127.0.0.1")
	f.await("Aborted_connects", 8)
	equal(t, strings.Contains(f.log.String(), "login failed") && !strings.Contains(f.log.String(), password), true)

	first, second := f.greeted(), f.greeted()
	equal(t, le.Uint16(first.greeting[16:]), 2) // autocommit
	second.write(second.hello(0, 255, native, first.proof(native, password)))
	second.expect("error 1045") // a proof is good for one connection
	first.write("\x01\x00\xff\xff\xffroot\x00")
	first.expect("error 1251")

	if _, err := server.Start(f.engine, server.Options{Listen: "127.0.0.1:0"}); err == nil {
		t.Error("a server started without a password")
	}
}

func TestMethodsOfLogin(t *testing.T) {
	f := start(t, server.Options{})
	for _, m := range []struct {
		offered, used string
		switched      bool
	}{{native, native, false}, {sha2, sha2, false}, {native, native, true}, {sha2, sha2, true}, {"client_ed25519", native, true}} {
		for attempt, want := range map[string]string{password: idle, "wrong": "error 1045"} {
			c := f.greeted()
			if proof := c.proof(m.used, attempt); m.switched {
				c.write(c.hello(0, 255, m.offered, ""))
				equal(t, string(c.read()), "\xfe"+m.used+"\x00"+string(c.nonce)+"\x00")
				c.write(proof)
			} else {
				c.write(c.hello(0, 255, m.offered, proof))
			}
			if m.used == sha2 && want == idle {
				equal(t, string(c.read()), "\x01\x03")
			}
			c.expect(want)
		}
	}
	c := f.greeted()
	equal(t, string(c.greeting[44:]), sha2+"\x00")
	c.write(c.hello(0, 255, sha2, "\x00"))
	equal(t, strings.HasSuffix(string(c.read()), "(using password: NO)"), true)
}

// certify returns a server's configuration for 127.0.0.1, and a client's that trusts it.
func certify(t *testing.T) (ofServer, ofClient *tls.Config) {
	public, private, err := ed25519.GenerateKey(nil)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der, createErr := x509.CreateCertificate(rand.Reader, template, template, public, private)
	certificate, parseErr := x509.ParseCertificate(der)
	if err := errors.Join(err, createErr, parseErr); err != nil {
		t.Fatal(err)
	}
	ofClient = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "127.0.0.1"}
	ofClient.RootCAs.AddCert(certificate)
	return &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}}, ofClient
}

func TestTLS(t *testing.T) {
	ofServer, ofClient := certify(t)
	f := start(t, server.Options{TLS: ofServer, Metrics: "127.0.0.1:0"})
	f.must(mysql.RegisterTLSConfig("test", ofClient))
	wantCode(t, f.db.Ping(), 3159)
	db := f.open("tls=test")
	equal(t, f.rows(db, "SELECT SLEEP(0.2), @@have_ssl"), "0,YES") // a lookout comes and goes beneath TLS
	equal(t, f.rows(db, "SELECT ?", 7), "7")
	equal(t, f.metric("Connections"), 2)
	equal(t, strings.Contains(scrapeWith(f, "https", ofClient), "\ntacet_connections_total 2\n"), true)

	// A login that rides in plain text behind the request for TLS is not taken as secured.
	c := f.greeted()
	hello := c.hello(clientTLS, 255, native, c.proof(native, password))
	c.writeBytes(slices.Concat(frame(1, hello[:32]), frame(2, hello)))
	f.await("Aborted_connects", 2)

	c = f.greeted()
	hello = c.hello(clientTLS, 255, native, c.proof(native, password))
	c.write(hello[:32])
	c.conn = tls.Client(c.conn, ofClient)
	c.in = bufio.NewReader(c.conn)
	c.write(hello)
	c.expect(idle)
	c.send("\x03SELECT SLEEP(1000)")
	f.await("Threads_running", 1)
	c.vanish()
	f.await("Threads_running", 0)

	f.must(start(t, server.Options{TLS: ofServer, Insecure: true}).db.Ping())
}

func scrapeWith(f *fixture, scheme string, secure *tls.Config) string {
	client := http.Client{Transport: &http.Transport{TLSClientConfig: secure, DisableKeepAlives: true}}
	response, err := client.Get(fmt.Sprintf("%s://%s/metrics", scheme, f.MetricsAddr()))
	f.must(err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	f.must(err)
	return string(body)
}

// Validate binds nothing and the addresses are literal, so this test touches no network.
func TestOnlyLoopbackWithoutTLS(t *testing.T) {
	for address, exposed := range map[string]bool{
		"127.0.0.1:0": false, "127.8.8.8:1": false, "[::1]:0": false, ":0": true, "0.0.0.0:0": true, "[::]:0": true, "192.0.2.1:0": true,
	} {
		for _, o := range []server.Options{{Listen: address}, {Metrics: address}} {
			equal(t, errors.Is(o.Validate(), server.ErrExposed), exposed)
			o.Insecure = true
			equal(t, o.Validate(), nil)
			o.Insecure, o.TLS = false, &tls.Config{}
			equal(t, o.Validate(), nil)
		}
	}
}

func TestServerFilesAreOutOfReach(t *testing.T) {
	f := start(t, server.Options{})
	secret, target := filepath.ToSlash(filepath.Join(t.TempDir(), "secret")), filepath.ToSlash(filepath.Join(t.TempDir(), "target"))
	f.must(os.WriteFile(secret, []byte("1\n"), 0o600))
	f.digits()
	c := f.login(clientLocalFiles)
	for range 2 {
		c.query("LOAD DATA INFILE '"+secret+"' INTO TABLE d", "error 1290")
		c.do(execute(c.prepare("LOAD DATA INFILE '"+secret+"' INTO TABLE d"), ""), "error 1290")
		c.do("\x1f", idle)
	}
	for _, text := range []string{"SELECT LOAD_FILE('" + secret + "')", "SELECT 1 INTO OUTFILE '" + target + "'", "SELECT 1 INTO DUMPFILE '" + target + "'"} {
		c.send("\x03" + text)
		equal(t, strings.HasPrefix(c.reply(), "error "), true)
	}
	_, err := os.Stat(target)
	equal(t, errors.Is(err, os.ErrNotExist), true)
}

func TestLimitOnConnections(t *testing.T) {
	f := start(t, server.Options{MaxConnections: 2})
	c, stranger := f.login(0), f.greeted()
	wantCode(t, f.db.Ping(), 1040)
	stranger.vanish()
	f.await("Threads_connected", 1)
	f.must(f.db.Ping())
	c.query("SET GLOBAL max_connections = 0", "error 1231")
	c.query("SET GLOBAL max_connections = 3", idle)
	f.login(0)
	equal(t, f.rows(f.db, "SHOW STATUS LIKE 'Connection_errors%'"), "Connection_errors_max_connections,1")
}

func TestLimitsBeforeLogin(t *testing.T) {
	c := start(t, server.Options{}).greeted()
	c.writeBytes([]byte{0, 0, 1, 1}) // the header of 64 KiB
	c.sequence++
	c.expect("error 1153")
	c.expectEnd()

	const timeout = 200 * time.Millisecond
	f, began := start(t, server.Options{LoginTimeout: timeout}), time.Now()
	// On a busy machine the time may be up before the greeting, so that is not awaited.
	c = f.connect()
	for _, b := range frame(1, strings.Repeat("x", 1000)) { // progress earns no more time
		if _, err := c.conn.Write([]byte{b}); err != nil {
			equal(t, time.Since(began) >= timeout, true)
			return
		}
		time.Sleep(20 * time.Millisecond)
	}
	t.Error("a slow login was let be")
}

// However a client leaves, and whatever its session is doing, its locks go with it.
func TestLeavingRollsBack(t *testing.T) {
	endless := "SELECT d0.n, d1.n" + product(12)
	running := func(text string) func(*raw) {
		return func(c *raw) {
			c.send("\x03" + text)
			c.await("Threads_running", 1)
			c.vanish()
		}
	}
	stalling := func(timeout string, request []byte) func(*raw) {
		return func(c *raw) {
			c.query("SET "+timeout+" = 1", "ok status=3")
			c.writeBytes(request)
		}
	}
	for name, leave := range map[string]func(*raw){
		"idle":      (*raw).vanish,
		"quitting":  func(c *raw) { c.send("\x01") },
		"computing": running("SELECT MAX(d0.n + d5.n + d11.n)" + product(12)),
		"sleeping":  running("SELECT SLEEP(1000)"),
		"amid rows": func(c *raw) { c.send("\x03" + endless); c.read(); c.vanish() },
		"waiting for a lock": func(c *raw) {
			holder := c.login(0)
			holder.query("BEGIN", "ok status=3")
			holder.query("DELETE FROM d WHERE n = 2", "ok status=3 rows=1")
			c.send("\x03DELETE FROM d WHERE n = 2")
			c.await("Lock_waiters", 1)
			c.send("\x01") // bytes before the end must not hide it
			c.vanish()
			c.await("Lock_waiters", 0)
			holder.vanish()
		},
		"killed amid rows": func(c *raw) { c.send("\x03" + endless); c.read(); c.exec(fmt.Sprint("KILL ", c.id)) },
		"idle too long":    stalling("wait_timeout", nil),
		"stalled writer":   stalling("net_read_timeout", frame(0, "\x03SELECT 1")[:6]),
		"stalled reader":   stalling("net_write_timeout", frame(0, "\x03"+endless)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			f := start(t, server.Options{})
			f.digits()
			c := f.login(0)
			c.query("BEGIN", "ok status=3")
			c.query("DELETE FROM d WHERE n = 1", "ok status=3 rows=1")
			leave(c)
			f.await("Threads_connected", 1)
			equal(t, f.rows(f.db, "SELECT COUNT(*) FROM d FOR UPDATE"), "10")
		})
	}
}

func TestShutdownDrains(t *testing.T) {
	f := start(t, server.Options{})
	f.digits()
	idler, stranger, finisher, straggler := f.login(0), f.greeted(), f.login(0), f.login(0)
	for i, c := range []*raw{finisher, straggler} {
		c.query("BEGIN", "ok status=3")
		c.query(fmt.Sprint("DELETE FROM d WHERE n = ", i), "ok status=3 rows=1")
	}
	straggler.send("\x03SELECT SLEEP(1000)")
	f.await("Threads_running", 1)
	ctx, cut := context.WithCancel(t.Context())
	result := make(chan error, 1)
	go func() { result <- f.Shutdown(ctx) }()
	idler.expectEnd()
	stranger.expectEnd()
	finisher.query("COMMIT", idle)
	finisher.expectEnd()
	cut()
	equal(t, <-result, context.Canceled)

	var err error
	f.Server, err = server.Start(f.engine, server.Options{Listen: "127.0.0.1:0", Metrics: "127.0.0.1:0", Password: password})
	f.must(err)
	equal(t, f.rows(f.open(""), "SELECT MIN(n), COUNT(*) FROM d"), "1,9")
	equal(t, strings.Contains(scrapeWith(f, "http", nil), "\ntacet_threads_connected 1\n"), true)
}

// faultyLog panics when it is told of an aborted connection.
type faultyLog struct{ logBuffer }

func (l *faultyLog) replace(_ []string, a slog.Attr) slog.Attr {
	if a.Value.String() == "connection aborted" {
		panic("a bug")
	}
	return a
}

func TestPanicCostsOneConnection(t *testing.T) {
	var log faultyLog
	f := start(t, server.Options{Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{ReplaceAttr: log.replace}))})
	f.digits()
	c := f.login(0)
	c.query("BEGIN", "ok status=3")
	c.query("DELETE FROM d", "ok status=3 rows=10")
	c.writeBytes(frame(9, ping))
	c.expectEnd()
	equal(t, f.rows(f.db, "SELECT COUNT(*) FROM d FOR UPDATE"), "10")
	equal(t, strings.Contains(log.String(), `panic="a bug"`), true)
}
