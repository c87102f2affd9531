package btp_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAnOfferingKeepsItsValueThroughJSON(t *testing.T) {
	data, err := json.Marshal(btp.Offering{Value: int64(math.MaxInt64), DefaultIsCancel: true})
	kit.Must(t, err)
	var read btp.Offering
	kit.Must(t, json.Unmarshal(data, &read))
	var cents int64
	kit.Must(t, read.Get(&cents))
	kit.Equal(t, "value", cents, math.MaxInt64)
	kit.Equal(t, "DefaultIsCancel", read.DefaultIsCancel, true)
	kit.ErrorIs(t, btp.Offering{}.Get(&cents), btp.ErrNoValue)
}
