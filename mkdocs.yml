site_name: jaxswarm
site_description: Particle swarm optimisation in JAX
site_dir: build/site
use_directory_urls: false  # so that the pages also open from files
exclude_docs: |
  /site_hooks.py
  __pycache__/
hooks: [docs/site_hooks.py]
watch: [jaxswarm]
extra_css: [site.css]
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # nothing is fetched from another host
  features: [content.code.copy, navigation.footer, navigation.sections, navigation.tabs, toc.follow]

markdown_extensions:
  - admonition
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            extensions: ["docs/site_hooks.py:AsInHelp"]
            docstring_options:
              warn_missing_types: false
            docstring_section_style: list
            heading_level: 3
            line_length: 1000  # site.css wraps signatures
            members: false
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - migrating.md
      - upgrading.md
  - Guides:
      - By job:
          - Fit a model: fitting.md
          - Run a costly simulation: simulations.md
          - Train a policy: pipelines.md
          - Test a variant: variants.md
          - Replicate a paper: replication.md
      - Searching:
          - optimising.md
          - objectives.md
          - noise.md
          - discrete.md
          - orderings.md
          - pareto.md
          - optima.md
          - Tune with Optuna: optuna.md
      - Research:
          - strategies.md
          - studies.md
          - benchmarking.md
          - reports.md
          - joining.md
          - comparing.md
          - fronts-studies.md
  - Explanations:
      - Algorithms:
          - choosing.md
          - default.md
          - presets.md
          - analysis.md
          - problems.md
      - The papers:
          - Barrera et al. 2016: papers/barrera2016.md
          - Zhu 2009: papers/zhu2009.md
          - Cao et al. 2019: papers/cao2019.md
          - Zhan et al. 2009: papers/zhan2009.md
          - Bratton and Kennedy 2007: papers/bratton2007.md
      - The engine:
          - speed.md
          - fast-path.md
          - architecture.md
  - Reference:
      - Overview and commands: reference.md
      - reference/search.md
      - reference/objectives.md
      - reference/ask-tell.md
      - reference/algorithms.md
      - reference/strategies.md
      - reference/problems.md
      - reference/studies.md
      - reference/statistics.md
      - reference/plots.md
      - formats.md
