package main

import (
	"bufio"
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // registers the driver
)

// database is where the workloads' tables go, on a server that speaks MySQL's protocol.
const database = "bench"

// serve starts cmd, and returns when db answers. The signal must make it stop cleanly.
func serve(ctx context.Context, cmd *exec.Cmd, db *sql.DB, signal syscall.Signal) (*instance, error) {
	const startLimit, interruptLimit = 5 * time.Minute, 5 * time.Second
	var log strings.Builder
	cmd.Stdout, cmd.Stderr = &log, &log
	cmd.Cancel, cmd.WaitDelay = func() error { return cmd.Process.Signal(signal) }, interruptLimit
	if err := cmd.Start(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	alive, ended := context.WithTimeout(ctx, startLimit)
	exit := make(chan error, 1)
	go func() {
		exit <- cmd.Wait()
		ended()
	}()
	stop := sync.OnceValue(func() error {
		closed := db.Close()
		_ = cmd.Process.Signal(signal) // if it has ended, its status says why
		err := <-exit
		return errors.Join(closed, childError(cmd, err, log.String()))
	})
	for err := db.PingContext(alive); err != nil; err = db.PingContext(alive) {
		if pause(alive, 20*time.Millisecond) != nil {
			return nil, cmp.Or(stop(), fmt.Errorf("no answer: %w", err))
		}
	}
	return &instance{db: db, pid: cmd.Process.Pid, stop: stop}, nil
}

func flags(settings []string) (all []string) {
	for _, s := range settings {
		all = append(all, "--"+s)
	}
	return all
}

// serveMySQL starts the command that listens on a port, and makes sure of the database.
func (h *harness) serveMySQL(ctx context.Context, listenOn func(port string) *exec.Cmd) (*instance, error) {
	// Listening first also shows that whoever answers on the port will be the child.
	probe, err := net.Listen("tcp", "127.0.0.1:"+strconv.Itoa(h.port))
	if err != nil {
		return nil, err
	}
	address := probe.Addr().(*net.TCPAddr)
	config := mysql.NewConfig()
	config.User, config.Passwd, config.Net, config.Addr = "root", h.password, "tcp", address.String()
	config.Logger = &mysql.NopLogger{}
	bare, err1 := mysql.NewConnector(config)
	config.DBName = database
	connector, err2 := mysql.NewConnector(config)
	if err := errors.Join(probe.Close(), err1, err2); err != nil {
		return nil, err
	}
	cmd := listenOn(strconv.Itoa(address.Port))
	cmd.Dir = h.scratch
	in, err := serve(ctx, cmd, sql.OpenDB(bare), syscall.SIGTERM)
	if err != nil {
		return nil, err
	}
	if err := execute(ctx, in.db, "CREATE DATABASE IF NOT EXISTS "+database); err != nil {
		return nil, errors.Join(err, in.stop())
	}
	db := sql.OpenDB(connector)
	return &instance{
		db: db, port: address.Port, pid: in.pid, status: showStatus(db),
		stop: func() error { return errors.Join(db.Close(), in.stop()) },
	}, nil
}

func (h *harness) tacet() engine {
	e := embeddedTacet()
	e.open = func(ctx context.Context, dir string, settings []string) (*instance, error) {
		return h.serveMySQL(ctx, func(port string) *exec.Cmd {
			cmd := command(ctx, h.programs[tacetTool], append([]string{"serve", dir, "--listen=127.0.0.1:" + port}, flags(settings)...)...)
			cmd.Env = append(os.Environ(), "TACET_PASSWORD="+h.password)
			return cmd
		})
	}
	return e
}

// mariadb keeps its doublewrite buffer, which guards against torn pages as the page images in Tacet's log do.
func (h *harness) mariadb() engine {
	return engine{name: "MariaDB", family: "mariadb", versionQuery: "SELECT VERSION()", open: h.openMariaDB, base: []string{
		"innodb-buffer-pool-size=4G", "innodb-flush-method=O_DIRECT", "innodb-flush-log-at-trx-commit=1", "innodb-log-file-size=1G",
		"innodb-io-capacity=2000", "innodb-flush-neighbors=0", "innodb-buffer-pool-dump-pct=100",
	}}
}

func (h *harness) openMariaDB(ctx context.Context, dir string, settings []string) (*instance, error) {
	common := []string{"--no-defaults", "--datadir=" + dir, "--skip-name-resolve"}
	if os.Geteuid() == 0 {
		common = append(common, "--user=root")
	}
	if _, err := os.Stat(dir); err != nil {
		if _, err := output(command(ctx, h.programs[mariadbInstall], append(common, "--skip-test-db")...)); err != nil {
			return nil, err
		}
	}
	grants := filepath.Join(h.scratch, "grants.sql")
	text := "CREATE OR REPLACE USER root@'127.0.0.1' IDENTIFIED BY '" + h.password + "';\nGRANT ALL ON *.* TO root@'127.0.0.1';\n"
	if err := os.WriteFile(grants, []byte(text), 0o600); err != nil {
		return nil, err
	}
	in, err := h.serveMySQL(ctx, func(port string) *exec.Cmd {
		own := []string{"--bind-address=127.0.0.1", "--port=" + port, "--socket=", "--init-file=" + grants}
		return command(ctx, h.programs[mariadbd], slices.Concat(common, own, flags(settings))...)
	})
	if err != nil {
		return nil, err
	}
	// It refills its pool with the pages that it had when it stopped.
	for {
		var name, state string
		err := in.db.QueryRowContext(ctx, "SHOW GLOBAL STATUS LIKE 'Innodb_buffer_pool_load_status'").Scan(&name, &state)
		if err == nil && !strings.HasPrefix(state, "Load") {
			return in, nil
		}
		if err := cmp.Or(err, pause(ctx, 50*time.Millisecond)); err != nil {
			return nil, errors.Join(err, in.stop())
		}
	}
}

// postgres has the page costs of cached data. Its work_mem is for each operator of each process, and more
// of it makes Q18 hash what it can read in order, at twice the time. Neither JIT nor more workers pay.
func (h *harness) postgres() engine {
	return engine{name: "PostgreSQL", family: "postgres", versionQuery: "SHOW server_version", open: h.openPostgres, base: []string{
		"shared_buffers=4GB", "effective_cache_size=12GB", "work_mem=32MB", "maintenance_work_mem=512MB",
		"seq_page_cost=0.1", "random_page_cost=0.1", "jit=off",
		fmt.Sprint("max_parallel_workers_per_gather=", runtime.NumCPU()-1), fmt.Sprint("max_parallel_maintenance_workers=", runtime.NumCPU()-1),
		"wal_level=minimal", "max_wal_senders=0", "max_wal_size=8GB", "autovacuum=off",
	}}
}

// openPostgres listens only on a socket in its own directory. It refuses to run as root, so root lends it the user postgres.
func (h *harness) openPostgres(ctx context.Context, dir string, settings []string) (*instance, error) {
	uid, gid := os.Geteuid(), os.Getegid()
	var credential *syscall.Credential
	if uid == 0 {
		u, err := user.Lookup("postgres")
		if err != nil {
			return nil, fmt.Errorf("it does not run as root: %w", err)
		}
		if _, err := fmt.Sscan(u.Uid+" "+u.Gid, &uid, &gid); err != nil {
			return nil, err
		}
		credential = &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
	}
	program := func(name string, args ...string) *exec.Cmd {
		cmd := command(ctx, filepath.Join(filepath.Dir(h.programs[postgres]), name), append([]string{"-D", dir}, args...)...)
		cmd.Dir, cmd.SysProcAttr.Credential = "/", credential
		return cmd
	}
	if os.Mkdir(dir, 0o700) == nil {
		if err := os.Chown(dir, uid, gid); err != nil {
			return nil, err
		}
		if _, err := output(program("initdb", "--locale=C", "--encoding=UTF8", "--username=postgres", "--auth=trust")); err != nil {
			return nil, err
		}
	}
	db, err := sql.Open("pgx", "user=postgres dbname=postgres port=5432 host="+quote(dir))
	if err != nil {
		return nil, err
	}
	own := []string{"--listen_addresses=", "--port=5432", `--unix_socket_directories="` + dir + `"`}
	return serve(ctx, program("postgres", append(own, flags(settings)...)...), db, syscall.SIGINT)
}

// peakMiB is the most memory that a server has had resident.
func (in *instance) peakMiB() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", in.pid))
	if err != nil {
		return 0, err
	}
	_, figure, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	_, err = fmt.Sscan(figure, &kib)
	return kib / 1024, err
}

// A volume shows a directory through slowdisk.
type volume struct {
	dir     string
	cmd     *exec.Cmd
	replies *bufio.Reader
}

// mount outlasts ctx, since the servers must end first.
func (h *harness) mount(ctx context.Context, backing string) (*volume, error) {
	v := &volume{dir: filepath.Join(h.scratch, "volume")}
	var log strings.Builder
	v.cmd = command(context.WithoutCancel(ctx), h.programs[slowdisk], backing, v.dir)
	v.cmd.Stderr, v.cmd.SysProcAttr.Pdeathsig = &log, syscall.SIGTERM
	out, err := v.cmd.StdoutPipe()
	if err := cmp.Or(err, os.Mkdir(v.dir, 0o755)); err != nil {
		return nil, err
	}
	if err := v.cmd.Start(); err != nil {
		return nil, err
	}
	v.replies = bufio.NewReader(out)
	if line, _ := v.replies.ReadString('\n'); line != "ready\n" {
		err := errors.Join(errors.New("it mounted nothing; it needs root or fusermount"), v.unmount())
		return nil, childError(v.cmd, err, log.String())
	}
	return v, nil
}

// addCounters adds reads, writes, read_bytes and write_bytes.
func (v *volume) addCounters(c counters) error {
	if err := v.cmd.Process.Signal(syscall.SIGUSR2); err != nil {
		return err
	}
	line, err := v.replies.ReadBytes('\n')
	return cmp.Or(err, json.Unmarshal(line, &c))
}

func (v *volume) unmount() error {
	_ = v.cmd.Process.Signal(syscall.SIGTERM) // if it has ended, its status says why
	_, err := io.Copy(io.Discard, v.replies)
	return errors.Join(err, v.cmd.Wait())
}
