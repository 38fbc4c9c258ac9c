site_name: ionlake
site_description: Planetary mass-spectrometer archives as calibrated Parquet, with SQL across flybys
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/home_page.py]

theme:
  name: material
  font: false  # the site loads nothing from another host
  features: [navigation.sections, navigation.footer, content.code.copy, search.highlight]
extra_css: [style.css]

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search:
      separator: '[\s\-,.:()]+'
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

nav:
  - Home: index.md
  - tutorial.md
  - Tasks:
      - fetch.md
      - recipes.md
      - plots.md
      - commands.md
      - exporting.md
      - publish.md
      - python.md
      - other-tools.md
      - clusters.md
      - plugins.md
  - Before you publish:
      - validation.md
      - limits.md
      - bibliography.md
  - Methods:
      - inms.md
      - neutrals.md
      - gases.md
      - model.md
      - calibrate.md
      - ibs.md
      - gcms.md
      - galileo.md
      - fips.md
      - noise.md
      - ngims.md
  - Reference:
      - columns.md
      - settings.md
      - api.md
      - input-files.md
      - pds3.md
      - pds4.md
      - lake.md
      - benchmarks.md
      - architecture.md
