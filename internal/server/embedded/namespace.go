package embedded

import (
	"context"
	"database/sql"
	"errors"

	"go.temporal.io/server/common/persistence"
	"go.temporal.io/server/common/persistence/serialization"
	"go.temporal.io/server/common/persistence/sql/sqlplugin"
	"go.temporal.io/server/common/primitives"
	sqliteschema "go.temporal.io/server/schema/sqlite"
	"google.golang.org/protobuf/types/known/durationpb"
)

// ensureNamespace creates the namespace or updates its retention, and returns its
// ID. It writes to the database before the server starts, because a running
// server takes seconds to notice a change.
func (p *serverSetup) ensureNamespace(ctx context.Context) (id string, err error) {
	db, err := p.openMainStore()
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	rows, err := db.SelectFromNamespace(ctx, sqlplugin.NamespaceFilter{Name: &p.namespace})
	switch {
	case errors.Is(err, sql.ErrNoRows):
		return p.createNamespace(ctx, db)
	case err != nil:
		return "", err
	}
	return rows[0].ID.String(), p.updateRetention(ctx, db, &rows[0])
}

func (p *serverSetup) createNamespace(ctx context.Context, db sqlplugin.DB) (id string, err error) {
	namespace, err := sqliteschema.NewNamespaceConfig(clusterName, p.namespace, false, nil)
	if err != nil {
		return "", err
	}
	namespace.Detail.Config.Retention = durationpb.New(p.retention)
	blob, err := serialization.NewSerializer().NamespaceDetailToBlob(namespace.Detail)
	if err != nil {
		return "", err
	}
	id = namespace.Detail.GetInfo().GetId()
	_, err = db.InsertIntoNamespace(ctx, &sqlplugin.NamespaceRow{
		ID:           primitives.MustParseUUID(id),
		Name:         p.namespace,
		Data:         blob.GetData(),
		DataEncoding: blob.GetEncodingType().String(),
	})
	return id, err
}

func (p *serverSetup) updateRetention(ctx context.Context, db sqlplugin.DB, row *sqlplugin.NamespaceRow) error {
	serializer := serialization.NewSerializer()
	detail, err := serializer.NamespaceDetailFromBlob(persistence.NewDataBlob(row.Data, row.DataEncoding))
	if err != nil || detail.GetConfig().GetRetention().AsDuration() == p.retention {
		return err
	}
	detail.Config.Retention = durationpb.New(p.retention)
	blob, err := serializer.NamespaceDetailToBlob(detail)
	if err != nil {
		return err
	}
	row.Data = blob.GetData()
	row.DataEncoding = blob.GetEncodingType().String()
	_, err = db.UpdateNamespace(ctx, row)
	return err
}
