package pgtest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// port only names the socket's file.
const port = "5432"

// findPrograms returns the folder that holds initdb and postgres.
func findPrograms() (string, bool) {
	var folders []string
	if out, err := exec.Command("pg_config", "--bindir").Output(); err == nil {
		folders = append(folders, strings.TrimSpace(string(out)))
	}
	if path, err := exec.LookPath("initdb"); err == nil {
		folders = append(folders, filepath.Dir(path))
	}
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin")
	slices.Reverse(debian)
	for _, bin := range append(folders, debian...) {
		_, noInitdb := exec.LookPath(filepath.Join(bin, "initdb"))
		_, noServer := exec.LookPath(filepath.Join(bin, "postgres"))
		if noInitdb == nil && noServer == nil {
			return bin, true
		}
	}
	return "", false
}

// A process is a server's main process and its folder.
type process struct {
	dir     string
	cmd     *exec.Cmd
	exited  chan struct{}
	version int // the major one
}

func launch(bin string) (*process, error) {
	// Not tb.TempDir: its long names overflow a socket's path, and the user
	// that the server runs as may not enter it.
	dir, err := os.MkdirTemp("", "pgtest")
	if err != nil {
		return nil, err
	}
	p := &process{dir: dir, exited: make(chan struct{})}
	if err := p.start(bin); err != nil {
		return nil, errors.Join(fmt.Errorf("starting PostgreSQL: %w", err), p.stop())
	}
	return p, nil
}

func (p *process) start(bin string) error {
	attributes, err := handOver(p.dir)
	if err != nil {
		return err
	}
	data := filepath.Join(p.dir, "data")
	initdb := exec.Command(filepath.Join(bin, "initdb"), "-D", data, "-N", "-A", "trust", "-U", Superuser, "-E", "UTF8", "--locale=C")
	initdb.Dir, initdb.SysProcAttr = p.dir, attributes
	if out, err := initdb.CombinedOutput(); err != nil {
		return fmt.Errorf("initdb: %w\n%s", err, out)
	}
	log, err := os.Create(filepath.Join(p.dir, "log"))
	if err != nil {
		return err
	}
	defer log.Close()
	server := exec.Command(filepath.Join(bin, "postgres"), "-D", data, "-F", "-h", "", "-p", port, "-k", p.dir, "-c", "autovacuum=off")
	server.Dir, server.SysProcAttr, server.Stderr = p.dir, attributes, log
	if err := server.Start(); err != nil {
		return err
	}
	p.cmd = server
	go func() {
		_ = server.Wait()
		close(p.exited)
	}()
	if err := p.awaitReady(); err != nil {
		text, _ := os.ReadFile(log.Name())
		return fmt.Errorf("%w\n%s", err, text)
	}
	return nil
}

func (p *process) awaitReady() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	for {
		conn, err := pgconn.Connect(ctx, socketURL(p.dir, "postgres", Superuser))
		if err == nil {
			_, err := fmt.Sscanf(conn.ParameterStatus("server_version"), "%d", &p.version)
			return errors.Join(err, conn.Close(ctx))
		}
		select {
		case <-p.exited:
			return errors.New("the server exited")
		case <-ctx.Done():
			return err
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func (p *process) stop() error {
	if p.cmd != nil {
		_ = p.cmd.Process.Signal(stopNow) // fails only if it has exited
		<-p.exited
	}
	return os.RemoveAll(p.dir)
}
