site_name: epitide
site_description: Track an epidemic as it happens
strict: true
use_directory_urls: false
exclude_docs: /scripts/
hooks: [docs/scripts/site_hooks.py]
watch: [README.md, src]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3
      # The same anchors as GitHub makes.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_if_no_docstring: true
            members_order: source
            separate_signature: true
            show_signature_annotations: true
            show_labels: false
            docstring_section_style: list
            docstring_options: { warn_missing_types: false, warn_unknown_params: false }
            filters: ["!^_"]

nav:
  - Home: index.md
  - Getting started:
      - tutorials/first-file.md
      - tutorials/first-model.md
      - tutorials/hub-submission.md
      - Coming from R: coming-from-r.md
      - glossary.md
  - Surveillance:
      - data.md
      - results.md
      - operation.md
      - default-model.md
      - late-data.md
      - detection.md
      - forecasting.md
      - hubs.md
      - clusters.md
  - Modelling:
      - models.md
      - covariates.md
      - strata.md
      - projections.md
      - draws.md
      - averaging.md
      - identifiability.md
      - python-models.md
  - Reference:
      - python.md
      - api.md
      - notes.md
      - methods.md
      - other-methods.md
      - architecture.md
  - Benchmarks:
      - accuracy.md
      - benchmarks.md
      - reproductions.md
