package telemetry

import (
	"context"
	"log/slog"
	"net/url"
	"os"
	"strings"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	"go.opentelemetry.io/otel/sdk/resource"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/trace"
	"go.opentelemetry.io/otel/trace/noop"
)

// flushTimeout keeps a collector that is down from holding up a stop.
const flushTimeout = 2 * time.Second

// Traces returns a provider that exports spans as the standard OTEL_* variables say. It records
// nothing unless they name an endpoint or the exporter. stop sends the spans that are left.
//
// A value that cannot be used is a warning, as OpenTelemetry asks. Such variables are often set for a whole cluster,
// and prepared services must not wait for a coordinator that will not start over its traces.
func Traces(ctx context.Context, logger *slog.Logger) (provider trace.TracerProvider, stop func(), err error) {
	exporter, err := newExporter(ctx, logger)
	if exporter == nil || err != nil {
		return noop.NewTracerProvider(), func() {}, err
	}
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { logger.Warn("traces could not be exported", "error", err) }))
	process, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", "temporal-btp")), resource.WithTelemetrySDK(), resource.WithFromEnv())
	if err != nil {
		logger.Warn("a part of OTEL_RESOURCE_ATTRIBUTES is ignored", "error", err)
	}
	recording := sdktrace.NewTracerProvider(sdktrace.WithBatcher(exporter), sdktrace.WithResource(process))
	return recording, func() {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), flushTimeout)
		defer cancel()
		if err := recording.Shutdown(ctx); err != nil {
			otel.Handle(err)
		}
	}, nil
}

// newExporter returns nil if tracing is off.
func newExporter(ctx context.Context, logger *slog.Logger) (sdktrace.SpanExporter, error) {
	variable, endpoint := otlpSetting("ENDPOINT")
	if strings.EqualFold(setting("OTEL_SDK_DISABLED"), "true") || !wantsOTLP(endpoint, logger) {
		return nil, nil
	}
	if u, err := url.Parse(endpoint); endpoint != "" && (err != nil || u.Host == "" && u.Scheme != "unix") {
		logger.Warn("traces are off: " + variable + " must be a URL with a scheme, such as http://collector:4318")
		return nil, nil
	}
	switch variable, protocol := otlpSetting("PROTOCOL"); strings.ToLower(protocol) {
	case "grpc":
		return otlptracegrpc.New(ctx)
	case "", "http/protobuf":
	default:
		logger.Warn("traces go by http/protobuf: "+variable+" can only be that, or grpc", "value", protocol)
	}
	return otlptracehttp.New(ctx)
}

// wantsOTLP reads the list of exporters. With no list, an endpoint asks for traces.
func wantsOTLP(endpoint string, logger *slog.Logger) (wanted bool) {
	list := strings.ToLower(setting("OTEL_TRACES_EXPORTER"))
	if list == "" {
		return endpoint != ""
	}
	for name := range strings.SplitSeq(list, ",") {
		switch name = strings.TrimSpace(name); name {
		case "otlp":
			wanted = true
		case "", "none":
		default:
			logger.Warn("an exporter in OTEL_TRACES_EXPORTER is ignored: the only one is otlp", "value", name)
		}
	}
	return wanted
}

func setting(variable string) string { return strings.TrimSpace(os.Getenv(variable)) }

// otlpSetting prefers the variable for traces to that for all signals.
func otlpSetting(name string) (variable, value string) {
	if variable = "OTEL_EXPORTER_OTLP_TRACES_" + name; setting(variable) == "" {
		variable = "OTEL_EXPORTER_OTLP_" + name
	}
	return variable, setting(variable)
}
