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
  - Getting started: index.md
  - Which method when: methods.md
  - Examples:
      - A new group: new-group.md
      - An observed group: observed-group.md
      - Classification: classification.md
      - Evaluate and simulate: study.md
  - The command line: command-line.md
  - Guarantees:
      - Why they hold: guarantees.md
      - Limits: limits.md
  - Figures:
      - On real data: comparisons.md
      - The paper, reproduced: paper.md
      - Speed and scale: performance.md
  - Plugins:
      - Writing a plugin: plugin-tutorial.md
      - Interfaces and protocols: plugin-reference.md
  - Reference:
      - From R or MAPIE: migrating.md
      - API: api.md
      - Architecture: architecture.md
