package main

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/bench"
	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/engine/server"
)

// service is what the flags of serve describe.
type service struct {
	engine            engine.Options
	server            server.Options
	certFile, keyFile string
	drain             time.Duration
	logFormat         string
	logLevel          slog.Level
	cpuProfile        string
}

func serveCommand() *cobra.Command {
	s := service{server: server.Options{MaxPacket: 64 << 20}}
	cmd := &cobra.Command{
		Use:   "serve DIR",
		Short: "Serve the database in DIR, which is created if absent, to MySQL clients",
		Long: `Serve the database in DIR, which is created if absent, to MySQL clients.

The user is root. The password is the value of TACET_PASSWORD, or else the content
of DIR/` + passwordFile + `, which is generated if absent.`,
		Example: `  TACET_PASSWORD=secret tacet serve ./shop
  mariadb -h 127.0.0.1 -u root -psecret main
  tacet serve ./shop --listen :3306 --tls-cert cert.pem --tls-key key.pem --metrics 127.0.0.1:9104`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 || args[0] == "" {
				return errors.New("serve takes one argument, the directory of the database")
			}
			return s.configure(cmd.ErrOrStderr())
		},
		RunE: func(cmd *cobra.Command, args []string) error { return failed(s.run(cmd.Context(), args[0])) },
	}
	f := cmd.Flags()
	f.StringVar(&s.server.Listen, "listen", "127.0.0.1:3306", "`address` for MySQL clients; port 0 takes a free one")
	f.StringVar(&s.server.Metrics, "metrics", "", "`address` at which to serve /metrics for Prometheus, and a live page of the tiers")
	f.StringVar(&s.certFile, "tls-cert", "", "PEM `file` of the certificate chain; clients must then use TLS")
	f.StringVar(&s.keyFile, "tls-key", "", "PEM `file` of the certificate's private key")
	f.BoolVar(&s.server.Insecure, "insecure", false, "permit traffic without TLS beyond loopback, or beside TLS")
	f.IntVar(&s.server.MaxConnections, "max-connections", 1000, "most connections at once")
	addValue(f, &s.server.MaxPacket, "max-packet", "largest `size` of a request")
	f.DurationVar(&s.server.LoginTimeout, "login-timeout", 10*time.Second, "time that a client has to log in")
	f.DurationVar(&s.drain, "drain", 5*time.Second, "time that statements and transactions have to end after SIGINT or SIGTERM")
	f.StringVar(&s.logFormat, "log-format", "text", "`format` of the log: text or json")
	f.TextVar(&s.logLevel, "log-level", slog.LevelInfo, "lowest `level` to log: debug, info, warn or error")
	f.StringVar(&s.cpuProfile, "cpuprofile", "", "write a CPU profile of the whole run to this `file`")
	addEngineFlags(f, &s.engine)
	return cmd
}

// configure checks the flags and completes the options, before anything is created.
func (s *service) configure(log io.Writer) error {
	switch level := (&slog.HandlerOptions{Level: s.logLevel}); s.logFormat {
	case "text":
		s.engine.Logger = slog.New(slog.NewTextHandler(log, level))
	case "json":
		s.engine.Logger = slog.New(slog.NewJSONHandler(log, level))
	default:
		return fmt.Errorf("the log format %q is neither text nor json", s.logFormat)
	}
	switch {
	case s.drain < 0:
		return errors.New("--drain must not be negative")
	case s.server.MaxConnections == 0 || s.server.MaxPacket == 0 || s.server.LoginTimeout == 0:
		return errors.New("--max-connections, --max-packet and --login-timeout must not be zero")
	case (s.certFile == "") != (s.keyFile == ""):
		return errors.New("--tls-cert and --tls-key go together")
	case s.certFile != "":
		certificate, err := tls.LoadX509KeyPair(s.certFile, s.keyFile)
		if err != nil {
			return failed(fmt.Errorf("load the TLS certificate: %w", err))
		}
		s.server.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	}
	err := s.server.Validate()
	if errors.Is(err, server.ErrExposed) {
		return fmt.Errorf("%w: give --tls-cert and --tls-key, or --insecure to do without", err)
	}
	return errors.Join(err, s.engine.Validate())
}

func (s *service) run(ctx context.Context, dir string) (err error) {
	if s.cpuProfile != "" {
		stop, startErr := startCPUProfile(s.cpuProfile)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	db, err := openBudgeted(dir, s.engine)
	if err != nil {
		return err
	}
	if err := errors.Join(s.serve(ctx, db, dir), db.Close()); err != nil {
		return err
	}
	s.engine.Logger.Info("stopped")
	return nil
}

func (s *service) serve(ctx context.Context, db *engine.Engine, dir string) (err error) {
	log := s.engine.Logger
	if s.server.Password = os.Getenv("TACET_PASSWORD"); s.server.Password == "" {
		path := filepath.Join(dir, passwordFile)
		if s.server.Password, err = keptPassword(path); err != nil {
			return err
		}
		log.Info("the password of root is in a file", "path", path)
	}
	if stop, err := serveBackups(db, dir, log); err != nil {
		log.Warn("tacet backup will not work while this server runs", "error", err)
	} else {
		defer stop()
	}
	s.server.Pages = bench.LivePage(db, s.server.Metrics)
	srv, err := server.Start(db, s.server)
	if err != nil {
		return err
	}
	log.Info("listening", "address", srv.Addr().String(), "tls", s.server.TLS != nil)
	if address := srv.MetricsAddr(); address != nil {
		log.Info("serving metrics", "address", address.String())
	}
	<-ctx.Done()
	log.Info("draining", "limit", s.drain.String())
	ctx, cancel := context.WithTimeout(context.Background(), s.drain)
	defer cancel()
	if srv.Shutdown(ctx) != nil {
		log.Warn("rolled back the work that did not end in time")
	}
	return nil
}

const passwordFile = "root.password"

// keptPassword returns the password in a file, which it generates if absent.
// The lock on the database keeps other servers away meanwhile.
func keptPassword(path string) (string, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		password := rand.Text()
		return password, writePrivate(path, password+"\n")
	case err != nil:
		return "", err
	case info.Mode().Perm()&0o077 != 0 && runtime.GOOS != "windows":
		return "", fmt.Errorf("%s is open to other users: chmod 600 it, or remove it to get a new password", path)
	}
	content, err := os.ReadFile(path)
	password := strings.TrimRight(string(content), "\r\n")
	if err == nil && password == "" {
		err = fmt.Errorf("%s is empty: remove it to get a new password", path)
	}
	return password, err
}

// writePrivate makes a file that only its owner can read, durably, and whole or not at all.
func writePrivate(path, content string) error {
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path))
	if err != nil {
		return err
	}
	_, err = file.WriteString(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return device.OS().SyncDir(filepath.Dir(path))
}
