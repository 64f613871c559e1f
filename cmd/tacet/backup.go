package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/tacetdb/tacet/device"
	"github.com/tacetdb/tacet/engine"
	"github.com/tacetdb/tacet/storage"
)

func backupCommand() *cobra.Command {
	var options engine.Options
	cmd := &cobra.Command{
		Use:   "backup DIR DEST",
		Short: "Copy the database in DIR to DEST, even while it is being served",
		Long: `Make a consistent copy of the database in DIR. DEST must be new or empty. To restore
the copy, open it like any database, without --wal-dir.

If tacet serve has DIR open, that server writes the copy while its clients go on,
and the options of the database are the server's.`,
		Example: `  tacet backup ./shop /backups/shop-monday && tacet check /backups/shop-monday`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 || args[0] == "" || args[1] == "" {
				return errors.New("backup takes two arguments: the directory of the database, and one for the copy")
			}
			return options.Validate()
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			err := backUp(cmd.Context(), args[0], args[1], options, cmd.ErrOrStderr())
			if err == nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "The backup is in", args[1])
			}
			return failed(err)
		},
	}
	addEngineFlags(cmd.Flags(), &options)
	return cmd
}

func backUp(ctx context.Context, dir, dest string, options engine.Options, progress io.Writer) error {
	dest, err := filepath.Abs(dest)
	if err != nil {
		return err
	}
	options.MustExist, options.NoProbe = true, true
	e, err := engine.Open(dir, options)
	if err == nil {
		return errors.Join(backUpPrivately(ctx, e, dest, progress), e.Close())
	}
	if !errors.Is(err, engine.ErrLocked) {
		return err
	}
	if err := requestBackup(ctx, dir, dest, progress); err != nil {
		return err
	}
	if exists, err := storage.Exists(device.OS(), dest); err != nil || !exists {
		return errors.Join(fmt.Errorf("the server wrote the backup to its own %s, which is not visible from here", dest), err)
	}
	return nil
}

// backUpPrivately also shuts others out of an empty directory that was there before.
func backUpPrivately(ctx context.Context, e *engine.Engine, dest string, progress io.Writer) error {
	if entries, err := os.ReadDir(dest); err == nil && len(entries) == 0 {
		if err := os.Chmod(dest, 0o700); err != nil {
			return err
		}
	}
	return e.Backup(ctx, dest, engine.BackupOptions{Progress: showProgress(progress)})
}
