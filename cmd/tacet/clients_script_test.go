package main

import (
	"path/filepath"
	"testing"

	"github.com/tacetdb/tacet/internal/outside"
)

// runScript runs a program of testdata that makes its own assertions, and says "done" after the last.
func runScript(server *endpoint, interpreter, name string, env ...string) {
	server.t.Helper()
	script := client{
		program: interpreter, args: []string{filepath.Join("testdata", "clients", name)},
		env: append(env, "PORT="+server.port, "PASSWORD="+clientPassword),
	}
	if got := script.run(server.t); got != "done\n" {
		server.t.Errorf("%s printed %q", name, got)
	}
}

func TestClientPyMySQL(t *testing.T) {
	server, python := serveClients(t), outside.Program(t, "/usr/bin/python3", "python3")
	if _, _, err := (client{program: python, args: []string{"-c", "import pymysql"}}).try(t); err != nil {
		outside.Missing(t, "PyMySQL")
	}
	runScript(server, python, "with_pymysql.py")
	server.expect("SELECT name, balance FROM account ORDER BY id", "ann|70.00;bob|30.00")
}

func TestClientMysql2(t *testing.T) {
	server, node := serveClients(t), outside.Program(t, "node")
	path := "NODE_PATH=" + filepath.Join(installed, "node_modules")
	if _, _, err := (client{program: node, args: []string{"-e", "require('mysql2')"}, env: []string{path}}).try(t); err != nil {
		outside.Missing(t, "mysql2")
	}
	runScript(server, node, "with_mysql2.js", path, "TZ=UTC")
	server.expect("SELECT n FROM counter", "100")
}
