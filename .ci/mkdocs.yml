site_name: perezfast
site_description: Diffuse, direct and tilted solar radiation on grids
docs_dir: ../docs
site_dir: ../build/site
strict: true
use_directory_urls: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  palette:
    primary: deep orange
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - tables
  - toc:
      permalink: true
      toc_depth: 3

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [..]
          options:
            docstring_style: numpy
            docstring_options: { warnings: false }
            docstring_section_style: list
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            separate_signature: true
            show_signature_annotations: true
            filters: ["!^_"]

nav:
  - Home: index.md
  - tutorial.md
  - Guides:
      - atlas.md
      - era5.md
      - regions.md
      - atlite.md
      - terrain.md
      - roof.md
      - fitting.md
  - Input:
      - inputs.md
      - stations.md
      - formats.md
      - cloud.md
      - audit.md
  - Jobs:
      - hourly.md
      - monthly.md
      - models.md
      - yield.md
      - outputs.md
      - batch.md
  - More tools:
      - irradiance.md
      - meteorology.md
      - rating.md
  - Reference:
      - cli.md
      - api.md
      - glossary.md
      - upgrading.md
      - benchmarks.md
      - data.md
      - contributing.md
