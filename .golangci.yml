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
        # Imports run one way: the binary puts the library together, and the library knows nothing of it.
        library:
          list-mode: lax
          files:
            - "$all"
            - "!$test"
            - "!**/cmd/**"
            - "!**/samples/**"
            - "!**/internal/cli/**"
            - "!**/internal/server/**"
            - "!**/internal/testing/**"
          deny:
            - pkg: github.com/temporal-btp/btp/internal/server
              desc: what serve puts together imports the library, and never the other way round
            - pkg: github.com/temporal-btp/btp/internal/cli
              desc: the commands import the library, and never the other way round
        core:
          list-mode: lax
          files: ["**/internal/protocol/**"]
          deny:
            - pkg: go.temporal.io
              desc: the rules know nothing of Temporal
            - pkg: github.com/temporal-btp/btp/internal/payload
              desc: the contract imports the rules, and never the other way round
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
