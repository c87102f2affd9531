package main

import (
	"strings"
	"testing"
)

func TestMoveThroughAPipe(t *testing.T) {
	t.Parallel()
	there := serve(t, "--data", t.TempDir(), "--temporal-listen", "127.0.0.1:0")
	tx := begin(t, "atom")
	a, _ := enrol(t, tx, "a"), enrol(t, tx, "b")

	snapshot := command(t, "export", tx.ID).exits(t, exitDone).stdout.String()
	launch(t, snapshot, "import", "-", "--temporal", there.temporal).refuses(t, "--force")
	command(t, "import", file(t, snapshot), "--force").refuses(t, "already here")
	holds(t, launch(t, snapshot, "inspect", "-", "--json").exits(t, exitDone).stdout.String(), `"nodeState"`, a.id)

	command(t, "export", tx.ID, "--move-to", "").refuses(t, "needs a URL")
	moved := command(t, "export", tx.ID, "--move-to", there.url).exits(t, exitDone).stdout.String()
	imported := launch(t, moved, "import", "-", "--temporal", there.temporal).exits(t, exitDone)
	holds(t, imported.stdout.String(), tx.ID, tx.TransactionID)
	launch(t, "", "confirm", tx.ID, "--temporal", there.temporal).exits(t, exitDone)
	holds(t, a.heard.String(), "CONFIRM\n")

	there.interrupt()
	if logged := there.exits(t, exitDone).stderr.String(); logged != "" {
		t.Errorf("all was well, but serve logged:\n%s", logged)
	}
}

func TestWrongDocumentsAreNamed(t *testing.T) {
	t.Parallel()
	wrong := file(t, "<a>\n<b>\n</a>")
	launch(t, "", "inspect", wrong).refuses(t, wrong, "line 3")
	command(t, "import", wrong).refuses(t, wrong, "line 3")
	launch(t, "", "inspect", wrong+"-not").refuses(t, wrong+"-not")
	launch(t, strings.Repeat(" ", 33<<20), "inspect", "-").refuses(t, "stdin", "limit")
}
