package main

import (
	"runtime/debug"
	"testing"

	"github.com/temporal-btp/btp/internal/testing/kit"
)

func TestTheVersionNamesTheCommit(t *testing.T) {
	describe := func(module, checkout string, settings ...debug.BuildSetting) string {
		info := &debug.BuildInfo{Main: debug.Module{Version: module}, Settings: settings}
		return describeBuild(info, func() string { return checkout })
	}
	revision := debug.BuildSetting{Key: "vcs.revision", Value: "0123456789abcdef"}
	kit.Equal(t, "recorded by Go", describe("v1.2.0+dirty", "fedcba", revision), "v1.2.0+dirty, commit 0123456789ab")
	kit.Equal(t, "installed", describe("v1.2.0", "fedcba"), "v1.2.0")
	kit.Equal(t, "not recorded", describe("(devel)", "fedcba"), "devel, from a checkout that is now at commit fedcba")
	kit.Equal(t, "no checkout", describe("(devel)", ""), "devel")
}
