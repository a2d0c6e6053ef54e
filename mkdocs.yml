site_name: photic
site_description: Depth of shallow seas from satellite images
theme:
  name: readthedocs
  highlightjs: false
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., plugins]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            extensions: [griffe_sphinx]  # reads the `#:` comments of attributes
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
hooks: [scripts/reference.py]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - First map: index.md
  - Common tasks: guides.md
  - For a chart desk: chart-desk.md
  - For a coastal engineer: engineering.md
  - A whole coastline: batch.md
  - Where to get imagery and depths: sources.md
  - Inputs:
      - Rasters and masks: inputs.md
      - Agency products: products.md
      - Cubes and notebooks: notebook.md
      - Catalogues: catalogues.md
      - Soundings, tides and spectra: files.md
      - ICESat-2: icesat2.md
      - Configuration: configuration.md
      - Simulated scenes: simulation.md
  - Outputs:
      - Rasters and summary: outputs.md
      - Verdicts and warnings: verdicts.md
      - Report and GIS files: report.md
  - Methods:
      - Choosing a method: methods.md
      - The default method: posterior.md
      - Blake 2020: blake2020.md
      - Accuracy and limits: accuracy.md
      - Score your own sites: scoring.md
      - Scaling: scaling.md
  - Programming:
      - Write a plugin: plugin-tutorial.md
      - Plugin hooks: plugins.md
      - Python API: api.md
      - API reference: reference.md
      - Architecture: architecture.md
