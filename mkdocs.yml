# The manual as a book. `make book` builds it into target/book/.
site_name: foehn
site_description: A limited-area weather model that drops in for the COSMO model
site_dir: target/book
use_directory_urls: false # so that the pages can be read without a web server

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the network
  navigation_depth: 3
extra_css:
  - book/style.css

exclude_docs: |
  /requirements.txt
  /book/*.py
  __pycache__/
  .*

hooks:
  - docs/book/code_paths.py
  - docs/book/formulas.py
  - docs/book/readme_links.py

markdown_extensions:
  - tables
  - toc:
      permalink: true
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # GitHub's anchors
  - fenced_code
  - pymdownx.arithmatex:
      generic: true
      inline_syntax: [dollar]
      block_syntax: [dollar]

# With --strict, each of these warnings fails the build.
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Contents: README.md
  - Guide:
      - guide/tutorial.md
      - guide/moving-from-cosmo.md
      - guide/namelists.md
      - guide/prep.md
      - guide/restarts.md
      - guide/ensembles.md
      - guide/assimilation.md
      - guide/idealised.md
      - guide/column.md
      - guide/offline.md
      - guide/tools.md
      - guide/verify.md
      - guide/faults.md
  - Science:
      - science/equations.md
      - science/discretisation.md
      - science/boundaries.md
      - science/transport.md
      - science/physics.md
      - science/microphysics.md
      - science/turbulence.md
      - science/radiation.md
      - science/convection.md
      - science/bechtold.md
      - science/orography.md
      - science/soil.md
      - science/lakes.md
      - science/nudging.md
      - science/latent-heat-nudging.md
      - science/gridded-nudging.md
      - science/diagnostics.md
      - science/validation.md
      - science/differences.md
      - science/unchecked.md
      - science/bibliography.md
  - Reference:
      - reference/namelist-keys.md
      - reference/compatibility.md
      - reference/files.md
      - reference/fields.md
      - reference/formats.md
      - reference/text-output.md
      - reference/observations.md
      - reference/performance.md
      - reference/glossary.md
  - Development:
      - development/architecture.md
      - development/recipes.md
      - development/kernels.md
      - development/testing.md
