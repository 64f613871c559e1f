//go:build unix

package main

import (
	"bufio"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"database/sql"
	"encoding/json"
	"encoding/pem"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tacetdb/tacet/engine/server"
)

// startServe runs the command until stop, which sends it SIGTERM and returns its log.
func startServe(t *testing.T, dir string, flags ...string) (address string, stop func() string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), builtTacet(t), append([]string{"serve", dir, "--listen", "127.0.0.1:0", "--log-format", "json"}, flags...)...)
	cmd.Env = append(os.Environ(), "TACET_PASSWORD=")
	pipe, err := cmd.StderrPipe()
	if err = errors.Join(err, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	var log strings.Builder
	lines := bufio.NewReader(io.TeeReader(pipe, &log))
	for address == "" {
		var entry struct{ Address string }
		line, err := lines.ReadBytes('\n')
		if err = errors.Join(err, json.Unmarshal(line, &entry)); err != nil {
			t.Fatalf("%v\n%s", err, &log)
		}
		address = entry.Address
	}
	return address, func() string {
		defer time.AfterFunc(time.Minute, func() { _ = cmd.Process.Kill() }).Stop()
		err := cmd.Process.Signal(syscall.SIGTERM)
		_, readErr := io.Copy(io.Discard, lines)
		if err = errors.Join(err, readErr, cmd.Wait()); err != nil {
			t.Errorf("%v\n%s", err, &log)
		}
		return log.String()
	}
}

// selfSigned returns a file with a certificate and its key.
func selfSigned(t *testing.T) string {
	public, private, err := ed25519.GenerateKey(nil)
	certificate, certificateErr := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	path := filepath.Join(t.TempDir(), "server.pem")
	content := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := errors.Join(err, certificateErr, keyErr, os.WriteFile(path, content, 0o600)); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestServeKeepsItsPasswordAndStopsOnSIGTERM(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command")
	}
	check := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	dir := filepath.Join(t.TempDir(), "db")
	// Without syncs, only the orderly stop makes the commit durable.
	address, stop := startServe(t, dir, "--drain", "100ms", "--sync", "off", "--log-level", "debug", "--cpuprofile", dir+".prof")
	content, err := os.ReadFile(filepath.Join(dir, passwordFile))
	check(err)
	password := strings.TrimSpace(string(content))
	db, err := sql.Open("mysql", "root:"+password+"@tcp("+address+")/main?multiStatements=true")
	check(err)
	defer db.Close()
	_, err = db.Exec("CREATE TABLE t (n INT); INSERT INTO t VALUES (1); BEGIN; INSERT INTO t VALUES (2)")
	check(err)
	if log := stop(); len(password) < 20 || strings.Contains(log, password) || !strings.Contains(log, passwordFile) || !strings.Contains(log, "rolled back") {
		t.Errorf("with the password %q it logged:\n%s", password, log)
	}
	if profile, err := os.ReadFile(dir + ".prof"); len(profile) == 0 {
		t.Errorf("no profile was written: %v", err)
	}

	pemFile := selfSigned(t)
	address, stop = startServe(t, dir, "--tls-cert", pemFile, "--tls-key", pemFile)
	defer stop()
	db, err = sql.Open("mysql", "root:"+password+"@tcp("+address+")/main?tls=skip-verify")
	check(err)
	defer db.Close()
	var sum int
	if check(db.QueryRow("SELECT SUM(n) FROM t").Scan(&sum)); sum != 1 {
		t.Errorf("the rows add up to %d", sum)
	}
}

func TestPasswordFileIsPrivate(t *testing.T) {
	path := filepath.Join(t.TempDir(), passwordFile)
	first, err := keptPassword(path)
	second, againErr := keptPassword(path)
	info, statErr := os.Stat(path)
	if err := errors.Join(err, againErr, statErr); err != nil || first != second || info.Mode().Perm() != 0o600 {
		t.Fatalf("%q, then %q, in %v: %v", first, second, info, err)
	}
	for mode, want := range map[os.FileMode]string{0o640: "open to other users", 0o600: "is empty"} {
		if err := errors.Join(os.Truncate(path, 0), os.Chmod(path, mode)); err != nil {
			t.Fatal(err)
		}
		if _, err := keptPassword(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("mode %o: %v", mode, err)
		}
	}
}

// The flags are only checked here, so no address is bound even if a check is broken.
func TestServeChecksItsFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"--listen 0.0.0.0:0":            "--insecure",
		"--metrics :0":                  server.ErrExposed.Error(),
		"--listen 0.0.0.0:0 --insecure": "",
		"--listen 127.0.0.1":            "missing port",
		"--tls-cert c.pem":              "go together",
		"--log-format xml":              "text nor json",
		"--max-connections 0":           "zero",
		"--max-connections -1":          "from 1 to",
		"--max-packet 2GiB":             "1GiB",
		"--drain -1s":                   "negative",
	} {
		cmd := serveCommand()
		err := errors.Join(cmd.ParseFlags(strings.Fields(flags)), cmd.ValidateArgs([]string{"dir"}))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", flags, err)
		}
	}
}
