version: "2"

run:
  # Several runs may share a machine.
  allow-serial-runners: true

linters:
  default: standard
  enable:
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - misspell # No locale, so British and American spellings both pass.
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
  settings:
    depguard:
      rules:
        # The server module pins an SDK version; users must stay free to choose theirs.
        temporal-server:
          list-mode: lax
          files: ["$all", "!**/internal/server/embedded/**"]
          deny:
            - pkg: go.temporal.io/server
              desc: only internal/server/embedded may import the Temporal server
    errcheck:
      # A failed write to a terminal or an HTTP client has nowhere to be reported.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # What we have deprecated has to keep working, so tests go on using it.
      - linters: [staticcheck]
        path: _test\.go$|^internal/testing/
        text: 'SA1019: \S*(Transport|Register|Interceptor|Authorize|Prepare|Confirm|Cancel) is deprecated'

formatters:
  enable: [gofmt, goimports]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
