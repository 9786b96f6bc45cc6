site_name: armswing
site_description: Arm swing in Parkinson's disease. Research software, not a medical device.
site_dir: .cache/site
use_directory_urls: false
strict: true

theme:
  name: material
  font: false  # so that the site asks no other host for anything
  features: [navigation.indexes, navigation.footer, search.highlight]

plugins: [search]

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Getting started:
      - start/index.md
      - start/tutorial.md
      - start/demo.md
      - start/analyze.md
  - Sites:
      - sites/index.md
      - sites/nurse.md
      - sites/pages.md
      - sites/participant-page.md
      - sites/dose-log.md
      - sites/diaries.md
      - sites/events.md
      - sites/record.md
      - sites/slips.md
  - Sponsors and statisticians:
      - sponsors/index.md
      - sponsors/measures.md
      - sponsors/endpoints.md
      - sponsors/trial.md
      - sponsors/access.md
      - sponsors/languages.md
      - sponsors/oversight.md
      - sponsors/cohort.md
      - sponsors/audit.md
      - sponsors/exports.md
      - sponsors/progression.md
      - sponsors/guide.md
      - sponsors/import.md
  - Operators:
      - operators/index.md
      - operators/performance.md
      - operators/deployment.md
      - operators/ways-in.md
      - operators/inbox.md
      - operators/grafana.md
      - operators/operations.md
      - operators/archive.md
      - operators/backup.md
      - operators/upgrading.md
  - The method and its evidence:
      - method/index.md
      - method/method.md
      - method/tremor.md
      - method/values.md
      - method/doses.md
      - method/alerts.md
      - method/validation.md
      - method/progression-validation.md
      - method/lab.md
      - method/training.md
  - Reference:
      - reference/index.md
      - reference/commands.md
      - reference/settings.md
      - reference/columns.md
      - reference/recordings.md
      - reference/gateway.md
      - reference/api.md
      - interfaces.md
  - Maintainers:
      - maintainers/index.md
      - maintainers/architecture.md
      - maintainers/stream.md
      - maintainers/contributing.md
