package embedded

import (
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.temporal.io/server/temporal"
	"go.uber.org/fx"
)

// Temporal's server sets up tracing of its own, and will not start if that fails. It fails under a UID that has no
// name, because it describes the process's owner, and on OTEL_* values that are right for the coordinator's traces.
// So we replace the two things that it would build, as its modules allow.

// withoutTracing is temporal.TopLevelModule with no exporters.
var withoutTracing = fx.Options(temporal.TopLevelModule, fx.Replace([]sdktrace.SpanExporter{}))

// Each of the server's services is built from this variable, and takes no option.
func init() {
	temporal.ServiceTracingModule = fx.Options(temporal.ServiceTracingModule, fx.Replace(resource.Empty()))
}
