version: "2"
run:
  timeout: 10m
linters:
  default: standard
  enable:
    - misspell
    - unconvert
    - unparam
  settings:
    staticcheck:
      # Tests import their verbs with a dot, so that they read as histories.
      dot-import-whitelist:
        - github.com/pockettill/pockettill/internal/tilltest
formatters:
  enable:
    - gofmt
