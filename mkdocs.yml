site_name: photic
site_description: Depth of shallow seas from satellite images
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
nav:
  - First map: index.md
  - Inputs:
      - Rasters and masks: inputs.md
      - Agency products: products.md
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
      - The default method: posterior.md
      - Blake 2020: blake2020.md
      - Accuracy and limits: accuracy.md
      - Scaling: scaling.md
  - Programming:
      - Write a plugin: plugin-tutorial.md
      - Plugin hooks: plugins.md
      - Python API: api.md
      - Architecture: architecture.md
