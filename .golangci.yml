version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, nilerr, revive, unconvert]
  settings:
    misspell:
      ignore-rules: [signalling, signalled]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
