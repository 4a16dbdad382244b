version: "2"

linters:
  default: standard
  enable:
    - bidichk
    - depguard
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
    # Imports go one way: model, read, ground and encode, analysis, report, cmd.
    depguard:
      rules:
        model:
          files: ["**/internal/model/**", "!$test"]
          deny:
            - {pkg: github.com/coverstory/coverstory, desc: the model knows no stage}
        support:
          files: ["**/internal/support/**", "!$test"]
          list-mode: lax
          allow: [github.com/coverstory/coverstory/internal/support]
          deny:
            - {pkg: github.com/coverstory/coverstory, desc: support knows no stage}
        before-analysis:
          files: ["**/internal/read/**", "**/internal/logic/**", "**/ground/**", "**/encode/**", "**/mus/**", "**/giniback/**", "**/z3backend/**", "!$test"]
          deny:
            - {pkg: github.com/coverstory/coverstory/internal/analysis, desc: "reading, grounding and solving come before analysis"}
            - {pkg: github.com/coverstory/coverstory/internal/write, desc: "reading, grounding and solving write no file"}
        printers:
          files: ["$all", "!**/cmd/**", "!**/internal/report/**", "!$test"]
          deny:
            - {pkg: github.com/coverstory/coverstory/internal/report, desc: "only cmd prints; put the data in analysis/result"}
        report:
          files: ["**/internal/report/**", "!$test"]
          list-mode: lax
          allow: [github.com/coverstory/coverstory/internal/analysis/result]
          deny:
            - {pkg: github.com/coverstory/coverstory/internal/analysis, desc: a printer takes results and works nothing out}
        databases:
          files: ["$all", "!**/cmd/**", "!**/internal/sql/**", "!$test"]
          deny:
            - {pkg: github.com/coverstory/coverstory/internal/sql, desc: "only cmd imports it, so that the Go API stays light"}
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
