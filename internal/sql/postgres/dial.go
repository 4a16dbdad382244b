package postgres

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// Dial opens a bare connection, for a caller that runs its own transaction. No
// error holds any text of the address but its [Name].
func Dial(ctx context.Context, address string, onNotice pgconn.NoticeHandler) (*pgconn.PgConn, error) {
	config, err := parse(address)
	if err != nil {
		return nil, err
	}
	config.OnNotice = onNotice
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, connectError(ctx, nameOf(config), err)
	}
	var version int
	if _, err := fmt.Sscanf(conn.ParameterStatus("server_version"), "%d", &version); err == nil && version < oldestVersion {
		_ = conn.Close(ctx) // nothing was done on it
		return nil, fmt.Errorf("%s: the server is PostgreSQL %d, and coverstory needs %d or later", nameOf(config), version, oldestVersion)
	}
	return conn, nil
}

// ConnectionLost words the failure of a connection to the database of that name.
func ConnectionLost(ctx context.Context, name string, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return fmt.Errorf("%s: the connection was lost: %s", name, networkCause(err))
}
