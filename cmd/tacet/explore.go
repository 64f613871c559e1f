package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/bench"
)

func exploreCommand() *cobra.Command {
	var listen string
	cmd := &cobra.Command{
		Use:   "explore",
		Short: "Watch a policy and its ACE twin at work, in a browser",
		Long: `Watch a policy and its ACE twin at work, in a browser.

It prints the address of the page, and serves it on loopback until it is interrupted.`,
		Example: "  tacet explore\n  tacet explore --listen 127.0.0.1:8080",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			address, err := loopback(listen)
			if err != nil {
				return fmt.Errorf("listen: %w", err)
			}
			return failed(explore(cmd, address))
		},
	}
	cmd.Flags().StringVar(&listen, "listen", "127.0.0.1:0", "loopback `address` of the page; port 0 takes a free one")
	return cmd
}

func loopback(text string) (*net.TCPAddr, error) {
	address, err := net.ResolveTCPAddr("tcp", text)
	if err == nil && !address.IP.IsLoopback() {
		return nil, fmt.Errorf("%q is not a loopback address, such as 127.0.0.1:8080", text)
	}
	return address, err
}

func explore(cmd *cobra.Command, address *net.TCPAddr) error {
	listener, err := net.ListenTCP("tcp", address)
	if err != nil {
		return err
	}
	web := &http.Server{
		Handler: bench.Explorer(), ReadHeaderTimeout: 10 * time.Second, WriteTimeout: 3 * time.Minute,
		IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
	}
	defer context.AfterFunc(cmd.Context(), func() { _ = web.Close() })() // which cancels the requests under way
	fmt.Fprintf(cmd.OutOrStdout(), "http://%v/\n", listener.Addr())
	cmd.PrintErrln("Open that address in a browser. Ctrl-C stops the explorer.")
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}
