version: "2"

linters:
  default: standard
  enable:
    - bidichk
    - durationcheck
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - nilnesserr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
  settings:
    errcheck:
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
        # A bufio.Writer keeps its first error for Flush.
        - (*bufio.Writer).Write
        - (*bufio.Writer).WriteByte
        - (*bufio.Writer).WriteRune
        - (*bufio.Writer).WriteString
    exhaustive:
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,*testing.B,testing.TB,*rapid.T"
        - name: error-return
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
        - name: unreachable-code
  exclusions:
    rules:
      # Defer Close only on what was read; a file that was written is closed in the open.
      - linters: [errcheck]
        source: 'defer .*\.Close\('
      - linters: [unparam]
        path: _test\.go

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
