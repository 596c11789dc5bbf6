site_name: hierconf
site_description: Distribution-free prediction sets for grouped data
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
markdown_extensions:
  - tables
  - pymdownx.highlight:
      use_pygments: true
      noclasses: true
  - pymdownx.superfences
extra_css: [tables.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_options: {warn_unknown_params: false, warnings: false}
            docstring_section_style: list
            heading_level: 3
            inherited_members: true
            show_source: false
            show_bases: false
            show_root_toc_entry: false
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Start here: index.md
  - The ideas: ideas.md
  - Your question:
      - A new group: new-group.md
      - The coming visits: forecast.md
      - A whole trajectory: whole-group.md
      - Each stratum: strata.md
      - "This very fit: tolerance, recall and risk": tolerance.md
      - Another row of a known group: observed-group.md
  - Your data and model:
      - Skewed outcomes: skewed.md
      - Labels: classification.md
      - Your own model: models.md
      - Check it on your data: study.md
      - Limits: limits.md
  - From a spreadsheet:
      - The command line: command-line.md
      - Files: files.md
  - Measured:
      - On real data: comparisons.md
      - Forecasts on real data: forecast-comparisons.md
      - Speed and scale: performance.md
      - The paper, reproduced: paper.md
  - Plugins:
      - Writing a plugin: plugin-tutorial.md
      - Interfaces and protocols: plugin-reference.md
  - Reference:
      - Calls and input: calls.md
      - All methods: methods.md
      - Why the guarantees hold: guarantees.md
      - From R or MAPIE: migrating.md
      - API: api.md
      - Architecture: architecture.md
