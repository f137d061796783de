version: "2"

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - gocyclo
    - gosec
    - intrange
    - makezero
    - nilerr
    - nilnesserr
    - noctx
    - nolintlint
    - reassign
    - revive
    - rowserrcheck
    - sqlclosecheck
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    depguard:
      # Imports run one way: cmd → idp → flows → store.
      rules:
        flows:
          files: ["**/flows/**", "!$test"]
          deny:
            - { pkg: github.com/sidekey-idp/sidekey/idp, desc: flows must not import idp }
            - { pkg: net/http, desc: HTTP belongs in idp }
            - { pkg: gorm.io, desc: SQL belongs in store }
        store:
          files: ["**/store/**", "!$test"]
          deny:
            - { pkg: github.com/sidekey-idp/sidekey/flows, desc: store must not import flows }
            - { pkg: github.com/sidekey-idp/sidekey/idp, desc: store must not import idp }
    errcheck:
      # Closing these loses no data. A file that was written has its Close checked.
      exclude-functions:
        - (io.Closer).Close
        - (io.ReadCloser).Close
        - (net.Conn).Close
        - (net.Listener).Close
        - (*crypto/tls.Conn).Close
        - (*os.File).Close
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    gocyclo:
      min-complexity: 25
    gosec:
      excludes:
        - G104 # errcheck covers it.
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      - path: (_test\.go|^test/kit/.*)$
        linters: [bodyclose, gosec, noctx]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/sidekey-idp/sidekey]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
