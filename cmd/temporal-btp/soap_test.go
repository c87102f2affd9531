package main

import (
	"os"
	"os/exec"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestZeepDrivesATransactionFromTheWSDL(t *testing.T) {
	if os.Getenv("BTP_TEST_TOOLS") != "1" {
		t.Skip("it needs Debian's python3-zeep: set BTP_TEST_TOOLS=1")
	}
	t.Parallel()
	s := serveBeside(t)
	out, err := exec.CommandContext(t.Context(), "/usr/bin/python3", "-B", "testdata/zeep_terminator.py", "../../btpxml/schema/btp.wsdl", s.url).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	kit.Equal(t, "the last reply", string(out), "transaction-confirmed\n")
}
