package reload_test

import (
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/temporal-btp/btp/internal/reload"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestAValueFollowsItsFileAndOutlastsAWrongOne(t *testing.T) {
	path := filepath.Join(t.TempDir(), "number")
	write := func(text string) { kit.Must(t, os.WriteFile(path, []byte(text), 0o600)) }
	write("1")
	number, err := reload.Open(reload.Source[int]{Paths: []string{path, ""}, Load: reload.KeepOnError(func() (int, error) {
		data, _ := os.ReadFile(path)
		return strconv.Atoi(string(data))
	})})
	kit.Must(t, err)
	var log strings.Builder
	logger := slog.New(slog.NewTextHandler(&log, nil))

	write("2")
	kit.Equal(t, "after a change", number.Get(logger), 2)
	write("half written")
	kit.Equal(t, "while it is wrong", number.Get(logger)+number.Get(logger), 4)
	kit.Equal(t, "errors logged", strings.Count(log.String(), "\n"), 1)
	write("3")
	kit.Equal(t, "once it is right", number.Get(logger), 3)
}
