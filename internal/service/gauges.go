package service

import (
	"github.com/temporal-btp/btp/internal/gateway"
	"github.com/temporal-btp/btp/internal/telemetry"
)

func addGauges(metrics *telemetry.Metrics, h *health, _ *gateway.Gateway) {
	metrics.Gauge("btp_healthy", "1 while /healthz answers 200.", func() float64 {
		if h.ok() {
			return 1
		}
		return 0
	})
}
