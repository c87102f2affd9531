package main

import (
	"os/exec"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestZeepDrivesATransactionFromTheWSDL(t *testing.T) {
	kit.NeedsTool(t, "Debian's python3-zeep")
	t.Parallel()
	s := serveBeside(t)
	out, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-B", "testdata/zeep_terminator.py", "../../btpxml/schema/btp.wsdl", s.url).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	kit.Equal(t, "the last reply", string(out), "transaction-confirmed\n")
}
