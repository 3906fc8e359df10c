site_name: reliability-zoo
site_description: Objective Bayesian analysis of life tests
strict: true

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

markdown_extensions:
  - admonition
  - pymdownx.superfences

validation:
  omitted_files: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            # Types are in the signatures, and several arguments may share a description.
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - index.md
  - tutorial.md
  - qualification.md
  - requirements.md
  - degradation.md
  - beyond-the-test.md
  - products.md
  - fatigue.md
  - page.md
  - files.md
  - Models:
      - models/README.md
      - models/general.md
      - models/wider.md
      - models/step-exponential.md
      - models/step-weibull.md
      - models/step-generalized-exponential.md
      - models/masked-exponential.md
  - signing.md
  - checks.md
  - calibration.md
  - few-failures.md
  - planning.md
  - Look up:
      - reference.md
      - api.md
      - saved-fits.md
      - performance.md
      - adding-a-model.md
