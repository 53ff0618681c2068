site_name: mrgraph
strict: true
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from the network
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
markdown_extensions:
  - tables
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
  - toc: {permalink: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_toc_entry: false
            show_source: false
nav:
  - index.md
  - Tutorials: [tutorial.md, real-data.md]
  - Tasks:
      - two-traits.md
      - judging.md
      - replication.md
      - report.md
      - supplement.md
      - r.md
      - twosamplemr.md
      - pairs.md
      - multivariable.md
      - cis.md
      - estimate.md
      - simulate.md
      - cluster.md
      - plugins.md
      - upgrading.md
  - Reference:
      - glossary.md
      - study.md
      - inputs.md
      - instruments.md
      - results.md
      - Every column: columns.md
      - Commands: commands.md
      - python.md
      - performance.md
      - architecture.md
  - Methods:
      - methods/README.md
      - methods/network.md
      - methods/cml.md
      - methods/debiased.md
      - methods/classic.md
      - methods/weak_instruments.md
      - methods/mr_local.md
      - methods/mr_spi.md
      - methods/multivariable.md
      - methods/cis.md
      - Validation:
          - validation.md
          - validation/biobank.md
          - validation/failures.md
          - validation/network.md
          - validation/multivariable.md
          - validation/cis.md
          - validation/mr_local.md
          - validation/mr_spi.md
          - validation/weak_instruments.md
