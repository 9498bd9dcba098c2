# The manual as a web site: pip install ".[docs]" && mkdocs build --strict. Open site/index.html.
site_name: geoslss
site_description: Plan a field survey, and get a total with an honest interval.
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]
watch: [geoslss]

# The site is read from a folder, with no network: code is coloured, and formulas become MathML, as it is built.
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false
  navigation_depth: 2
extra_css: [manual.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # Docstrings name several parameters on one line, which the parser takes for mistakes.
            docstring_options: {warnings: false}
            extensions: [docs/numpydoc_extension.py]
            filters: ["!^_"]
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false

markdown_extensions:
  - tables
  - toc: {permalink: true, toc_depth: 3}
  - pymdownx.highlight: {noclasses: true, pygments_style: xcode}
  - pymdownx.superfences

validation:
  links: {anchors: warn, unrecognized_links: warn}

nav:
  - Start here: index.md
  - Tutorials:
      - tutorials/first-survey.md
      - tutorials/forest.md
      - tutorials/soil-carbon.md
      - tutorials/meadow.md
  - How to:
      - size.md
      - regions.md
      - protocol.md
      - planning.md
      - units.md
      - covariates.md
      - monitoring.md
      - compare.md
      - field.md
      - counts.md
      - estimators.md
      - qgis.md
      - scripting.md
      - coming-from-r.md
  - Explanation:
      - latin-squares.md
      - designs.md
      - methods.md
      - precision.md
      - speed.md
      - glossary.md
  - Reference:
      - commands.md
      - python.md
      - survey-file.md
      - development.md
