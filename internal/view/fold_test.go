package view

import (
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestFoldDropsStrokesAndLigaturesAsItDoesAccents(t *testing.T) {
	kit.Equal(t, "the folded text", Fold("Łódź Søren Œuvre Müller"), "lodz soren oeuvre muller")
}
