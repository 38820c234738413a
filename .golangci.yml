version: "2"
linters:
  default: standard
  enable: [errorlint, misspell, unconvert, nolintlint, copyloopvar, depguard, lll]
  settings:
    lll:
      line-length: 120
    # docs/architecture.md gives the reasons for these rules.
    depguard:
      rules:
        service:
          files: ["!**/cmd/**", "!**/internal/service/**", "!$test"]
          deny:
            - { pkg: recorderd/internal/service, desc: only cmd and tests import the service }
        record:
          files: ["**/internal/record/**", "!$test"]
          deny:
            - { pkg: recorderd/internal/tools, desc: recording does not depend on the tools }
        formats-and-signals:
          files: ["**/internal/format/**", "**/internal/signal/**", "!$test"]
          deny:
            - { pkg: recorderd/wrapper, desc: formats and signals lie below the writer }
            - { pkg: recorderd/config, desc: formats and signals have no settings }
            - { pkg: recorderd/control, desc: formats and signals know nothing of NATS }
            - { pkg: github.com/nats-io, desc: formats and signals know nothing of NATS }
        independent-readers:
          files: ["**/internal/format/mxfread/**", "**/internal/tools/verify/**", "!$test"]
          deny:
            - { pkg: recorderd/wrapper, desc: a check of the writer must not share its code }
        light-clients:
          files: ["**/config/*.go", "**/control/*.go", "**/report/*.go", "**/internal/record/sourcespec/**", "!$test"]
          deny:
            - { pkg: recorderd/wrapper, desc: a client does not need the writer }
            - { pkg: recorderd/capture/gst, desc: checking a config must not link GStreamer }
            - { pkg: recorderd/internal/record/source$, desc: checking a config must not link GStreamer }
        native:
          files: ["!**/internal/native/**", "!$test"]
          deny:
            - { pkg: github.com/ebitengine/purego, desc: every call into C is in internal/native }
  exclusions:
    presets: [std-error-handling]
    rules:
      # A row of a table of labels reads best on one line.
      - linters: [lll]
        path: internal/format/mxf/(definitions|descriptive|descriptors|structural)\.go
      # Go cannot wrap a struct tag.
      - linters: [lll]
        source: 'help:"'
formatters:
  enable: [gofmt]
