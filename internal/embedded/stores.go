package embedded

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"

	"go.temporal.io/server/common/config"
	"go.temporal.io/server/common/persistence/sql/sqlplugin/sqlite"
	"go.temporal.io/server/schema"
)

func (p *plan) useFolder(ctx context.Context, dir string, stock bool) error {
	f, err := openFolder(dir, stock)
	if err != nil {
		return err
	}
	p.hold(f)
	path := (&url.URL{Path: f.path("temporal.db")}).EscapedPath()
	if err := setUp(ctx, path); err != nil {
		return err
	}
	p.main = &config.SQL{
		PluginName:        sqlite.PluginName,
		DatabaseName:      path,
		ConnectAttributes: map[string]string{"mode": "rwc", "journal_mode": "wal", "synchronous": "full"},
	}
	p.visibility = config.DataStore{SQL: p.main}
	return nil
}

func setUp(ctx context.Context, path string) (err error) {
	db, err := sql.Open("sqlite", "file:"+path)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	var tables int
	if err := db.QueryRowContext(ctx, "SELECT count(*) FROM sqlite_schema").Scan(&tables); err != nil || tables > 0 {
		return err
	}
	script := "BEGIN;"
	for _, name := range []string{"temporal", "visibility"} {
		text, err := fs.ReadFile(schema.Assets(), "sqlite/v3/"+name+"/schema.sql")
		if err != nil {
			return err
		}
		script += string(text) + "\n"
	}
	_, err = db.ExecContext(ctx, script+";COMMIT;")
	return err
}
