package main

import (
	"testing"

	"github.com/temporal-btp/btp"
	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestSelectionInALostTransaction(t *testing.T) {
	var lost btp.Status
	items, err := choice{}.confirmSet(lost)
	kit.Must(t, err)
	kit.Equal(t, "named for what may be an atom", len(items), 0)

	items, err = choice{words: []string{"id:urn:a"}}.confirmSet(lost)
	kit.Must(t, err)
	kit.Equal(t, "one that has not asked", items[0].ID, "urn:a")

	_, err = findInferiorOf(lost, "urn:a")
	kit.Contains(t, err.Error(), `write "id:urn:a"`)
}
