package propagation_test

import (
	"bytes"
	"compress/flate"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/btpxml"
	"github.com/temporal-btp/btp/internal/propagation"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func compact(document []byte) string {
	var out bytes.Buffer
	w, _ := flate.NewWriter(&out, flate.BestSpeed)
	_, _ = w.Write(document)
	_ = w.Close()
	return "deflate:" + base64.StdEncoding.EncodeToString(out.Bytes())
}

func TestReadRepliesTakesEveryForm(t *testing.T) {
	document, err := btpxml.MarshalMessage(prepared)
	kit.Must(t, err)
	plain := base64.StdEncoding.EncodeToString(document)
	replies, err := propagation.ReadReplies([]string{plain + " , " + plain, compact(document), ""}, "ours")
	kit.Must(t, err)
	kit.Equal(t, "replies", replies, []btpxml.Message{prepared, prepared, prepared})

	for want, value := range map[string]string{
		"does not decompress":   compact(document)[:len("deflate:")+40],
		"limit of 262144 bytes": "deflate:" + strings.Repeat("A", propagation.MaxCompactBytes),
		"bytes of XML":          compact(bytes.Repeat([]byte(" "), 9<<20)),
		"not base64":            "zstd:" + plain,
	} {
		_, err := propagation.ReadReplies([]string{value}, "ours")
		kit.Contains(t, fmt.Sprint(err), want)
	}
}
