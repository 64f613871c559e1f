package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	"github.com/tacetdb/tacet/engine"
)

// A server takes requests for backups on a socket in a directory that only its own user can
// enter, so whoever can ask could have copied the files anyway. A request is backupRequest, an
// absolute path and a zero byte. The answer is lines of progress, each ended by a zero byte, and
// then backupDone or an error. Hanging up cancels.
const (
	adminDir, adminSocket     = "admin", "socket"
	backupRequest, backupDone = "backup ", "done"
	maxAdminMessage           = 16 << 10
)

// socketAddress names the socket of a database until release. An address holds only about
// 100 bytes, so on Linux a long one goes through a descriptor of its directory.
func socketAddress(dir string) (address string, release func(), err error) {
	dir, err = filepath.Abs(filepath.Join(dir, adminDir))
	switch address = filepath.Join(dir, adminSocket); {
	case err != nil:
		return "", nil, err
	case runtime.GOOS == "windows":
		return "", nil, errors.New("a running server cannot be backed up on Windows")
	case len(address) < 100 || runtime.GOOS != "linux":
		return address, func() {}, nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return "", nil, err
	}
	return fmt.Sprintf("/proc/self/fd/%d/%s", f.Fd(), adminSocket), func() { _ = f.Close() }, nil
}

// serveBackups answers requests until stop, which cancels those under way.
func serveBackups(db *engine.Engine, dir string, log *slog.Logger) (stop func(), err error) {
	// What a killed server left goes first, so the directory is this user's and private from the start.
	private := filepath.Join(dir, adminDir)
	for _, path := range []string{filepath.Join(private, adminSocket), private} {
		if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	if err := os.Mkdir(private, 0o700); err != nil {
		return nil, err
	}
	address, release, err := socketAddress(dir)
	if err != nil {
		return nil, errors.Join(err, os.Remove(private))
	}
	ctx, cancel := context.WithCancelCause(context.Background())
	listener, err := new(net.ListenConfig).Listen(ctx, "unix", address)
	var running sync.WaitGroup
	stop = func() {
		if cancel(errors.New("the server is stopping")); listener != nil {
			_ = listener.Close() // which removes the socket
		}
		running.Wait()
		release()
		_ = os.Remove(private)
	}
	if err != nil {
		stop()
		return nil, err
	}
	running.Go(func() {
		for ctx.Err() == nil {
			if conn, err := listener.Accept(); err == nil {
				running.Go(func() { answerBackup(ctx, conn, db, log) })
			} else if ctx.Err() == nil {
				time.Sleep(100 * time.Millisecond) // out of descriptors, for now
			}
		}
	})
	return stop, nil
}

func answerBackup(ctx context.Context, conn net.Conn, db *engine.Engine, log *slog.Logger) {
	defer conn.Close()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, func() {
		_ = conn.SetReadDeadline(time.Now())
		_ = conn.SetWriteDeadline(time.Now().Add(time.Second)) // time to say why
	})
	request, err := bufio.NewReader(io.LimitReader(conn, maxAdminMessage)).ReadString(0)
	dest, isBackup := strings.CutPrefix(strings.TrimSuffix(request, "\x00"), backupRequest)
	if err != nil || !isBackup || !filepath.IsAbs(dest) {
		_, _ = io.WriteString(conn, "the request is malformed")
		return
	}
	go func() {
		_, _ = conn.Read(make([]byte, 1))
		cancel()
	}()
	log.Info("backing up", "to", dest)
	answer, progress := backupDone, make(progressLines, 1)
	var sending sync.WaitGroup
	sending.Go(func() {
		for line := range progress {
			_, _ = io.WriteString(conn, line+"\x00")
		}
	})
	if err := backUpPrivately(ctx, db, dest, progress); err != nil {
		log.Warn("the backup failed", "error", err)
		answer = err.Error()
	} else {
		log.Info("backed up", "to", dest)
	}
	close(progress)
	sending.Wait()
	_, _ = io.WriteString(conn, answer) // a client that has left needs none
}

// progressLines drops what a suspended client does not take, since a backup that waits holds the log.
type progressLines chan string

func (p progressLines) Write(line []byte) (int, error) {
	select {
	case p <- string(line):
	default:
	}
	return len(line), nil
}

// requestBackup has the server of dir make a backup, and waits for it.
func requestBackup(ctx context.Context, dir, dest string, progress io.Writer) error {
	var conn net.Conn
	address, release, err := socketAddress(dir)
	if err == nil {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		release()
	}
	if err != nil {
		return fmt.Errorf("%s is in use, and no tacet serve answers for it: %w", dir, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(time.Now()) })()
	if _, err := io.WriteString(conn, backupRequest+dest+"\x00"); err != nil {
		return err
	}
	messages := bufio.NewReaderSize(conn, maxAdminMessage)
	answer, err := messages.ReadSlice(0)
	for ; err == nil; answer, err = messages.ReadSlice(0) {
		_, _ = progress.Write(answer[:len(answer)-1])
	}
	switch {
	case string(answer) == backupDone:
		return nil
	case ctx.Err() != nil:
		return ctx.Err()
	case len(answer) == 0:
		return fmt.Errorf("the server stopped during the backup: %w", err)
	default:
		return fmt.Errorf("the server says: %s", answer)
	}
}
